package score

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"trackd/internal/model/geom"
)

const (
	freshFor    = 25 * time.Millisecond // a pose covers the truth for this long
	widestGap   = 30 * time.Millisecond // the truth is not interpolated across more
	restWindow  = 500 * time.Millisecond
	restSamples = 20   // a window needs more than this many to count
	restRangeM  = 3e-4 // the truth is at rest if it moves less on every axis
)

// Comparison is an estimate laid over the truth.
type Comparison struct {
	// Estimate holds the poses that have a truth, and Truth that truth at the same times.
	Estimate, Truth []Sample
	// TruthFromEstimate is the rigid transform that brings the positions closest.
	TruthFromEstimate geom.Pose
	// The error of each pose. ErrorDeg is nil if the truth has no orientation.
	ErrorMM, ErrorDeg []float64
	Figures           Figures
}

// Against measures an estimate against the truth, from skip after the truth's start:
//
//	coverage                         share of truth times with a pose in the last 25 ms
//	mean_mm, rms_mm, p95_mm, max_mm  position error after one rigid alignment
//	rms_deg, max_deg                 orientation error about its mean, if the truth turns
//	tilt_deg                         how far that mean leans
//	jitter_mm, jitter_deg            RMS about the mean of each half second at rest, if any
func Against(estimate, truth []Sample, skip time.Duration) (Figures, error) {
	c, err := Compare(estimate, truth, skip)
	return c.Figures, err
}

// Compare is Against with the error of every pose.
func Compare(estimate, truth []Sample, skip time.Duration) (Comparison, error) {
	if err := check(estimate); err != nil {
		return Comparison{}, err
	}
	if err := check(truth); err != nil {
		return Comparison{}, fmt.Errorf("truth: %w", err)
	}
	start := truth[0].At + skip
	estimate, truth = estimate[firstFrom(estimate, start):], truth[firstFrom(truth, start):]
	if len(truth) < fewestSamples {
		return Comparison{}, errors.New("the truth ends within the time that is skipped")
	}
	var c Comparison
	for _, s := range estimate {
		if pose, ok := poseAt(truth, s.At); ok {
			c.Estimate, c.Truth = append(c.Estimate, s), append(c.Truth, Sample{s.At, pose})
		}
	}
	if len(c.Estimate) < fewestSamples {
		return Comparison{}, errors.New("the trajectory and the truth have no times in common")
	}
	c.Figures = Figures{"coverage": coverage(estimate, truth)}
	c.scorePositions()
	if slices.ContainsFunc(truth, func(s Sample) bool { return s.Pose.Rotation != truth[0].Pose.Rotation }) {
		c.scoreOrientations()
	}
	c.scoreRests()
	return c, nil
}

func coverage(estimate, truth []Sample) float64 {
	covered := 0.0
	for _, s := range truth {
		if i := lastBy(estimate, s.At); i >= 0 && s.At-estimate[i].At <= freshFor {
			covered++
		}
	}
	return covered / float64(len(truth))
}

// poseAt interpolates the truth, if it has no gap at that time.
func poseAt(truth []Sample, at time.Duration) (geom.Pose, bool) {
	i := max(1, min(firstFrom(truth, at), len(truth)-1))
	before, after := truth[i-1], truth[i]
	if at < before.At || at > after.At || after.At-before.At >= widestGap {
		return geom.Pose{}, false
	}
	return before.Pose.Lerp(after.Pose, float64(at-before.At)/float64(max(after.At-before.At, 1))), true
}

func (c *Comparison) scorePositions() {
	c.TruthFromEstimate = align(c.Estimate, c.Truth)
	for i, s := range c.Estimate {
		c.ErrorMM = append(c.ErrorMM, 1e3*c.TruthFromEstimate.Apply(s.Pose.Position).Sub(c.Truth[i].Pose.Position).Norm())
	}
	c.Figures["mean_mm"], c.Figures["rms_mm"] = stat.Mean(c.ErrorMM, nil), rms(c.ErrorMM)
	c.Figures["p95_mm"], c.Figures["max_mm"] = quantile(c.ErrorMM, 0.95), slices.Max(c.ErrorMM)
}

func (c *Comparison) scoreOrientations() {
	offsets := make([]Sample, len(c.Estimate))
	for i, s := range c.Estimate {
		offsets[i].Pose.Rotation = c.Truth[i].Pose.Rotation.Mul(s.Pose.Rotation.Inverse())
	}
	c.ErrorDeg = scatterDeg(offsets)
	c.Figures["rms_deg"], c.Figures["max_deg"] = rms(c.ErrorDeg), slices.Max(c.ErrorDeg)
	up := meanRotation(offsets).Rotate(geom.Vec{Y: 1})
	c.Figures["tilt_deg"] = math.Acos(max(-1, min(up.Y, 1))) / geom.Degree
}

func (c *Comparison) scoreRests() {
	var jitterMM, jitterDeg []float64
	first := c.Estimate[0].At
	for next := 0; next < len(c.Estimate); {
		from := next
		next = firstFrom(c.Estimate, first+(c.Estimate[from].At-first).Truncate(restWindow)+restWindow)
		if next-from <= restSamples || widestRange(c.Truth[from:next]) >= restRangeM {
			continue
		}
		rest := c.Estimate[from:next]
		middle := centre(rest)
		for _, s := range rest {
			jitterMM = append(jitterMM, 1e3*s.Pose.Position.Sub(middle).Norm())
		}
		jitterDeg = append(jitterDeg, scatterDeg(rest)...)
	}
	if len(jitterMM) > 0 {
		c.Figures["jitter_mm"], c.Figures["jitter_deg"] = rms(jitterMM), rms(jitterDeg)
	}
}
