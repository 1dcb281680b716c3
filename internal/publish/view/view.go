// Package view turns a board's pose in the world into what a camera wants: the
// pose of the wearer's eyes, looking along -z, in a frame where facing the
// station is straight ahead.
//
//	viewFromEyes = viewFromWorld · worldFromBoard · boardFromEyes
//
// A wearer who faces the station faces the world's +z, so the first factor starts
// as a half turn about y. So does the last, for a board that looks out of its face.
//
// The world turns about a station as it is levelled, which carries the wearer
// along an arc. The view's origin is carried by as much, so the view turns about
// the wearer instead. Where the origin has a true place, such as on the floor, it
// returns there while the head moves.
package view

import (
	"math"
	"sync"

	"trackd/internal/model/geom"
	"trackd/internal/store/viewsetup"
)

const (
	// squareRad is how far a station may look from the world's -z before the view
	// gives up the world's own axes for the station's.
	squareRad = 5 * geom.Degree

	// The origin returns at a share of the head's speed, as in redirected walking,
	// where a translation gain within about 14 % of one goes unnoticed. A head
	// that is slower than stillMPerS hides nothing.
	redirectionGain  = 0.125
	redirectionMPerS = 0.05 // at most
	stillMPerS       = 0.02
)

// halfTurn is half a turn about y.
var halfTurn = geom.Quat{Y: 1}

// Frame is the view frame. All boards share one, so that hands stay where they
// are relative to the head. Its methods are safe from any goroutine.
type Frame struct {
	mu sync.Mutex
	setup
	stored    []setup   // from earlier runs, in any room; each may be taken up once
	facing    geom.Quat // world from view, until a recentre
	faced     bool      // a station has settled that
	originM   geom.Vec  // in the world
	slidM     geom.Vec
	recenters uint8
	trustedS  float64 // how long the wearer has been tracked

	eyes    []*Eyes
	levels  []viewsetup.Level // from earlier runs
	located uint64            // a bit for each board that has a position
}

// setup is what the user has chosen, in the world frame. It is what a Keeper keeps.
type setup struct {
	floorHeightM float64 // of the world's origin, from the settings; zero if not given

	centre        mark
	centreM       geom.Vec
	worldFromView geom.Quat

	floor   mark // one that was measured outranks floorHeightM
	floorYM float64

	stations references
}

// mark says where a part of the setup came from.
type mark uint8

const (
	unset    mark = iota
	chosen        // in this run, so it is carried with the world as the wearer is
	restored      // from an earlier run, whose world was level already
)

// Placement is where the view frame stands.
type Placement struct {
	ViewFromWorld geom.Pose
	Recenters     uint8    // counts the jumps of the frame so far; it wraps
	SlidM         geom.Vec // sums how far the origin has slid home between those
	Recentered    bool     // the user chose the origin and forward
	FloorKnown    bool     // the view's y is the height above the floor
}

// NewFrame returns the frame whose origin is floorHeightM below the world's.
func NewFrame(floorHeightM float64) *Frame {
	f := &Frame{setup: setup{floorHeightM: floorHeightM}, facing: halfTurn}
	f.originM = f.homeM()
	return f
}

// Placement returns where the frame stands now.
func (f *Frame) Placement() Placement {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.placement()
}

func (f *Frame) placement() Placement {
	return Placement{
		ViewFromWorld: f.viewFromWorld(), Recenters: f.recenters, SlidM: f.slidM,
		Recentered: f.centre != unset, FloorKnown: f.floor != unset || f.floorHeightM != 0,
	}
}

// SetFloor puts the floor at that y of the world. Nothing else changes.
func (f *Frame) SetFloor(yM float64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.floor, f.floorYM, f.originM.Y = chosen, yM, yM
	f.recenters++
}

// reset undoes every recentre, level and measured floor, ready for a new world.
func (f *Frame) reset() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.setup, f.stored, f.facing, f.faced = setup{floorHeightM: f.floorHeightM}, nil, halfTurn, false
	for _, y := range f.eyes {
		y.restoreLevel(nil)
	}
	f.jumpHome()
}

func (f *Frame) recenter(worldFromEyes geom.Pose) {
	yaw, _, _ := Angles(worldFromEyes.Rotation)
	f.centre, f.centreM, f.worldFromView = chosen, worldFromEyes.Position, geom.Exp(geom.Vec{Y: yaw})
	f.jumpHome()
}

// face makes straight ahead the direction opposite to a station's gaze, which
// matters in a surveyed room, whose axes need not be any station's.
func (f *Frame) face(worldFromStation geom.Quat) {
	f.faced = true
	if yaw, _, _ := Angles(worldFromStation); math.Abs(yaw) > squareRad {
		f.facing = halfTurn.Turn(geom.Vec{Y: yaw})
		if f.centre == unset {
			f.recenters++
		}
	}
}

func (f *Frame) viewFromWorld() geom.Pose {
	worldFromView := geom.Pose{Rotation: f.facing, Position: f.originM}
	if f.centre != unset {
		worldFromView.Rotation = f.worldFromView
	}
	return worldFromView.Inverse()
}

// homeM is where the origin belongs: at the centre, and on the floor if there is one.
func (s *setup) homeM() geom.Vec {
	home := s.centreM
	switch {
	case s.floor != unset:
		home.Y = s.floorYM
	case s.floorHeightM != 0:
		home.Y = -s.floorHeightM
	}
	return home
}

func (s *setup) isEmpty() bool { return s.centre == unset && s.floor == unset }

func (f *Frame) jumpHome() {
	f.originM = f.homeM()
	f.recenters++
}

// carry moves the origin as far as a change of the world has moved the wearer.
// A tilt lifts all that is on one vertical alike, so the floor under the wearer
// moves as far as their head.
func (f *Frame) carry(byM geom.Vec) {
	f.originM = f.originM.Add(byM)
	if f.centre != restored {
		f.centreM = f.centreM.Add(byM)
	}
	if f.floor == chosen {
		f.floorYM += byM.Y
	}
}

// redirect takes the origin towards home, under cover of the head's motion.
func (f *Frame) redirect(headMPerS geom.Vec, dtS float64) {
	home := f.homeM()
	if f.originM == home {
		return
	}
	stepM := dtS * min(redirectionGain*max(headMPerS.Norm()-stillMPerS, 0), redirectionMPerS)
	if leftM := home.Sub(f.originM).Norm(); leftM > stepM {
		home = f.originM.Lerp(home, stepM/leftM)
	}
	f.originM, f.slidM = home, f.slidM.Add(home.Sub(f.originM))
}
