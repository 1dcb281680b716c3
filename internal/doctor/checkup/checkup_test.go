package checkup

import (
	"testing"
	"time"

	"trackd/internal/doctor"
	"trackd/internal/fusion"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/track"
)

func TestADiodeThatGoesDarkForGoodIsAFinding(t *testing.T) {
	for since, want := range map[float64]bool{3: true, 9: false} {
		scene := sim.Seated(1)
		scene.Duration = 12 * time.Second
		scene.Light.Covers = []sim.Cover{{Span: sim.Since(since), Diodes: []int{1}}}
		reader, err := recording.NewReader(sim.New(scene), "scene")
		if err != nil {
			t.Fatal(err)
		}
		r, err := File(t.Context(), reader, track.Options{Fusion: fusion.DefaultOptions()}, 0)
		if err != nil || r.Has(doctor.CoveredDiode) != want {
			t.Errorf("dark from %g s: error %v, and want a finding: %v, in\n%s", since, err, want, r.Text())
		}
	}
}
