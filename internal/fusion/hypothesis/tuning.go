package hypothesis

import (
	"time"

	"trackd/internal/model/geom"
)

// Tuning sets the rules of the contest. A cost is -2 log likelihood.
type Tuning struct {
	// Costs fade over this time, so that a hypothesis that has mended itself is not held to its past.
	CostMemoryS float64
	// A challenger leads once it is LeadCost cheaper. It is dropped when HopelessCost
	// dearer, or LosingCost once its Trial has let it pay off its wide start.
	LeadCost, HopelessCost, LosingCost float64
	Trial, LongTrial                   time.Duration
	// A leader that the IMU bears out to VouchedM is replaced only by a challenger that has itself fitted for Proof.
	VouchedM float64
	Proof    time.Duration
	// Unless that leader is wrong, the challenger must then be cheaper by this for each measurement.
	LeadPerRow float64
	// A challenger is also dropped when it agrees this well with the leader, after MergeTime.
	SameM, SameRad float64
	MergeTime      time.Duration

	// With little or no light, the filters are brought up this often.
	CoastInterval time.Duration
	// With no light for CoastDelay, or light on one axis alone for FixDelay, the board is coasting.
	CoastDelay, FixDelay time.Duration
	// The position is given up when its deviation passes MaxCoastM, or after
	// MaxCoast, or without an IMU after MaxKinematicCoast.
	MaxCoastM                   float64
	MaxCoast, MaxKinematicCoast time.Duration

	// A station is being refused when more than RefusedShare of an axis's recent hits
	// are, and strained when more than StrainedShare of all are, over a longer time.
	// The gains are the weights of one sweep in those shares.
	RefusedShare, RefusedGain, StrainedShare, StrainedGain float64
	// A hit's own noise adapts by this share a sweep.
	// Beyond UnwellNoise times the board's variance, more than noise is wrong.
	NoiseGain, UnwellNoise float64
	// Agreement for this long is steady.
	Steady time.Duration

	// While the leader refuses the light, challengers are seeded this often.
	ChallengeInterval time.Duration
	// A board that is lost and sees only an unplaced station waits this long for
	// a placed one, and then starts a new map.
	NewMapDelay time.Duration
	// A leader whose IMU errors are this many deviations of a real part's starts again.
	// So does one whose rotation the light has dragged by MaxDragRad within about DragS.
	Implausible, MaxDragRad, DragS float64
	// After this many seconds of motion, a need for more process noise is the IMU's own.
	MaturedS float64
	// The mirror test runs this often. Without a gyro the leader can take the wrong
	// branch each time the board turns through face on, so it runs more often.
	MirrorInterval, KinematicMirrorInterval time.Duration
	// It fails once the mirror image has fitted this much better, in squared deviations summed over frames.
	MirrorEvidence float64
}

// DefaultTuning suits light at 30 to 60 sweeps a second on each axis.
func DefaultTuning() Tuning {
	const ms = time.Millisecond
	return Tuning{
		CostMemoryS: 1, LeadCost: 10, HopelessCost: 400, LosingCost: 40, Trial: time.Second, LongTrial: 3 * time.Second,
		VouchedM: 0.05, LeadPerRow: 0.15, Proof: 400 * ms, SameM: 0.02, SameRad: 3 * geom.Degree, MergeTime: 200 * ms,
		CoastInterval: 20 * ms, CoastDelay: 70 * ms, FixDelay: 150 * ms, MaxCoastM: 0.25, MaxCoast: 4 * time.Second, MaxKinematicCoast: 250 * ms,
		RefusedShare: 0.6, RefusedGain: 0.4, StrainedShare: 0.15, StrainedGain: 0.02, NoiseGain: 0.01, UnwellNoise: 6, Steady: time.Second,
		ChallengeInterval: 120 * ms, NewMapDelay: 2 * time.Second, Implausible: 4.5, MaxDragRad: 6 * geom.Degree, DragS: 3, MaturedS: 8,
		MirrorInterval: 200 * ms, KinematicMirrorInterval: 15 * ms, MirrorEvidence: 20,
	}
}
