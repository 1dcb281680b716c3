package solver

import (
	"math"

	"trackd/internal/model/geom"
)

const (
	// A pose error has six parts, as in geom.Pose.Nudge: move, then turn.
	poseOrder = 6
	// A step that changes the cost by less than this fraction ends the search.
	converged = 1e-4
	// Lambda stays above this, so that a few failed steps bring damping back.
	leastLambda = 1e-7
)

// Solution is a minimum of the reprojection error.
type Solution struct {
	StationFromBoard geom.Pose
	Residual         float64 // RMS over the coordinates, normalized
	Iterations       int

	information square // JᵀJ
}

// Covariance returns σ² (JᵀJ)⁻¹, the covariance of the pose's error (metres,
// then radians, in the station frame) when each coordinate has noise sigma. It
// returns false if the sightings leave a direction open.
func (s *Solution) Covariance(sigma float64) (c [poseOrder][poseOrder]float64, ok bool) {
	m := s.information
	if !m.factor(poseOrder) {
		return c, false
	}
	for i := range c {
		var column vector
		column[i] = sigma * sigma
		m.solve(poseOrder, &column)
		copy(c[i][:], column[:])
	}
	return c, true
}

// Refine runs Levenberg-Marquardt from start. Each iteration solves
//
//	(JᵀJ + λ diag JᵀJ) δ = Jᵀ r
//
// and applies δ as a small move and turn, so no attitude is singular. It
// returns false if start puts a point behind the station.
func Refine(sightings []Sighting, start geom.Pose, o Options) (Solution, bool) {
	var fits [2]linearization
	best, trial := &fits[0], &fits[1]
	if !best.at(sightings, start) {
		return Solution{}, false
	}
	lambda, iterations := o.Lambda, 0
	for settled := false; iterations < o.MaxIterations && (!settled || iterations < o.MinIterations); iterations++ {
		pose, ok := best.step(lambda)
		ok = ok && trial.at(sightings, pose)
		settled = ok && math.Abs(trial.cost-best.cost) <= converged*best.cost+1e-24
		if ok && trial.cost < best.cost {
			best, trial = trial, best
			lambda = max(lambda/10, leastLambda)
		} else {
			lambda *= 10
		}
	}
	return Solution{best.pose, best.rms(), iterations, best.information}, true
}

// Residual returns the RMS reprojection error of a pose, which is infinite if
// a point is behind the station.
func Residual(sightings []Sighting, stationFromBoard geom.Pose) float64 {
	var l linearization
	if !l.at(sightings, stationFromBoard) {
		return math.Inf(1)
	}
	return l.rms()
}

// linearization is the least-squares problem about one pose.
type linearization struct {
	pose        geom.Pose
	information square // JᵀJ
	gradient    vector // Jᵀ r
	cost        float64
	count       int
}

func (l *linearization) rms() float64 { return math.Sqrt(l.cost / float64(l.count)) }

func (l *linearization) at(sightings []Sighting, pose geom.Pose) bool {
	*l = linearization{pose: pose}
	rotation := pose.Rotation.Mat()
	for i := range sightings {
		s := &sightings[i]
		arm := rotation.Apply(s.PointM)
		p := arm.Add(pose.Position)
		if !(p.Z < 0) {
			return false
		}
		// xn = x / -z, so ∂xn/∂p = (1, 0, xn) / -z, and likewise for yn.
		k := -1 / p.Z
		xn, yn := k*p.X, k*p.Y
		if !s.Unseen[0] {
			l.add(geom.Vec{X: k, Z: k * xn}, arm, s.Coords[0]-xn)
		}
		if !s.Unseen[1] {
			l.add(geom.Vec{Y: k, Z: k * yn}, arm, s.Coords[1]-yn)
		}
	}
	return l.count > 0 && l.cost < math.Inf(1)
}

// add takes in one coordinate with gradient g by the point. A turn θ moves the
// point by θ × arm, so the Jacobian's row is (g, arm × g). The sums are written
// out because this is where the solver spends its time.
func (l *linearization) add(g, arm geom.Vec, residual float64) {
	t := arm.Cross(g)
	m := &l.information
	m[0][0] += g.X * g.X
	m[1][1] += g.Y * g.Y // and m[1][0] stays zero: no gradient has both x and y
	m[2][0], m[2][1], m[2][2] = m[2][0]+g.Z*g.X, m[2][1]+g.Z*g.Y, m[2][2]+g.Z*g.Z
	m[3][0], m[3][1], m[3][2] = m[3][0]+t.X*g.X, m[3][1]+t.X*g.Y, m[3][2]+t.X*g.Z
	m[4][0], m[4][1], m[4][2] = m[4][0]+t.Y*g.X, m[4][1]+t.Y*g.Y, m[4][2]+t.Y*g.Z
	m[5][0], m[5][1], m[5][2] = m[5][0]+t.Z*g.X, m[5][1]+t.Z*g.Y, m[5][2]+t.Z*g.Z
	m[3][3] += t.X * t.X
	m[4][3], m[4][4] = m[4][3]+t.Y*t.X, m[4][4]+t.Y*t.Y
	m[5][3], m[5][4], m[5][5] = m[5][3]+t.Z*t.X, m[5][4]+t.Z*t.Y, m[5][5]+t.Z*t.Z
	b := &l.gradient
	b[0], b[1], b[2] = b[0]+g.X*residual, b[1]+g.Y*residual, b[2]+g.Z*residual
	b[3], b[4], b[5] = b[3]+t.X*residual, b[4]+t.Y*residual, b[5]+t.Z*residual
	l.cost += residual * residual
	l.count++
}

func (l *linearization) step(lambda float64) (geom.Pose, bool) {
	damped, delta := l.information, l.gradient
	for i := range poseOrder {
		damped[i][i] *= 1 + lambda
	}
	if !damped.factor(poseOrder) {
		return geom.Pose{}, false
	}
	damped.solve(poseOrder, &delta)
	return l.pose.Nudge(geom.VecOf(delta[:]), geom.VecOf(delta[3:])), true
}
