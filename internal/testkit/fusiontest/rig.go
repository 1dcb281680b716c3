package fusiontest

import (
	"math"
	"slices"
	"testing"

	"trackd/internal/fusion"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

// Rig is a whole estimator in a scene. It fails the test on any estimate that
// is not finite, runs backwards, or has a deviation of zero.
type Rig struct {
	*Scene
	Estimator *fusion.Estimator
	Last      nav.Estimate
	Notices   []inspect.Notice

	tb        testing.TB
	estimates []nav.Estimate
}

// NewRig returns a rig on that path, with the default options after those edits. Station 0 is Upright.
func NewRig(tb testing.TB, path Path, edits ...func(*fusion.Options)) *Rig {
	r, options := &Rig{Scene: NewScene(path), tb: tb}, fusion.DefaultOptions()
	for _, edit := range edits {
		edit(&options)
	}
	r.Estimator = fusion.New(options, r.take, func(n inspect.Notice) { r.Notices = append(r.Notices, n) })
	r.Estimator.Board(&r.Board)
	r.Estimator.Station(0, Upright())
	return r
}

func (r *Rig) take(e *nav.Estimate) {
	p, o := e.PositionSigmaM, e.OrientationSigmaRad
	if !e.Finite() || e.At < r.Last.At || !(min(p.X, p.Y, p.Z, o.X, o.Y, o.Z) > 0) {
		r.tb.Fatalf("after %v came the estimate %+v", r.Last.At, *e)
	}
	r.Last, r.estimates = *e, append(r.estimates, *e)
}

// Run plays the next seconds, and returns their estimates, which are valid until the next call.
func (r *Rig) Run(seconds float64) []nav.Estimate {
	r.estimates = r.estimates[:0]
	r.Play(seconds, r.Estimator.IMU, r.Estimator.Sweep)
	return r.estimates
}

// Worst returns the largest errors among some estimates, with no alignment.
func (r *Rig) Worst(estimates ...nav.Estimate) (mm, deg float64) {
	for _, e := range estimates {
		offMM, offDeg := Apart(e.WorldFromBoard, r.Truth(e.At))
		mm, deg = max(mm, offMM), max(deg, offDeg)
	}
	return mm, deg
}

// LargestStepMM returns the most that one position moves beyond the true motion since the one before.
func (r *Rig) LargestStepMM(estimates []nav.Estimate) (mm float64) {
	for i, e := range estimates[1:] {
		before := &estimates[i]
		moved := r.Truth(before.At).StepTo(r.Truth(e.At)).Move
		mm = max(mm, 1e3*before.WorldFromBoard.StepTo(e.WorldFromBoard).Move.Sub(moved).Norm())
	}
	return mm
}

// WantTracking fails the test unless the last estimate is tracking within those errors.
func (r *Rig) WantTracking(mm, deg float64) {
	r.tb.Helper()
	if offMM, offDeg := r.Worst(r.Last); r.Last.State != nav.Tracking || offMM > mm || offDeg > deg {
		r.tb.Errorf("at %v: %v (%v), %.2f mm and %.2f degrees out; want tracking within %g and %g",
			r.Elapsed(), r.Last.State, r.Last.Reason, offMM, offDeg, mm, deg)
	}
}

// WantPromiseKept fails the test if one of those estimates is tracking, and further out than that state promises.
func (r *Rig) WantPromiseKept(estimates []nav.Estimate) {
	r.tb.Helper()
	const promiseMM, promiseDeg = 100, 10
	for _, e := range estimates {
		if mm, deg := r.Worst(e); e.State == nav.Tracking && (mm > promiseMM || deg > promiseDeg) {
			r.tb.Errorf("at %v it is tracking, %.0f mm and %.1f degrees out", e.At-Start, mm, deg)
			return
		}
	}
}

// WantState fails the test unless the last estimate has that state for that reason.
func (r *Rig) WantState(state nav.State, reason nav.Reason) {
	r.tb.Helper()
	if r.Last.State != state || r.Last.Reason != reason {
		r.tb.Errorf("at %v: %v (%v), want %v (%v)", r.Elapsed(), r.Last.State, r.Last.Reason, state, reason)
	}
}

// WantNotices fails the test unless those have come since the last call.
func (r *Rig) WantNotices(want ...inspect.Notice) {
	r.tb.Helper()
	if !slices.Equal(r.Notices, want) {
		r.tb.Errorf("by %v the notices are %+v, want %+v", r.Elapsed(), r.Notices, want)
	}
	r.Notices = nil
}

// JitterMM returns the RMS distance of some positions from their mean.
func JitterMM(estimates []nav.Estimate) float64 {
	var mean geom.Vec
	var sum float64
	for _, e := range estimates {
		mean = mean.Add(e.WorldFromBoard.Position.Scale(1 / float64(len(estimates))))
	}
	for _, e := range estimates {
		sum += geom.Square(e.WorldFromBoard.Position.Sub(mean).Norm())
	}
	return 1e3 * math.Sqrt(sum/float64(len(estimates)))
}
