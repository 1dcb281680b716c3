// Package perframe is the course's method: each frame solved on its own, from
// one station, with no memory. It is kept as the baseline to learn from.
package perframe

import (
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/prior"
	"trackd/internal/fusion/world"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/solver"
)

const (
	// MaxAge lets a frame use whatever each axis last saw, as the course's firmware does.
	MaxAge = 100 * time.Millisecond
	// A pose stands for this long.
	poseLife = 70 * time.Millisecond
)

// Solve returns a frame's pose in closed form, and refined by Levenberg-Marquardt.
func Solve(f *frame.Frame) (start geom.Pose, refined solver.Solution, ok bool) {
	if !f.Whole() {
		return start, refined, false
	}
	start, ok = solver.Start(f.Sightings)
	if ok {
		refined, ok = f.Refine(start)
	}
	return start, refined, ok
}

// Estimator makes an estimate of each frame.
type Estimator struct {
	Estimate nav.Estimate // the latest

	refine   bool
	priors   *prior.Stations
	frames   *frame.Pairers
	station  int // the first to give a pose, or -1
	solvedAt time.Duration
}

// New returns an estimator that publishes the refined pose, or else the closed form.
func New(refine bool, priors *prior.Stations, frames *frame.Pairers) *Estimator {
	return &Estimator{Estimate: nav.NoEstimate(), refine: refine, priors: priors, frames: frames, station: -1}
}

// Restart lets any station be the first.
func (p *Estimator) Restart() { p.station = -1 }

// Station returns where a station stands by what it has been said to be, and whether it is in use.
func (p *Estimator) Station(index int) (worldFromStation geom.Pose, used bool) {
	st, used := &p.priors[index], p.station >= 0 && p.usable(index)
	if st.Placed {
		return st.Placement.WorldFromStation, used
	}
	up, _ := st.BestUp()
	return geom.Pose{Rotation: world.FaceForward(geom.Between(up, geom.Up), geom.Identity())}, used
}

// usable reports whether poses from a station are in the same world as the first one's.
func (p *Estimator) usable(index int) bool {
	return p.station < 0 || p.station == index || p.priors[index].Placed && p.priors[p.station].Placed
}

// Publish returns the pose of a station's latest frame, or else what Idle does.
func (p *Estimator) Publish(index int, at time.Duration) *nav.Estimate {
	f := p.frames[index].Latest(at - MaxAge)
	pose, refined, ok := Solve(f)
	if !ok || !p.usable(index) {
		return p.Idle(at)
	}
	if p.refine {
		pose = refined.StationFromBoard
	}
	if p.station < 0 {
		p.station = index
	}
	worldFromStation, _ := p.Station(index)
	e := nav.NoEstimate()
	e.Settled = true
	e.At, e.State, e.Reason = max(at, p.Estimate.At), nav.Tracking, nav.NoReason
	e.WorldFromBoard = worldFromStation.Mul(pose)
	if c, ok := refined.Covariance(max(f.Sigma, solver.Residual(f.Sightings, pose))); ok {
		e.PositionSigmaM = sigmasIn(worldFromStation.Rotation, &c, 0)
		e.OrientationSigmaRad = sigmasIn(worldFromStation.Rotation, &c, 3)
	}
	if !e.Finite() {
		return p.Idle(at)
	}
	p.Estimate, p.solvedAt = e, at
	return &p.Estimate
}

// Idle returns the estimate to send when there is no new frame, which is nil
// while the last one still stands.
func (p *Estimator) Idle(at time.Duration) *nav.Estimate {
	e := &p.Estimate
	if e.State == nav.Tracking {
		if at-p.solvedAt < poseLife {
			return nil
		}
		e.State = nav.Lost
	}
	e.At, e.Reason = max(at, e.At), nav.NoLight
	e.Blank()
	return e
}

// sigmasIn returns the deviations of three parts of a pose error, along the axes of another frame.
func sigmasIn(rotation geom.Quat, c *[6][6]float64, first int) geom.Vec {
	row := func(i int) geom.Vec { return geom.VecOf(c[first+i][first:]) }
	block := geom.Mat{X: row(0), Y: row(1), Z: row(2)}
	r := rotation.Mat()
	return r.Mul(block).Mul(r.T()).Diagonal().Sqrt()
}
