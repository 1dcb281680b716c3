package score_test

import (
	"bytes"
	"testing"
	"time"

	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/replay"
	"trackd/internal/offline/score"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
	"trackd/internal/track"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTrustAgreesWithTheReferenceScorer(t *testing.T) {
	truthPath := testkit.Shared(t, "data/rough/away.truth.tum")
	truth, err := score.LoadTUM(truthPath)
	must(t, err)
	reader, err := recording.Open(testkit.Shared(t, "data/rough/away.trk.gz"))
	must(t, err)
	defer reader.Close()
	var estimates []nav.Estimate
	var csv bytes.Buffer
	rows, err := replay.NewWriter(&csv, replay.Layout{Format: "csv"})
	must(t, err)
	tracker := track.New(track.Options{Fusion: fusion.DefaultOptions(), OnEstimate: func(e *nav.Estimate) {
		spoiled := *e
		if sim.Seconds(10, 10.3).Contains(e.At - truth[0].At) { // so that wrong_s has something to count
			spoiled.WorldFromBoard.Position.X += 0.2
		}
		if e.State.HasOrientation() { // as a replay prints
			estimates = append(estimates, spoiled)
			rows.Write(&spoiled)
		}
	}})
	for m := (*device.Message)(nil); err == nil; m, err = reader.Next() {
		tracker.Handle(m)
	}
	must(t, rows.Flush())
	files := []string{testkit.WriteFile(t, "away.csv", csv.Bytes()), truthPath}
	for alignment, args := range map[score.Alignment][]string{
		score.Fitted: files, score.Absolute: append(files, "--absolute"),
	} {
		got, err := score.Trust(estimates, truth, 8*time.Second, alignment)
		must(t, err)
		must(t, got.Check("wrong_s>=0.29"))
		agree(t, got, 6e-3, "trust.py", args...) // It prints three digits.
	}
}

func TestAGlimpseHasNoFigures(t *testing.T) {
	truth := sim.Seated(1).Trajectory()
	var estimates []nav.Estimate
	for _, s := range truth[2000:2050] {
		estimates = append(estimates,
			nav.Estimate{At: s.At, State: nav.Tracking, WorldFromBoard: s.Pose.Nudge(geom.Vec{}, geom.Vec{Y: 0.2})})
	}
	if got, err := score.Trust(estimates, truth, 0, score.Fitted); err != nil || got.String() != "tracked=0" {
		t.Errorf("got %v, %v; want only tracked=0", got, err)
	}
}
