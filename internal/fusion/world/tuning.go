package world

import (
	"time"

	"trackd/internal/model/geom"
)

// Tuning says when stations are placed and removed, and how the world is levelled.
type Tuning struct {
	// A board with no light serves to place a station while its position is sure to ResectionM.
	ResectionM float64
	// A filter younger than this is too likely to be on the mirror image.
	ResectionAge time.Duration
	// The filter takes the station with these deviations, the second a share of the
	// distance. They leave room for the errors that the board's own poses share.
	PlacedRad, PlacedShare float64

	// A station that is refused for BumpDelay, while another agrees, has moved. Unless
	// that one fixes the board to VouchedM, the board may be what is wrong, and
	// challengers get UnvouchedDelay to show it.
	BumpDelay, UnvouchedDelay time.Duration
	VouchedM                  float64
	// A placement has gone stale if it is off by these and some deviations: its
	// place and its turn relative to the anchor, or its tilt against gravity.
	StaleM, StaleRad, StaleTiltRad float64

	// A remembered tilt is stale if the filter pays this much to agree with it, in squared deviations.
	StaleCost float64
	// A station's pose is verified when the leader has fitted it for this long in a settled world.
	Verification time.Duration

	AlignInterval time.Duration
	// The world's level follows the estimate until that is sure to SettledRad. From
	// then on it stays unless it is wrong by DeadbandRad and two deviations.
	SettledRad, DeadbandRad float64
	// Without IMU samples, the level is known to about this at best.
	AttitudeLevelRad float64
	// A station's phase moves its heading by up to 3 degrees. The world takes the
	// true heading if the phase arrives this soon, as it does in plain sight.
	// After that a steady world is worth more than an exact one.
	Youth time.Duration
	// A world tied to a station that is still being refined follows in steps of this.
	TieM, TieRad float64
	// For this long after a new map, the board's pose in the world is better known than the map's.
	Handover time.Duration
}

// DefaultTuning suits stations on stands or walls.
func DefaultTuning() Tuning {
	const ms = time.Millisecond
	return Tuning{
		ResectionM: 0.05, ResectionAge: 500 * ms, PlacedRad: 2.5 * geom.Degree, PlacedShare: 0.04,
		BumpDelay: 400 * ms, UnvouchedDelay: 1200 * ms, VouchedM: 0.01,
		StaleM: 0.01, StaleRad: 0.3 * geom.Degree, StaleTiltRad: 3 * geom.Degree, StaleCost: 14, Verification: 3 * time.Second,
		AlignInterval: 50 * ms, SettledRad: 0.4 * geom.Degree, DeadbandRad: 1.5 * geom.Degree, AttitudeLevelRad: geom.Degree,
		Youth: 7 * time.Second, TieM: 0.003, TieRad: 0.1 * geom.Degree, Handover: 1500 * ms,
	}
}
