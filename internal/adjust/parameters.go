package adjust

import (
	"math"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/geom"
)

// parameter is one constant of the room or the board, with a Gaussian prior.
type parameter struct {
	value       float64
	mean, sigma float64 // of the prior; a sigma of zero holds the value
	column      int
	uncertainty float64 // the standard deviation after the fit
}

func prior(mean, sigma float64) parameter { return parameter{value: mean, mean: mean, sigma: sigma} }

// triple is three parameters that make a vector.
type triple [3]parameter

func priors(mean geom.Vec, sigma float64) triple {
	return triple{prior(mean.X, sigma), prior(mean.Y, sigma), prior(mean.Z, sigma)}
}

func (t *triple) vec() geom.Vec { return geom.Vec{X: t[0].value, Y: t[1].value, Z: t[2].value} }

func (t *triple) set(v geom.Vec) { t[0].value, t[1].value, t[2].value = v.X, v.Y, v.Z }

// rotation is Exp(turn) × base.
type rotation struct {
	base geom.Quat
	turn triple
}

func (r *rotation) quat() geom.Quat { return r.base.Turn(r.turn.vec()) }

// byTurn maps a change of the parameters to the turn that it causes: the left
// Jacobian of Exp, I + [v]×/2 + [v]×²/6, which is close enough up to 20 degrees.
func (r *rotation) byTurn() geom.Mat {
	v := geom.Skew(r.turn.vec())
	return geom.Scalar(1).Add(v.Scale(0.5)).Add(v.Mul(v).Scale(1.0 / 6))
}

// opticsTerms lists a rotor's terms, and how far each may be from its start.
// The factory's values are good, so the data must argue well to move them.
// A stream without them has focal scale and principal point to find, and what
// those cannot stand in for: the tilt's skew, and the phase's and curve's bend.
var opticsTerms = [...]struct {
	name                string
	unit                unit
	in                  func(*decode.Rotor) *float64
	factorySigma, sigma float64
}{
	{"phase", milliradians, func(r *decode.Rotor) *float64 { return &r.PhaseRad }, 2e-3, 0.04},
	{"tilt", milliradians, func(r *decode.Rotor) *float64 { return &r.TiltRad }, 5e-4, 8e-3},
	{"curve", perKiloradian, func(r *decode.Rotor) *float64 { return &r.CurvePerRad }, 1e-3, 3e-3},
	{"gibbous phase", degrees, func(r *decode.Rotor) *float64 { return &r.GibPhaseRad }, 0.05, 0},
	{"gibbous size", milliradians, func(r *decode.Rotor) *float64 { return &r.GibMagRad }, 1e-3, 0},
	{"focal scale", percent, func(r *decode.Rotor) *float64 { return &r.Focal }, 0, 0.01},
	{"principal point", milliradians, func(r *decode.Rotor) *float64 { return &r.Centre }, 0, 0.01},
}

// How far a station may be from where tracking or a survey put it. These only
// keep a station that was hardly seen from wandering.
const (
	guessSigmaM   = 0.3
	guessSigmaRad = 0.1
	upSigmaRad    = 2 * geom.Degree // of the station's own accelerometer
)

// stationModel is one station.
type stationModel struct {
	used     bool // if not, it has no sweeps and no free parameters
	position triple
	rotation rotation
	rotors   [2][len(opticsTerms)]parameter

	// What the parameters stand for; see refresh.
	pose   geom.Pose
	optics decode.Optics
}

func newStationModel(s *station) stationModel {
	m := stationModel{
		used:     true,
		position: priors(s.tracked.WorldFromStation.Position, guessSigmaM),
		rotation: rotation{s.tracked.WorldFromStation.Rotation, priors(geom.Vec{}, guessSigmaRad)},
	}
	if !s.tracked.Placed || s.sweeps == 0 {
		return stationModel{rotation: rotation{base: geom.Identity()}}
	}
	if s.heard.Up != (geom.Vec{}) {
		tilt := geom.Between(s.tracked.WorldFromStation.Rotation.Rotate(s.heard.Up), geom.Up).Log()
		m.rotation.turn[0].mean, m.rotation.turn[0].sigma = tilt.X, upSigmaRad
		m.rotation.turn[2].mean, m.rotation.turn[2].sigma = tilt.Z, upSigmaRad
	}
	for axis := range m.rotors {
		for k, term := range opticsTerms {
			sigma := term.sigma
			if s.heard.HasInfo {
				sigma = term.factorySigma
			}
			m.rotors[axis][k] = prior(*term.in(&s.tracked.Optics.Rotors[axis]), sigma)
		}
	}
	return m
}

func (m *stationModel) refresh() {
	m.pose = geom.Pose{Rotation: m.rotation.quat(), Position: m.position.vec()}
	for axis := range m.rotors {
		for k, term := range opticsTerms {
			*term.in(&m.optics.Rotors[axis]) = m.rotors[axis][k].value
		}
	}
}

// boardModel is the board's diodes and IMU.
type boardModel struct {
	diodes                []triple
	imuPosition           triple
	imuAxes               rotation
	gyroScale, accelScale triple
	gyroDelay, accelDelay parameter
	// pull is how fast the stock firmware's filter turns towards its accelerometer, per second.
	pull parameter
}

// What is known of the stock firmware's filter, whose gain the students choose.
const (
	pullPerS, pullSigmaPerS = 3, 10
	// arrivalSigmaS is how differently the host may stamp its attitudes and its light.
	arrivalSigmaS = 5e-3
)

// apparentDiodeM is how far a diode may seem to be from its place, however
// exactly it was mounted: its receiver's timing shifts it too.
const apparentDiodeM = 1e-4

// newBoardModel frees the parameters that these sensors bear on.
func newBoardModel(b *board.Board, has [sensors]bool) boardModel {
	when := func(observed bool, sigma float64) float64 {
		if observed {
			return sigma
		}
		return 0
	}
	turns, n := has[gyro] || has[attitude], &b.Noise
	m := boardModel{
		imuPosition: priors(b.IMU.BoardFromIMU.Position, when(has[accel] || has[attitude], n.IMUPositionM)),
		imuAxes:     rotation{b.IMU.BoardFromIMU.Rotation, priors(geom.Vec{}, when(turns || has[accel], 3*n.IMUAxesRad))},
		gyroScale:   priors(b.IMU.GyroScale, when(turns, n.Scale)),
		accelScale:  priors(b.IMU.AccelScale, when(has[accel], n.Scale)),
		gyroDelay:   prior(b.IMU.GyroDelay.Seconds(), when(turns, math.Hypot(3*n.DelayS, when(has[attitude], arrivalSigmaS)))),
		accelDelay:  prior(b.IMU.AccelDelay.Seconds(), when(has[accel], 3*n.DelayS)),
		pull:        prior(pullPerS, when(has[attitude], pullSigmaPerS)),
	}
	for _, diode := range b.DiodesM {
		m.diodes = append(m.diodes, priors(diode, max(n.DiodeM, apparentDiodeM)))
	}
	return m
}

func (m *boardModel) parameters() []*parameter {
	all := pointers(m.imuPosition[:], m.imuAxes.turn[:], m.gyroScale[:], m.accelScale[:])
	for i := range m.diodes {
		all = append(all, pointers(m.diodes[i][:])...)
	}
	return append(all, &m.gyroDelay, &m.accelDelay, &m.pull)
}

func (m *stationModel) poseParameters() []*parameter {
	return pointers(m.position[:], m.rotation.turn[:])
}

func (m *stationModel) opticsParameters() []*parameter {
	return pointers(m.rotors[0][:], m.rotors[1][:])
}

func pointers(groups ...[]parameter) (all []*parameter) {
	for _, group := range groups {
		for i := range group {
			all = append(all, &group[i])
		}
	}
	return all
}
