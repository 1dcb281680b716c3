package world

import (
	"time"

	"trackd/internal/model/geom"
)

// Tuning says when the world has settled.
type Tuning struct {
	AlignInterval time.Duration
	// It settles when its level is sure to SettledRad.
	// It then stays unless it is wrong by DeadbandRad and three deviations.
	SettledRad, DeadbandRad float64
	// A world that is tied to placements follows them in steps of this.
	TieM float64
	// A station's pose is verified when the leader has accepted its light for this long.
	Verification time.Duration
}

// DefaultTuning suits stations on stands or walls.
func DefaultTuning() Tuning {
	return Tuning{
		AlignInterval: 50 * time.Millisecond, SettledRad: 0.4 * geom.Degree, DeadbandRad: 1.2 * geom.Degree,
		TieM: 0.003, Verification: 3 * time.Second,
	}
}
