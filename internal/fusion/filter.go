package fusion

import (
	"math"
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
	"trackd/internal/solver"
)

const (
	// handSpeedMPerS is the deviation of a velocity about which nothing is known.
	handSpeedMPerS = 1.0
	// carriedTiltRad is how well a board's tilt is taken to be known when it is
	// all that tells where gravity points in a map.
	carriedTiltRad = 5 * geom.Degree
	// lensSigma is the size of a station's gain and skew before its factory terms
	// are known. They reach 0.02, but given that much room, a resting filter
	// explains the board's tilt away.
	lensSigma = 0.005
	// A station on a stand settles and warms up. Per root second:
	stationCreepM, stationCreepRad = 1e-5, 1e-5
)

// A filter is one hypothesis about the board: one model, or a mixture of them.
type filter interface {
	models() []model
	likeliest() model
	// weigh takes each model's fit to one measurement and returns the filter's.
	weigh(fits []kalman.Fit) kalman.Fit

	begin(at time.Duration)
	copyFrom(other filter)
	time() time.Duration
	advance(to time.Duration)
	// inTheDark is called instead of light, sinceS after the last call.
	inTheDark(lost bool, sinceS float64)

	// motion is the board's at the filter's time, and latest the newest it can tell.
	motion() motion
	latest() motion
}

// rig is what the hypotheses about one board share: its description, its
// measurements, and scratch memory.
type rig struct {
	board   board.Board
	radiusM float64 // RMS distance of the diodes from their centre
	facesZ  bool    // the diodes lie in the board's face, so they are lit only from +z
	solver  solver.Options

	stations   [decode.MaxStations]station
	imu        imuLog
	rest       restDetector
	remappedAt time.Duration // when a hypothesis, a station or its optics were last new

	frames  [decode.MaxStations]frame
	locator locator
	cloud   cloud
	update  kalman.Update
	work    kalman.Workspace
	rows    [kinematicSize]kalman.Row
	blends  [maxModels]kalman.Covariance
}

func (r *rig) describe(b *board.Board) {
	n := float64(len(b.DiodesM))
	r.board, r.radiusM, r.facesZ = *b, 0, true
	var centre geom.Vec
	for _, d := range b.DiodesM {
		centre = centre.Add(d.Scale(1 / n))
		r.facesZ = r.facesZ && d.Z == b.DiodesM[0].Z
	}
	for _, d := range b.DiodesM {
		r.radiusM += square(d.Sub(centre).Norm()) / n
	}
	r.radiusM = math.Sqrt(r.radiusM)
}

// sameView returns how long there has been nothing new to see.
func (r *rig) sameView() time.Duration { return r.rest.at - max(r.rest.movedAt, r.remappedAt) }

// applyAll corrects a model by every row of the update, with no gate.
func (r *rig) applyAll(m model) kalman.Fit { return r.apply(m, math.Inf(1)) }

func (r *rig) apply(m model, missCost float64) kalman.Fit {
	fit := r.update.Associate(&m.state().cov, missCost)
	if fit.Used > 0 {
		m.correct(r.update.Apply(&m.state().cov))
	}
	return fit
}

// poseVariance returns the summed variances of the board's position and rotation.
func (r *rig) poseVariance(m model) (m2, rad2 float64) {
	// Once the IMU's place on the board is known, its own pose will do, and is free.
	const knownM = 0.004
	if c := &m.state().cov; c.Trace(iMove, 3) < square(knownM) {
		return c.Trace(iMove, 3), c.Trace(iTurn, 3)
	}
	s := r.spreadOf(m, axes)
	return total(s.position), total(s.rotation)
}

// tiltVariance returns that of the board's rotation about a horizontal axis.
func tiltVariance(m model) float64 {
	mapFromLevel, _ := m.level()
	c, vertical := &m.state().cov, mapFromLevel.Rotate(up).Array()
	variance := c.Trace(iTurn, 3)
	for i, a := range vertical {
		for j, b := range vertical {
			variance -= a * b * c.At(iTurn+i, iTurn+j)
		}
	}
	return max(variance/2, 0)
}

// upOf returns the direction against gravity in the map and its deviation on each axis.
func (r *rig) upOf(m model) (inMap geom.Vec, sigmaRad float64, ok bool) {
	mapFromLevel, ok := m.level()
	if !ok {
		return geom.Vec{}, 0, false
	}
	variance := 0.0
	for _, axis := range horizontal {
		m.tiltRow(r.rows[0].Reset(), mapFromLevel.Rotate(axis))
		variance += m.state().between(&r.rows[0], &r.rows[0]) / 2
	}
	return mapFromLevel.Rotate(up), math.Sqrt(variance), true
}

// observeUp tells a model that up is along a direction in the map.
func (r *rig) observeUp(m model, inMap geom.Vec, sigmaRad float64) kalman.Fit {
	mapFromLevel, ok := m.level()
	if !ok {
		return kalman.Fit{}
	}
	turn := geom.Between(mapFromLevel.Rotate(up), inMap).Log()
	r.update.Begin()
	for _, axis := range horizontal {
		axis = mapFromLevel.Rotate(axis)
		m.tiltRow(r.update.Measure(square(sigmaRad)), axis)
		r.update.Offer(turn.Dot(axis))
	}
	return r.applyAll(m)
}
