package score

import (
	"errors"
	"iter"
	"math"
	"time"

	"trackd/internal/model/geom"
)

const (
	// A path is judged as a display would show it: the latest pose, 120 times a second.
	frameRateHz = 120
	// frameSlack lets a pose whose printed time was rounded up count for its frame.
	frameSlack = 100 * time.Microsecond
	jumpDeg    = 10
	// longestPath bounds the work, which goes with time and not with poses.
	longestPath = 24 * time.Hour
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
	if path[len(path)-1].At-path[0].At > longestPath {
		return nil, errors.New("the trajectory spans over a day: score a part of it")
	}
	var count, squaresMM, squaresDeg, jumps float64
	var bounds box
	for frame := range Frames(path[firstFrom(path, path[0].At+skip):]) {
		count++
		squaresMM += frame.RoughMM * frame.RoughMM
		squaresDeg += frame.RoughDeg * frame.RoughDeg
		if frame.TurnDeg > jumpDeg {
			jumps++
		}
		bounds.include(frame.Pose.Position)
	}
	if count < fewestSamples {
		return nil, errTooFew
	}
	return Figures{
		"seconds":   (count - 1) / frameRateHz,
		"rough_mm":  math.Sqrt(squaresMM / (count - 2)),
		"rough_deg": math.Sqrt(squaresDeg / (count - 2)),
		"jumps":     jumps,
		"extent_mm": 1e3 * bounds.size().Norm(),
	}, nil
}

// Frame is the latest pose at one tick of a 120 Hz display.
type Frame struct {
	Sample
	TurnDeg           float64 // since the frame before; zero in the first
	RoughMM, RoughDeg float64 // the second difference; zero in the first two
}

// Frames yields the frames from a trajectory's first pose up to its last.
func Frames(path []Sample) iter.Seq[Frame] {
	return func(yield func(Frame) bool) {
		if len(path) == 0 {
			return
		}
		first, last := path[0], path[len(path)-1]
		var frame Frame
		var move, turn geom.Vec
		for i := range int(math.Ceil((last.At - first.At).Seconds() * frameRateHz)) {
			from, lastMove, lastTurn := frame.Pose, move, turn
			frame.At = first.At + time.Duration(i)*time.Second/frameRateHz
			frame.Pose = path[lastBy(path, frame.At+frameSlack)].Pose
			if i > 0 {
				move = frame.Pose.Position.Sub(from.Position)
				turn = from.Rotation.Inverse().Mul(frame.Pose.Rotation).Log().Scale(1 / geom.Degree)
				frame.TurnDeg = turn.Norm()
			}
			if i > 1 {
				frame.RoughMM, frame.RoughDeg = 1e3*move.Sub(lastMove).Norm(), turn.Sub(lastTurn).Norm()
			}
			if !yield(frame) {
				return
			}
		}
	}
}
