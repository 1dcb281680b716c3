package adjust

import (
	"fmt"
	"slices"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

// Two poses count as different places, or different directions, this far apart.
const (
	placeM       = 0.1
	directionRad = 15 * geom.Degree
)

// amount is a quantity of motion.
type amount struct {
	tracked            time.Duration
	places, directions int
}

var (
	tooLittle = amount{5 * time.Second, 3, 3}
	plenty    = amount{30 * time.Second, 20, 15}
)

// Variety measures how much a board has been moved about, which decides what a
// calibration can learn. The zero value has seen nothing.
type Variety struct {
	tracked, last time.Duration
	places        []geom.Vec
	directions    []geom.Quat
}

// Add takes the next estimate.
func (v *Variety) Add(e *nav.Estimate) {
	const longestStep = 100 * time.Millisecond
	step := min(e.At-v.last, longestStep)
	v.last = e.At
	if !fixedByLight(e) {
		return
	}
	v.tracked += step
	// An estimate that is still settling moves although the board does not.
	at, facing := e.WorldFromBoard.Position, e.WorldFromBoard.Rotation
	if len(v.places) < plenty.places && e.PositionSigmaM.Norm() < placeM &&
		!slices.ContainsFunc(v.places, func(p geom.Vec) bool { return p.Sub(at).Norm() < placeM }) {
		v.places = append(v.places, at)
	}
	if len(v.directions) < plenty.directions && e.OrientationSigmaRad.Norm() < directionRad/2 &&
		!slices.ContainsFunc(v.directions, func(q geom.Quat) bool { return q.AngleTo(facing) < directionRad }) {
		v.directions = append(v.directions, facing)
	}
}

// fixedByLight reports whether light fixes the pose. The tracker may still doubt its level
// or its mirror, but the adjustment uses that light all the same.
func fixedByLight(e *nav.Estimate) bool {
	doubted := e.Reason == nav.Starting || e.Reason == nav.Ambiguous || e.Reason == nav.Uncertain
	return e.State == nav.Tracking || e.State == nav.Coasting && doubted
}

// Progress returns the share, from 0 to 1, of the motion that makes a good
// calibration, and what to do to raise it.
func (v *Variety) Progress() (share float64, advice string) {
	waited := min(1, float64(v.tracked)/float64(plenty.tracked))
	moved, turned := float64(len(v.places))/float64(plenty.places), float64(len(v.directions))/float64(plenty.directions)
	switch min(waited, moved, turned) {
	case waited:
		advice = "keep going for longer"
	case moved:
		advice = "carry it to new places"
	default:
		advice = "tilt and turn it in new ways"
	}
	return (waited + moved + turned) / 3, advice
}

// check refuses motion from which nothing can be learned.
func (v *Variety) check() error {
	switch {
	case v.tracked < tooLittle.tracked:
		return refusal(fmt.Sprintf("the board was tracked for only %.1f s", v.tracked.Seconds()),
			"record 30 s or more with its diodes facing a station; `trackd doctor` says what is in the way")
	case len(v.places) < tooLittle.places:
		return refusal("the board stayed in one place", howToMove)
	case len(v.directions) < tooLittle.directions:
		return refusal("the board was hardly turned", howToMove)
	}
	return nil
}
