// Package score measures a trajectory: against the truth where there is one,
// and by its roughness where there is not.
package score

import (
	"errors"
	"math"
	"slices"
	"sort"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"trackd/internal/model/geom"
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

func rms(values []float64) float64 {
	return math.Sqrt(floats.Dot(values, values) / float64(len(values)))
}

// quantile interpolates between the two values nearest to that rank, as NumPy
// does. Gonum puts value i of n at (i+1)/n, where NumPy has i/(n-1).
func quantile(values []float64, share float64) float64 {
	n := float64(len(values))
	return stat.Quantile((1+share*(n-1))/n, stat.LinInterp, slices.Sorted(slices.Values(values)), nil)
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
