package output

import (
	"time"

	"trackd/internal/fusion/neck"
	"trackd/internal/model/geom"
)

// Tuning shapes the published pose.
type Tuning struct {
	// A correction by light is let through over about four QuickS, and a change of the world over four SlowS.
	// A large one takes up to four times as long, so that its speed peaks at about QuickRadPerS or SlowMPerS.
	QuickS, QuickRadPerS, SlowS, SlowMPerS float64
	// A pose that was wrong by more than this is not worth a slow glide.
	GrossRad float64
	// At rest the pose is averaged over the time it has rested, up to HoldS. It is
	// never further than the leash from the estimate, so that a creep too slow
	// for the IMU still shows.
	HoldS, LeashM, LeashRad float64

	// The first position waits this long for the planar twins to be judged and the world to be levelled, since some
	// consumers centre on it. If light comes first and nothing says which way is up, it waits IMUDelay for the IMU.
	FirstFixDelay, IMUDelay time.Duration
	// The state is tracking only while the probability of breaking its promise is under Risk.
	Risk float64
	// After a blackout it is tracking again once the glide back is shorter than ArrivedM.
	ArrivedM float64
	// An attitude or an IMU sample holds the orientation for this long.
	OrientationLife time.Duration

	Neck neck.Tuning
}

// DefaultTuning keeps corrections below what a wearer notices.
func DefaultTuning() Tuning {
	const ms = time.Millisecond
	return Tuning{
		QuickS: 0.012, QuickRadPerS: 3, SlowS: 0.16, SlowMPerS: 0.2, GrossRad: 20 * geom.Degree,
		HoldS: 4, LeashM: 7e-4, LeashRad: 0.07 * geom.Degree,
		FirstFixDelay: 300 * ms, IMUDelay: 2500 * ms, Risk: 0.007, ArrivedM: 0.025, OrientationLife: 250 * ms,
		Neck: neck.DefaultTuning(),
	}
}
