package imuaxes

import (
	"math"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// Verdict says whether the IMU's axes fit the light. Until the board has moved
// they may be neither Agreed nor Wrong.
type Verdict struct {
	Agreed, Wrong bool
	Suggested     string // the imu_axes setting that fits, if only one does
	Mirrored      bool   // Suggested is a mirror image, which no setting mends
}

// mounting is one way for the IMU's axes to lie along the board's.
type mounting struct {
	name         string // as the imu_axes setting spells it
	boardFromIMU geom.Mat
	mirrored     bool // no chip is; firmware that negates one axis makes it so
}

// mountings lists all of them: 24 rotations and 24 mirror images.
var mountings = func() (all [48]mounting) {
	names := [6]board.Axis{"x", "y", "z", "-x", "-y", "-z"}
	found := all[:0]
	for code := range 6 * 6 * 6 {
		i, j, k := code/36, code/6%6, code%6
		x, y, z := names[i].Direction(), names[j].Direction(), names[k].Direction()
		if handedness := x.Cross(y).Dot(z); handedness != 0 {
			name := string(names[i] + "," + names[j] + "," + names[k])
			found = append(found, mounting{name, geom.Mat{X: x, Y: y, Z: z}.T(), handedness < 0})
		}
	}
	return all
}()

// ballot sums the objections to the axes in use, and to every other mounting.
type ballot struct {
	looks   float64
	moved   bool
	inUse   float64
	against [len(mountings)]float64
}

// vote adds a look. Older ones fade, but not while a board lies still and
// agrees: that says nothing new, and would wipe out what its motion showed.
func (b *ballot) vote(e *evidence, inUse geom.Mat) {
	const kept = 0.98
	objection := e.objection(inUse)
	moved := e.turned()
	if !moved && objection == 0 {
		return
	}
	b.moved = b.moved || moved
	b.looks, b.inUse = kept*b.looks+1, kept*b.inUse+objection
	for i := range mountings {
		b.against[i] = kept*b.against[i] + e.objection(mountings[i].boardFromIMU)
	}
}

// verdict finds the axes wrong if another mounting does far better, or if
// hardly a look agrees with them. It names that mounting once no other is close,
// and never from one attitude, which some mounting fits by luck.
func (b *ballot) verdict() Verdict {
	const enough, clearLead = 3, 1.5
	best, runnerUp := 0, math.Inf(1)
	for i := range b.against {
		if b.weight(i) < b.weight(best) {
			best = i
		}
	}
	for i := range b.against {
		if i != best {
			runnerUp = min(runnerUp, b.weight(i))
		}
	}
	outdone := b.inUse >= enough && b.against[best] < b.inUse/4
	v := Verdict{
		Wrong:  outdone || b.inUse >= 2*enough && b.inUse > 0.7*b.looks,
		Agreed: b.looks >= 2*enough && b.inUse < 0.1*b.looks,
	}
	if outdone && b.moved && runnerUp > b.weight(best)+clearLead {
		v.Suggested, v.Mirrored = mountings[best].name, mountings[best].mirrored
	}
	v.Agreed = v.Agreed && !v.Wrong
	return v
}

// weight is the objection to a mounting, with a handicap for a mirror image,
// which is rare and often fits a flat board's other solution.
func (b *ballot) weight(i int) float64 {
	const handicap = 2
	if mountings[i].mirrored {
		return b.against[i] + handicap
	}
	return b.against[i]
}
