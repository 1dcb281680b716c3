package view

import (
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// longestStep keeps a gap in the samples from counting as time spent moving.
const longestStep = 50 * time.Millisecond

// Motion is the pose of the eyes and its rates, in the view frame, and where that stands.
type Motion struct {
	ViewFromEyes   geom.Pose
	VelocityMPerS  geom.Vec
	AngularRadPerS geom.Vec
	// The accelerations are those of the estimate, for prediction.
	AccelMPerS2, AngularRadPerS2 geom.Vec
	Placement
}

// Eyes is one board's part in a Frame. The frame follows the wearer, who is the
// first board that has a position. Its methods are safe from any goroutine.
type Eyes struct {
	frame *Frame
	bit   uint64 // in Frame.located
	name  string
	given board.Mount // by the user
	axes  board.MountAxes

	// The rest is under the frame's lock.
	boardFromAxes geom.Quat // turns the frame in which axes are named
	boardFromEyes geom.Pose
	at            time.Duration // of the last estimate, like the next
	carriedM      geom.Vec
}

// Eyes returns the eyes of the board of that index, which is below 64, and that name.
func (f *Frame) Eyes(index int, name string, mount board.Mount) *Eyes {
	f.mu.Lock()
	defer f.mu.Unlock()
	y := &Eyes{frame: f, bit: 1 << index, name: name, given: mount, axes: mount.Axes.OrDefault()}
	y.boardFromAxes = geom.Identity()
	y.boardFromEyes.Position = mount.EyesM
	y.restoreLevel(f.levels)
	f.eyes = append(f.eyes, y)
	return y
}

// Follow takes the board's next estimate, in any state, and returns the motion
// of the eyes. Being off the board's origin by the arm r, they move at v + ω × r,
// and accelerate by a + α × r + ω × (ω × r).
func (y *Eyes) Follow(e *nav.Estimate) Motion {
	f := y.frame
	f.mu.Lock()
	defer f.mu.Unlock()
	arm := e.WorldFromBoard.Rotation.Rotate(y.boardFromEyes.Position)
	swing := e.AngularRadPerS.Cross(arm)
	velocity := e.VelocityMPerS.Add(swing)
	accel := e.AccelMPerS2.Add(e.AngularRadPerS2.Cross(arm)).Add(e.AngularRadPerS.Cross(swing))

	f.located &^= y.bit
	if e.State.HasPosition() {
		f.located |= y.bit
	}
	// A sum of exactly zero is a new estimator's, and owes nothing to the last one's.
	if y.leads() && e.CarriedM != (geom.Vec{}) {
		f.carry(e.CarriedM.Sub(y.carriedM))
	}
	if y.leads() && e.State == nav.Tracking {
		dtS := timing.Seconds(min(max(e.At-y.at, 0), longestStep))
		f.redirect(velocity, dtS)
		f.trustedS += dtS
	}
	y.at, y.carriedM = e.At, e.CarriedM

	placement := f.placement()
	viewFromWorld := placement.ViewFromWorld
	return Motion{
		ViewFromEyes:    viewFromWorld.Mul(e.WorldFromBoard.Mul(y.boardFromEyes)),
		VelocityMPerS:   viewFromWorld.Rotation.Rotate(velocity),
		AngularRadPerS:  viewFromWorld.Rotation.Rotate(e.AngularRadPerS),
		AccelMPerS2:     viewFromWorld.Rotation.Rotate(accel),
		AngularRadPerS2: viewFromWorld.Rotation.Rotate(e.AngularRadPerS2),
		Placement:       placement,
	}
}

// Observe takes where the board's estimator has the stations. The first to anchor
// the world settles straight ahead. If they are not those that the frame was set
// up under, it drops that setup and says why. Call it before the first position
// goes out, since consumers centre on that one, and then several times a second.
func (y *Eyes) Observe(s *inspect.Status) (dropped error) {
	f := y.frame
	f.mu.Lock()
	defer f.mu.Unlock()
	if !s.Estimate.State.HasPosition() || f.located&(y.bit-1) != 0 {
		return nil
	}
	for i := range s.Stations {
		if station := &s.Stations[i]; !f.faced && station.Placed && station.SigmaM == 0 {
			f.face(station.WorldFromStation.Rotation)
		}
	}
	return f.checkStations(s)
}

// Recenter puts the origin at the eyes and straight ahead along their heading.
// Up stays up, and heights stay true to the floor if there is one.
func (y *Eyes) Recenter(e *nav.Estimate) {
	y.frame.mu.Lock()
	defer y.frame.mu.Unlock()
	y.frame.recenter(e.WorldFromBoard.Mul(y.boardFromEyes))
}

// leads reports whether this is the first board with a position, or there is none.
func (y *Eyes) leads() bool {
	located := y.frame.located
	return located == 0 || located&-located == y.bit
}
