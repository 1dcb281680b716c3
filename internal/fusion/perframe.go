package fusion

import (
	"math"
	"time"

	"trackd/internal/geom"
	"trackd/internal/nav"
	"trackd/internal/solver"
)

// The course's estimators use whatever each axis last saw, as its firmware does.
const perFrameAge = 100 * time.Millisecond

// perFrame is the course's method: each frame solved on its own, from one
// station, with no memory. It is kept as the baseline to learn from.
type perFrame struct {
	*rig
	refine   bool
	station  int // the first to give a pose, or -1
	solvedAt time.Duration
	estimate nav.Estimate
}

// solveFrame solves a station's latest frame in the station's own frame.
func (r *rig) solveFrame(index int, oldest time.Duration) (start geom.Pose, refined solver.Solution, f *frame, ok bool) {
	f = r.frameOf(index, oldest)
	if !r.whole(f) {
		return start, refined, f, false
	}
	if start, ok = solver.Start(f.all()); ok {
		refined, ok = solver.Refine(f.all(), start, r.solver)
	}
	return start, refined, f, ok
}

// worldFromStation returns where a station stands by what it has been said to be.
func (st *station) worldFromStation() geom.Pose {
	if st.Placed {
		return st.Placement.WorldFromStation
	}
	inStation, _ := st.up()
	return geom.Pose{Rotation: faceForward(geom.Between(inStation, up), geom.Identity())}
}

// usable reports whether poses from a station are in the same world as the first one's.
func (p *perFrame) usable(index int) bool {
	return p.station < 0 || p.station == index || p.stations[index].Placed && p.stations[p.station].Placed
}

// publish returns the pose of a station's latest frame, or nil if it has none.
func (p *perFrame) publish(index int, at time.Duration) *nav.Estimate {
	pose, refined, f, ok := p.solveFrame(index, at-perFrameAge)
	if !ok || !p.usable(index) {
		return p.idle(at)
	}
	if p.refine {
		pose = refined.StationFromBoard
	}
	if p.station < 0 {
		p.station = index
	}
	world := p.stations[index].worldFromStation()
	e := nav.NoEstimate()
	e.At, e.State, e.WorldFromBoard = max(at, p.estimate.At), nav.Tracking, world.Mul(pose)
	if c, ok := refined.Covariance(math.Max(f.sigma, solver.Residual(f.all(), pose))); ok {
		e.PositionSigmaM, e.OrientationSigmaRad = sigmasIn(world.Rotation, &c, 0), sigmasIn(world.Rotation, &c, 3)
	}
	if !e.Finite() {
		return p.idle(at)
	}
	p.estimate, p.solvedAt = e, at
	return &p.estimate
}

// idle returns the estimate to send when there is no new frame, which is nil
// while the last one still stands.
func (p *perFrame) idle(at time.Duration) *nav.Estimate {
	e := &p.estimate
	if e.State == nav.Tracking {
		if at-p.solvedAt < coastDelay {
			return nil
		}
		e.State = nav.Lost
	}
	e.At = max(at, e.At)
	e.Blank()
	return e
}

// sigmasIn returns the deviations of three parts of a pose error, along the axes of another frame.
func sigmasIn(rotation geom.Quat, c *[6][6]float64, first int) geom.Vec {
	block := geom.Mat{X: geom.VecOf(c[first][first:]), Y: geom.VecOf(c[first+1][first:]), Z: geom.VecOf(c[first+2][first:])}
	r := rotation.Mat()
	return roots(r.Mul(block).Mul(r.T()).Diagonal())
}
