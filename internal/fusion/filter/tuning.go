package filter

import (
	"time"

	"trackd/internal/model/geom"
)

// Tuning holds what the filters assume beyond the board's own description.
// Sizes are standard deviations, and a walk is per root second.
type Tuning struct {
	// MissCost is what it costs to call a hit an outlier. A lone hit passes up to
	// about its root in deviations; hits that agree with each other pass further out.
	MissCost float64
	// An unknown factory correction has a gain and a skew of Lens, and harmonics of UnknownRippleRad.
	Lens, UnknownRippleRad float64
	// What the factory terms leave: gain and skew, the distance between the rotors, and each harmonic.
	KnownLens, RotorDepthM, RippleRad float64
	// A calibration leaves this share of the first two. It does not fit the harmonics.
	CalibratedShare float64
	// An error of linearizing lasts for about this many sweeps.
	Persistence float64
	// A station on a stand settles and warms up, in metres and in radians.
	StationWalk float64
	// This share of the variance of a hit's noise depends on the view, and does not average out at rest.
	LastingShare float64

	// Each measured noise adapts by its gain a sweep, to at most MaxNoise times the described variance.
	// Corrections may pile up to Drift times their variance. A rotor's sway lasts for about SwayS.
	HitGain, JitterGain, DriftGain, MaxNoise, Drift, SwayS float64
	// Real IMUs that are moved briskly need up to 20 times their described deviation. Over Struggle, one has failed.
	Struggle float64
	// A filter that blames its parent's noise on one change has to do without any for this long.
	Strict time.Duration
	// Long after power-up, the biases still wander by this share of the warm-up.
	Rewarming float64
	// What was learned in another run is widened by this share of a new board's errors.
	Ageing, BiasAgeing float64

	// A hand's speed, turn rate and acceleration, when nothing is known of them.
	HandMPerS, HandRadPerS, HandMPerS2 float64
	// A seed's rotation, and its position as a share of its distance from the station.
	SeedRad, SeedShare float64
	// CarriedTiltRad is a board's tilt when that is all that tells where gravity points in a map.
	CarriedTiltRad float64
	// A linearized filter cannot come back from a rotation as unsure as this.
	MaxTurnRad float64
	// The covariance is carried in steps no longer than this, over which the
	// rotation and the specific force count as constant.
	MaxStep time.Duration
	// The motion that may pass for rest, and the speed of a board that wanders in its room.
	StillRadPerS, StillMPerS, WanderMPerS float64

	// Without an IMU, a speed and an acceleration that nothing measures fade over FadeS,
	// as in Singer's model, so that a range which one station hardly sees does not
	// run away. A hand keeps to one kind of motion for about ModeS.
	FadeS    [2]float64
	ModeS    float64
	Attitude AttitudeTuning
}

// AttitudeTuning describes the stock firmware's complementary filter.
type AttitudeTuning struct {
	NoiseRad, JitterS float64 // three decimals and some gyro noise; the host's stamp
	// Students choose a pull of anything from 1 to 50 a second.
	UsualPullPerS, LogPullRate, FirstPullRad, DriftRadPerS float64
	PullWalkRad, HeadingWalkRad, DriftWalk                 float64
	// The gyro's scale error turns the heading by this fraction of each turn.
	HeadingScale float64
	// After this many attitudes in a row are refused, the firmware's was reset.
	MaxMisses int
}

// DefaultTuning suits a head, a hand and a small drone.
func DefaultTuning() Tuning {
	return Tuning{
		MissCost: 30, Lens: 0.01, UnknownRippleRad: 5e-4,
		KnownLens: 1e-3, RotorDepthM: 0.01, RippleRad: 1.1e-4, CalibratedShare: 0.1, Persistence: 200,
		StationWalk: 1e-5, LastingShare: 0.25,
		HitGain: 0.01, JitterGain: 0.04, DriftGain: 0.015, MaxNoise: 100, Drift: 1.4, SwayS: 0.1,
		Struggle: 30, Strict: time.Second, Rewarming: 0.3, Ageing: 0.05, BiasAgeing: 0.2,
		HandMPerS: 1, HandRadPerS: 3, HandMPerS2: 5, SeedRad: 0.2, SeedShare: 0.1,
		CarriedTiltRad: 5 * geom.Degree, MaxTurnRad: 0.5, MaxStep: 20 * time.Millisecond,
		StillRadPerS: 0.05 * geom.Degree, StillMPerS: 0.005, WanderMPerS: 0.35,
		FadeS: [2]float64{0.25, 0.2}, ModeS: 1,
		Attitude: AttitudeTuning{
			NoiseRad: 8e-4, JitterS: 1.2e-3, UsualPullPerS: 6, LogPullRate: 1, FirstPullRad: 0.15, DriftRadPerS: 0.01,
			PullWalkRad: 0.01, HeadingWalkRad: 1e-3, DriftWalk: 2e-4, HeadingScale: 0.01, MaxMisses: 10,
		},
	}
}
