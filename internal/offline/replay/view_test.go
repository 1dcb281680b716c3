package replay

import (
	"errors"
	"io"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/model/board"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/publish/view"
	"trackd/internal/recording"
	"trackd/internal/testkit"
	"trackd/internal/track"
)

// The raw pose of this run is carried by decimetres while the world levels.
func TestTheViewStaysPutFromTheFirstPose(t *testing.T) {
	truth, err := score.LoadTUM(testkit.Shared(t, "data/rough/seated.truth.tum"))
	if err != nil {
		t.Fatal(err)
	}
	reader, err := recording.Open(testkit.Shared(t, "data/rough/seated.trk.gz"))
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	var viewed []nav.Estimate
	eyes := view.NewFrame(0).Eyes(0, "head", board.Mount{})
	tracker := newTracker(track.Options{
		Fusion: fusion.DefaultOptions(), OnEstimate: func(e *nav.Estimate) { viewed = append(viewed, inView(eyes, e)) },
	}, eyes)
	for m, err := reader.Next(); !errors.Is(err, io.EOF); m, err = reader.Next() {
		if err != nil {
			t.Fatal(err)
		}
		tracker.Handle(m)
	}
	figures, err := score.Trust(viewed, truth, 8*time.Second, score.Fitted)
	t.Log(figures)
	if err == nil {
		err = figures.Check("first_s<=1 start_mm<=40")
	}
	if err != nil {
		t.Error(err)
	}
}
