// Package score measures a trajectory: against the truth where there is one,
// and by its roughness where there is not.
package score

import (
	"errors"
	"math"
	"slices"
	"sort"
	"time"

	"trackd/internal/geom"
)

// Sample is one pose of a trajectory.
type Sample struct {
	At   time.Duration
	Pose geom.Pose
}

// fewestSamples is what a rigid alignment, or a second difference, needs.
const fewestSamples = 3

var errTooFew = errors.New("the trajectory has fewer than 3 poses in the time that is scored")

// check refuses a trajectory that would make a figure meaningless.
func check(path []Sample) error {
	if len(path) < fewestSamples {
		return errTooFew
	}
	for i, s := range path {
		if !s.Pose.Finite() {
			return errors.New("the trajectory has a pose that is not finite")
		}
		if i > 0 && s.At < path[i-1].At {
			return errors.New("the trajectory runs backwards in time")
		}
	}
	return nil
}

// firstFrom returns the index of the first sample at or after that time.
func firstFrom(path []Sample, at time.Duration) int {
	return sort.Search(len(path), func(i int) bool { return path[i].At >= at })
}

// lastBy returns the index of the last sample at or before that time, or -1.
func lastBy(path []Sample, at time.Duration) int { return firstFrom(path, at+1) - 1 }

func mean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

func rms(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v * v
	}
	return math.Sqrt(sum / float64(len(values)))
}

// quantile interpolates between the two values nearest to that rank.
func quantile(values []float64, share float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	whole, part := math.Modf(share * float64(len(sorted)-1))
	low := int(whole)
	return sorted[low] + part*(sorted[min(low+1, len(sorted)-1)]-sorted[low])
}

// box is the smallest one, along the axes, that holds some points.
type box struct {
	low, high geom.Vec
	started   bool
}

func (b *box) include(p geom.Vec) {
	if !b.started {
		*b = box{p, p, true}
	}
	b.low = geom.Vec{X: min(b.low.X, p.X), Y: min(b.low.Y, p.Y), Z: min(b.low.Z, p.Z)}
	b.high = geom.Vec{X: max(b.high.X, p.X), Y: max(b.high.Y, p.Y), Z: max(b.high.Z, p.Z)}
}

func (b *box) size() geom.Vec { return b.high.Sub(b.low) }

// widestRange returns the most that the position changes on any one axis.
func widestRange(path []Sample) float64 {
	var bounds box
	for _, s := range path {
		bounds.include(s.Pose.Position)
	}
	size := bounds.size()
	return max(size.X, size.Y, size.Z)
}
