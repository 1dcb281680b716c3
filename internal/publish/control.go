package publish

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"trackd/internal/model/nav"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/web"
	"trackd/internal/store"
)

// lyingMPerS is faster than a board at rest ever seems to move.
const lyingMPerS = 0.05

// control is the Hub as web.Control. A change is on the disk before it is answered.
type control struct {
	*Hub
	state State
}

func (c control) Recenter(board int) error {
	f := c.feeds()[board]
	e := f.latest()
	if !e.State.HasOrientation() {
		return fmt.Errorf("board %s has no pose to recentre on (it is %s): try again once it tracks", f.name, e.State)
	}
	f.eyes.Recenter(&e)
	c.store.Save()
	return nil
}

func (c control) Level(board int) (web.Level, error) {
	f := c.feeds()[board]
	s := f.snapshot()
	switch state := s.Estimate.State; {
	case state != nav.Tracking && state != nav.OrientationOnly:
		return web.Level{}, fmt.Errorf("board %s is %s: try again once it tracks", f.name, state)
	case mayLean(&s):
		return web.Level{}, fmt.Errorf("board %s has no IMU to level by: try again once the world has settled", f.name)
	}
	tiltRad, err := f.eyes.Level(&s.Estimate)
	if err != nil {
		return web.Level{}, fmt.Errorf("board %s: %w", f.name, err)
	}
	c.store.SaveLevel(f.eyes)
	c.store.Save()
	return web.Level{Board: f.name, TiltRad: tiltRad}, nil
}

func (c control) SetFloor(board int) (web.Floor, error) {
	if board == stream.AllBoards {
		board = c.lowest()
	}
	f := c.feeds()[board]
	e := f.latest()
	switch {
	case e.State != nav.Tracking:
		return web.Floor{}, fmt.Errorf("board %s is %s: lay it on the floor, in sight of a station", f.name, e.State)
	case e.VelocityMPerS.Norm() > lyingMPerS:
		return web.Floor{}, fmt.Errorf("board %s is moving: lay it on the floor, let go, and try again", f.name)
	}
	yM := e.WorldFromBoard.Position.Y
	c.frame.SetFloor(yM)
	c.store.Save()
	return web.Floor{Board: f.name, HeightM: -yM}, nil
}

// lowest returns the lowest board that is tracking, or else the first.
func (c control) lowest() (board int) {
	lowestM := math.Inf(1)
	for i, f := range c.feeds() {
		if e := f.latest(); e.State == nav.Tracking && e.WorldFromBoard.Position.Y < lowestM {
			board, lowestM = i, e.WorldFromBoard.Position.Y
		}
	}
	return board
}

func (c control) Forget() (_ web.Forgotten, err error) {
	if c.state.Forget != nil {
		err = c.state.Forget()
	}
	err = cmp.Or(err, c.store.Forget())
	c.shared.Log.Info("starting afresh: the view, the floor, the stations and the boards are forgotten")
	return web.Forgotten{StateDir: c.state.dir()}, err
}

func (c control) Keeps(stateDir string) bool {
	ours, ourErr := os.Stat(c.state.dir())
	theirs, theirErr := os.Stat(stateDir)
	return stateDir == c.state.dir() || ourErr == nil && theirErr == nil && os.SameFile(ours, theirs)
}

// State is what the daemon remembers from one run to the next.
type State struct {
	Dir store.Dir
	// Forget, if set, forgets all but the view: the stations and the boards.
	Forget func() error
}

// dir returns the directory that the daemon writes to, or "".
func (s State) dir() string {
	if !s.Dir.Writable() {
		return ""
	}
	dir, _ := filepath.Abs(s.Dir.Path) // With no working directory it can write nothing.
	return dir
}
