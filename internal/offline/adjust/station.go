package adjust

import (
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

type rotor = lighthouse.Rotor

// leeway is how far a term may be from its start, with and without an info block.
type leeway struct{ factory, unknown float64 }

// opticsTerms lists a rotor's terms, and their leeway by generation. The
// factory's values are good, so the data must argue well to move them.
// A 1.0 stream without them has focal scale and principal point to find, and what
// those cannot stand in for: the tilt's skew, and the phase's and curve's bend.
var opticsTerms = [...]struct {
	name   string
	unit   unit
	in     func(*rotor) *float64
	sigmas [2]leeway
}{
	{"phase", milliradians, func(r *rotor) *float64 { return &r.PhaseRad }, [2]leeway{{2e-3, 0.04}, {2e-3, 0.01}}},
	{"tilt", milliradians, func(r *rotor) *float64 { return &r.TiltRad }, [2]leeway{{5e-4, 8e-3}, {5e-4, 0.06}}},
	{"curve", perKiloradian, func(r *rotor) *float64 { return &r.CurvePerRad }, [2]leeway{{1e-3, 3e-3}, {0.1, 0.4}}},
	{"gibbous phase", degrees, func(r *rotor) *float64 { return &r.GibPhaseRad }, [2]leeway{{0.05, 0}, {0.05, 0}}},
	{"gibbous size", milliradians, func(r *rotor) *float64 { return &r.GibMagRad }, [2]leeway{{1e-3, 0}, {1e-3, 5e-3}}},
	{"focal scale", percent, func(r *rotor) *float64 { return &r.Focal }, [2]leeway{{0, 0.01}}},
	{"principal point", milliradians, func(r *rotor) *float64 { return &r.Centre }, [2]leeway{{0, 0.01}}},
}

// staggerSigmaM is how far a 1.0 station's first rotor may be behind its second.
//
// That is all that light can tell of their offsets. A rotor's plane does not
// change as it slides along its own axle, so moving one rotor across the view is
// the same as moving the station. Its origin is taken to be where the axles cross.
const staggerSigmaM = 0.01

// ripple is the amplitudes of lighthouse.RippleBasis.
type ripple [lighthouse.RippleTerms]parameter

func (r *ripple) at(waves *[lighthouse.RippleTerms]float64) (errorRad float64) {
	for k, wave := range waves {
		errorRad += r[k].value * wave
	}
	return errorRad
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
	stagger  parameter // along z, from rotor 1 to rotor 0
	ripples  [2]ripple

	// What the parameters stand for; see refresh.
	pose   geom.Pose
	optics lighthouse.Optics
}

func newStationModel(s *station) stationModel {
	m := stationModel{
		used:     true,
		optics:   s.tracked.Optics,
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
			sigmas := term.sigmas[m.optics.Generation]
			sigma := sigmas.unknown
			if s.heard.HasInfo {
				sigma = sigmas.factory
			}
			m.rotors[axis][k] = prior(*term.in(&s.tracked.Optics.Rotors[axis]), sigma)
		}
	}
	m.stagger = prior(m.optics.Rotors[0].OffsetM.Z-m.optics.Rotors[1].OffsetM.Z, 0)
	if m.optics.Generation == lighthouse.V1 {
		m.stagger.sigma = staggerSigmaM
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
	first, second := &m.optics.Rotors[0].OffsetM.Z, &m.optics.Rotors[1].OffsetM.Z
	middle := (*first + *second) / 2
	*first, *second = middle+m.stagger.value/2, middle-m.stagger.value/2
}

func (m *stationModel) poseParameters() []*parameter {
	return pointers(m.position[:], m.rotation.turn[:])
}

func (m *stationModel) opticsParameters() []*parameter {
	return append(pointers(m.rotors[0][:], m.rotors[1][:]), &m.stagger)
}

func (m *stationModel) rippleParameters() []*parameter {
	return pointers(m.ripples[0][:], m.ripples[1][:])
}
