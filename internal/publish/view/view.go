// Package view turns a board's pose in the world into what a camera wants: the
// pose of the wearer's eyes, looking along -z, in a frame where facing the
// station is straight ahead.
//
//	viewFromEyes = viewFromWorld · worldFromBoard · boardFromEyes
//
// The diodes face the board's +z and their wearer faces the world's +z, so each
// outer factor starts as a half turn about y.
package view

import (
	"math"
	"sync"
	"sync/atomic"

	"trackd/internal/geom"
	"trackd/internal/nav"
)

// squareRad is how far a station may look from the world's -z before the view
// gives up the world's own axes for the station's.
const squareRad = 5 * geom.Degree

// halfTurn is half a turn about y.
var halfTurn = geom.Quat{Y: 1}

// Motion is the pose of the eyes and its rates, in the view frame.
type Motion struct {
	ViewFromEyes   geom.Pose
	VelocityMPerS  geom.Vec
	AngularRadPerS geom.Vec
	// Recenters counts the changes of frame so far. It wraps.
	Recenters uint8
}

// Frame is the view frame. All boards share one, so that hands stay where they
// are relative to the head. Its methods are safe from any goroutine.
type Frame struct {
	floorM  float64
	current atomic.Pointer[placement]

	mu     sync.Mutex // orders the writers
	chosen bool       // the heading has been settled, by Face or Recenter
}

type placement struct {
	viewFromWorld geom.Pose
	recenters     uint8
}

// NewFrame returns the frame whose origin is floorM below the world's.
func NewFrame(floorM float64) *Frame {
	f := &Frame{floorM: floorM}
	f.current.Store(&placement{viewFromWorld: geom.Pose{Rotation: halfTurn.Inverse(), Position: geom.Vec{Y: floorM}}})
	return f
}

// Eyes returns the motion of eyes that sit at mountM in the board frame. Being
// off the board's origin by the arm r, they move at v + ω × r.
func (f *Frame) Eyes(e *nav.Estimate, mountM geom.Vec) Motion {
	p := f.current.Load()
	arm := e.WorldFromBoard.Rotation.Rotate(mountM)
	return Motion{
		ViewFromEyes:   p.viewFromWorld.Mul(worldFromEyes(e, mountM)),
		VelocityMPerS:  p.viewFromWorld.Rotation.Rotate(e.VelocityMPerS.Add(e.AngularRadPerS.Cross(arm))),
		AngularRadPerS: p.viewFromWorld.Rotation.Rotate(e.AngularRadPerS),
		Recenters:      p.recenters,
	}
}

// Face makes straight ahead the direction opposite to a station's gaze, which
// matters in a surveyed room, whose axes need not be any station's. Only the
// first call counts, and none after Recenter.
func (f *Frame) Face(worldFromStation geom.Quat) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.chosen {
		return
	}
	f.chosen = true
	if yaw, _, _ := Angles(worldFromStation); math.Abs(yaw) > squareRad {
		viewFromWorld := f.current.Load().viewFromWorld
		viewFromWorld.Rotation = viewFromWorld.Rotation.Turn(geom.Vec{Y: -yaw})
		f.move(viewFromWorld)
	}
}

// Recenter puts the origin at the eyes and straight ahead along their heading.
// Up stays up, and heights stay true to the floor if one was given.
func (f *Frame) Recenter(e *nav.Estimate, mountM geom.Vec) {
	eyes := worldFromEyes(e, mountM)
	yaw, _, _ := Angles(eyes.Rotation)
	worldFromView := geom.Pose{Rotation: geom.Exp(geom.Vec{Y: yaw}), Position: eyes.Position}
	if f.floorM != 0 {
		worldFromView.Position.Y = -f.floorM
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.chosen = true
	f.move(worldFromView.Inverse())
}

func (f *Frame) move(viewFromWorld geom.Pose) {
	f.current.Store(&placement{viewFromWorld, f.current.Load().recenters + 1})
}

func worldFromEyes(e *nav.Estimate, mountM geom.Vec) geom.Pose {
	return e.WorldFromBoard.Mul(geom.Pose{Rotation: halfTurn, Position: mountM})
}
