package score

import (
	"math"
	"time"

	"trackd/internal/geom"
)

const (
	// A path is judged as a display would show it: the latest pose, 120 times a second.
	frameRateHz = 120
	// frameSlack lets a pose whose printed time was rounded up count for its frame.
	frameSlack = 100 * time.Microsecond
	jumpDeg    = 10
)

// Alone measures a trajectory that has no truth, from skip after its start:
//
//	seconds              the time scored
//	rough_mm, rough_deg  RMS second difference at 120 Hz
//	jumps                turns of over 10 degrees from one frame to the next
//	extent_mm            the diagonal of the box around the path
func Alone(path []Sample, skip time.Duration) (Figures, error) {
	if err := check(path); err != nil {
		return nil, err
	}
	frames := resample(path[firstFrom(path, path[0].At+skip):])
	if len(frames) < fewestSamples {
		return nil, errTooFew
	}
	var roughMM, roughDeg []float64
	var lastMove, lastTurn geom.Vec
	jumps := 0.0
	for i := 1; i < len(frames); i++ {
		from, to := frames[i-1].Pose, frames[i].Pose
		move := to.Position.Sub(from.Position)
		turn := from.Rotation.Inverse().Mul(to.Rotation).Log().Scale(1 / geom.Degree)
		if turn.Norm() > jumpDeg {
			jumps++
		}
		if i > 1 {
			roughMM = append(roughMM, 1e3*move.Sub(lastMove).Norm())
			roughDeg = append(roughDeg, turn.Sub(lastTurn).Norm())
		}
		lastMove, lastTurn = move, turn
	}
	return Figures{
		"seconds":   (frames[len(frames)-1].At - frames[0].At).Seconds(),
		"rough_mm":  rms(roughMM),
		"rough_deg": rms(roughDeg),
		"jumps":     jumps,
		"extent_mm": 1e3 * extent(frames).Norm(),
	}, nil
}

func resample(path []Sample) []Sample {
	if len(path) == 0 {
		return nil
	}
	first, last := path[0].At, path[len(path)-1].At
	frames := make([]Sample, int(math.Ceil((last-first).Seconds()*frameRateHz)))
	for i := range frames {
		at := first + time.Duration(i)*time.Second/frameRateHz
		frames[i] = Sample{at, path[lastBy(path, at+frameSlack)].Pose}
	}
	return frames
}
