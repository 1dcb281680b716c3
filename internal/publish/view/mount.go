package view

import (
	"cmp"
	"fmt"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/store"
	"trackd/internal/store/viewsetup"
)

// BoardFromEyes returns where the eyes are on the board, and which way they look.
func (y *Eyes) BoardFromEyes() geom.Pose {
	y.frame.mu.Lock()
	defer y.frame.mu.Unlock()
	return y.boardFromEyes
}

// Describe takes the board's description. If that has a head frame, the eyes are
// there, in whichever of place and direction the user has not given.
func (y *Eyes) Describe(b *board.Board) {
	y.frame.mu.Lock()
	defer y.frame.mu.Unlock()
	if !b.HasHead {
		return
	}
	y.boardFromEyes.Position = cmp.Or(y.given.EyesM, b.BoardFromHead.Position)
	turned := b.BoardFromHead.Rotation.Mul(halfTurn) // A head looks along -z, and the default axes along z.
	if y.given.Axes == (board.MountAxes{}) && turned != y.boardFromAxes {
		y.boardFromAxes = turned
		y.restoreLevel(y.frame.levels)
	}
}

// Level takes the eyes to be looking at the horizon now, with the head upright, and
// recentres. It takes the mount's tilt out from then on, and leaves its heading.
func (y *Eyes) Level(e *nav.Estimate) (tiltRad float64, err error) {
	y.frame.mu.Lock()
	defer y.frame.mu.Unlock()
	up := e.WorldFromBoard.Rotation.Mul(y.boardFromAxes).Inverse().Rotate(geom.Up)
	if nearest := board.NearestAxis(up); nearest != y.axes.Up {
		return 0, fmt.Errorf("its %s axis points up, and not its %s: hold it level, or start trackd with --mount-axes %s",
			nearest, y.axes.Up, axesWithUp(nearest))
	}
	y.setUp(up)
	y.frame.recenter(e.WorldFromBoard.Mul(y.boardFromEyes))
	return geom.Between(y.axes.Up.Direction(), up).Log().Norm(), nil
}

// axesWithUp returns the likeliest axes of a board that has that one up. It looks out
// of its face if it can, and else over its top edge.
func axesWithUp(up board.Axis) board.MountAxes {
	if up == "z" || up == "-z" {
		return board.MountAxes{Forward: "y", Up: up}
	}
	return board.MountAxes{Forward: "z", Up: up}
}

// setUp gives the eyes their up, as a unit vector in the frame of the axes. They look along the
// part of the mount's forward that is square to it.
func (y *Eyes) setUp(up geom.Vec) {
	right := y.axes.Forward.Direction().Cross(up).Unit()
	y.boardFromEyes.Rotation = y.boardFromAxes.Mul(geom.Mat{X: right, Y: up, Z: right.Cross(up)}.T().Quat())
}

// restoreLevel takes up a level of an earlier run. One that was taken under
// other axes belongs to another mounting.
func (y *Eyes) restoreLevel(levels []viewsetup.Level) {
	y.setUp(y.axes.Up.Direction())
	for _, l := range levels {
		up := geom.VecOf(l.Up).Unit()
		if l.Board == y.name && l.Axes == y.axes.String() && board.NearestAxis(up) == y.axes.Up {
			y.setUp(up)
		}
	}
}

func (y *Eyes) level() viewsetup.Level {
	y.frame.mu.Lock()
	defer y.frame.mu.Unlock()
	up := y.boardFromAxes.Inverse().Mul(y.boardFromEyes.Rotation).Rotate(geom.Up)
	return viewsetup.Level{Board: y.name, Axes: y.axes.String(), Up: store.VecList(up)}
}
