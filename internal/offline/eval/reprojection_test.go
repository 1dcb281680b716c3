package eval

import (
	"math"
	"testing"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
)

// A board 1 m away moves 1 mm along x and y in each slot. Its true pose fits
// the fresh axis exactly, and misses the stale half of the frame by 1e-3.
func TestTheTruePoseFitsOnlyTheFreshAxis(t *testing.T) {
	var status inspect.Status
	status.Stations[0] = inspect.Station{Placed: true, WorldFromStation: geom.Origin()}
	r := reprojection{status: func() inspect.Status { return status }}
	b, _ := board.Profile(board.VRduino)
	r.Board(&b)
	for slot := range 100 {
		pose := geom.Pose{
			Rotation: geom.Identity(),
			Position: geom.Vec{X: 1e-3 * float64(slot), Y: 1e-3 * float64(slot), Z: -1},
		}
		sweep := sensor.Sweep{At: time.Duration(slot) * time.Second / 120, Axis: slot % 2}
		for diode, pointM := range b.DiodesM {
			sweep.Hits = append(sweep.Hits,
				sensor.Hit{Diode: diode, AngleRad: math.Atan(pose.Apply(pointM).Array()[sweep.Axis])})
		}
		status.Estimate.WorldFromBoard, r.posed = pose, slot > 0
		r.Sweep(&sweep)
	}
	if err := r.figures().Check("reprojection_fresh<=1e-12 reprojection>=7.07e-4 reprojection<=7.08e-4"); err != nil {
		t.Error(err)
	}
}
