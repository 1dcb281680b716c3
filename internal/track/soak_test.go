package track_test

import (
	"os"
	"runtime"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/track"
)

// TestSoak tracks for two and a half minutes, or as long as TRACKD_SOAK says.
func TestSoak(t *testing.T) {
	skipShort(t)
	length, err := time.ParseDuration(os.Getenv("TRACKD_SOAK"))
	if err != nil {
		length = 150 * time.Second
	}
	for name, scene := range map[string]sim.Scene{
		"moving":  sim.Demo(1).Ideal(),
		"resting": edited(ideal(sim.Seated), func(s *sim.Scene) { s.Motion.Rests = []sim.Span{sim.Since(18)} })(1),
	} {
		scene.Duration = length
		t.Run(name, func(t *testing.T) { soak(t, scene) })
	}
}

func soak(t *testing.T, scene sim.Scene) {
	const windows = 5
	truth := sim.New(scene)
	var got, want []score.Sample
	var at time.Duration
	count := 0
	r := start(t, sim.New(scene), func(o *track.Options) {
		o.OnEstimate = func(e *nav.Estimate) {
			at, count = e.At-scene.Start(), count+1
			if at < 20*time.Second || count%20 != 0 {
				return
			}
			if !e.State.HasPosition() {
				t.Fatalf("the state at %v is %v", at, e.State)
			}
			got = append(got, score.Sample{At: e.At, Pose: e.WorldFromBoard})
			want = append(want, score.Sample{At: e.At, Pose: truth.Truth(e.At).WorldFromBoard})
		}
	})
	var truthFromWorld geom.Pose
	var firstHeap uint64
	for window := range windows {
		for more := true; more && at < scene.Duration*time.Duration(window+1)/windows; {
			more = r.step()
		}
		c, err := score.Compare(got, want, 0)
		if err != nil {
			t.Fatal(err)
		}
		if window == 0 {
			truthFromWorld = want[0].Pose.Mul(got[0].Pose.Inverse())
		}
		// Each window is aligned on its own, so the world's drift is measured apart.
		drift := truthFromWorld.Mul(got[len(got)-1].Pose)
		driftMM := 1e3 * drift.Position.Sub(want[len(want)-1].Pose.Position).Norm()
		driftDeg := drift.Rotation.AngleTo(want[len(want)-1].Pose.Rotation) / geom.Degree
		rmsMM, sigmaMM := c.Figures["rms_mm"], 1e3*r.Status().Estimate.PositionSigmaM.Norm()
		got, want = nil, nil
		heap := liveHeap()
		if window == 0 {
			firstHeap = heap
		}
		t.Logf("to %v: %.2f mm RMS, deviation %.2f mm, drift %.2f mm and %.2f degrees, heap %d kB",
			at.Round(time.Second), rmsMM, sigmaMM, driftMM, driftDeg, heap/1000)
		if rmsMM > 1.5 || sigmaMM < 0.05 || sigmaMM > 20 || driftMM > 10 || driftDeg > 0.5 || heap > firstHeap+200_000 {
			t.Error("want at most 1.5 mm, a deviation of 0.05 to 20 mm, a drift within 10 mm and 0.5 degrees, and a flat heap")
		}
	}
	if counts := r.Status().Counts; counts.Resets > 0 || counts.StationMoves > 0 {
		t.Errorf("counts = %+v, want no reset and no station moved", counts)
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}
