// Package nav is the navigation solution: what an estimator says of a board,
// and what every output takes.
package nav

import (
	"time"

	"trackd/internal/model/geom"
)

// State says how much of an Estimate can be trusted. The values are part of
// the native datagram and never change.
type State uint8

// The states of tracking.
const (
	Searching       State = iota // no pose yet
	Tracking                     // the pose is good to about 10 cm and 10 degrees, by evidence
	Coasting                     // there is a pose, without that promise
	OrientationOnly              // the position is a guess: the last one known, turned about a head's neck, or zero
	Lost                         // there was a pose; the last one is repeated
)

// States lists every State in order.
func States() []State { return []State{Searching, Tracking, Coasting, OrientationOnly, Lost} }

// String returns the name used on every output.
func (s State) String() string {
	return [...]string{"searching", "tracking", "coasting", "orientation-only", "lost"}[s]
}

// HasPosition reports whether the position is known.
func (s State) HasPosition() bool { return s == Tracking || s == Coasting }

// HasOrientation reports whether the orientation is known.
func (s State) HasOrientation() bool { return s.HasPosition() || s == OrientationOnly }

// The uncertainty of what is not known at all. It is finite so that every
// output format can carry it.
const (
	UnknownSigmaM   = 10.0
	UnknownSigmaRad = 3.0
)

// Estimate is the board's motion in the world frame. Every field is finite
// and the rotation is a unit quaternion, whatever the state.
type Estimate struct {
	At             time.Duration // stream time
	State          State
	Reason         Reason
	WorldFromBoard geom.Pose
	VelocityMPerS  geom.Vec
	AngularRadPerS geom.Vec
	// The accelerations are for Predict alone. They are zero unless an IMU measures motion.
	AccelMPerS2     geom.Vec
	AngularRadPerS2 geom.Vec
	// Standard deviations along and about the world's axes.
	PositionSigmaM      geom.Vec
	OrientationSigmaRad geom.Vec
	// CarriedM sums how far the position has been moved by changes of the world
	// frame itself, such as levelling it about a station, rather than by motion.
	CarriedM geom.Vec
	// Jumps counts the times that the world frame was replaced or stepped.
	Jumps uint32
	// Settled says that the world frame has stopped moving. It then stays put unless Jumps grows.
	Settled bool
}

// NoEstimate returns the estimate of a board that has not been found.
func NoEstimate() Estimate {
	return Estimate{
		Reason:              NoLight,
		WorldFromBoard:      geom.Origin(),
		PositionSigmaM:      geom.Scalar(UnknownSigmaM).Diagonal(),
		OrientationSigmaRad: geom.Scalar(UnknownSigmaRad).Diagonal(),
	}
}

// Blank clears what the state says is not known.
func (e *Estimate) Blank() {
	if e.State.HasPosition() {
		return
	}
	none := NoEstimate()
	e.VelocityMPerS, e.PositionSigmaM = none.VelocityMPerS, none.PositionSigmaM
	e.AccelMPerS2 = none.AccelMPerS2
	if !e.State.HasOrientation() {
		e.AngularRadPerS, e.OrientationSigmaRad = none.AngularRadPerS, none.OrientationSigmaRad
		e.AngularRadPerS2 = none.AngularRadPerS2
	}
}

// Finite reports whether no field is NaN or infinite.
func (e *Estimate) Finite() bool {
	rates := e.VelocityMPerS.Add(e.AngularRadPerS).Add(e.AccelMPerS2).Add(e.AngularRadPerS2)
	sigmas := e.PositionSigmaM.Add(e.OrientationSigmaRad)
	return e.WorldFromBoard.Finite() && rates.Add(sigmas).Add(e.CarriedM).Finite()
}
