package output

import (
	"time"

	"trackd/internal/fusion/neck"
	"trackd/internal/model/geom"
)

// Tuning shapes the published pose.
type Tuning struct {
	// A correction by light is let through over about four QuickS, and a change of
	// the world or of a station's optics over four SlowS. A large one takes longer,
	// so that its speed peaks at about QuickRadPerS or SlowMPerS.
	QuickS, LongestQuickS, QuickRadPerS, SlowS, LongestSlowS, SlowMPerS float64
	// Corrections count as slow for this long after a station's optics change.
	RemapTime time.Duration
	// A pose that was wrong by more than this is not worth a slow glide.
	GrossRad float64

	// At rest the pose is averaged over the time it has rested, up to HoldS. It is
	// never further than the leash from the estimate, so that a creep too slow
	// for the IMU still shows.
	FirstHoldS, HoldS, ReleaseS, LeashM, LeashRad float64

	// The first position waits this long for the planar twins to be judged and the
	// world to be levelled, since some consumers centre on it.
	FirstFixDelay time.Duration
	// If light comes first, it waits this long for the IMU, and longer if nothing else says which way is up.
	IMUDelay, UnlevelledIMUDelay time.Duration
	// The state is tracking only while the RMS error is within these, two thirds of what it promises.
	PromiseM, PromiseRad float64
	// Nor is it while the world may still carry the board further than this.
	UnsettledM float64
	Neck       neck.Tuning
	// An attitude or an IMU sample holds the orientation for this long.
	OrientationLife time.Duration
	// After a blackout the state is tracking again once the glide back is shorter
	// than ArrivedM, or has had ArrivalTime.
	ArrivedM    float64
	ArrivalTime time.Duration
}

// DefaultTuning keeps corrections below what a wearer notices.
func DefaultTuning() Tuning {
	const ms = time.Millisecond
	return Tuning{
		QuickS: 0.012, LongestQuickS: 0.05, QuickRadPerS: 3, SlowS: 0.16, LongestSlowS: 0.7, SlowMPerS: 0.2, RemapTime: 400 * ms, GrossRad: 20 * geom.Degree,
		FirstHoldS: 0.2, HoldS: 4, ReleaseS: 0.02, LeashM: 7e-4, LeashRad: 0.07 * geom.Degree,
		FirstFixDelay: 300 * ms, IMUDelay: 100 * ms, UnlevelledIMUDelay: 2500 * ms,
		UnsettledM: 0.5, PromiseM: 0.067, PromiseRad: 6.7 * geom.Degree, Neck: neck.DefaultTuning(),
		OrientationLife: 250 * ms, ArrivedM: 0.01, ArrivalTime: 50 * ms,
	}
}
