package sink

import (
	"math/bits"
	"slices"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// Description merges a board's profile with its DI and IX lines.
type Description struct {
	// Usable has a bit for each diode whose position the handler knows.
	Usable uint32
	// UnknownProfile is the name in the HI line, if no profile has it.
	UnknownProfile string

	profile      string
	greeted      bool // profile is from a HI line
	diodesM      [board.MaxDiodes]geom.Vec
	given        uint32 // bit i: diodesM[i] is from a DI line
	boardFromIMU geom.Pose
	hasIMUPose   bool

	changed bool        // perhaps, since it was merged
	merged  board.Board // as last announced
}

// Update takes a HI, DI or IX line.
func (d *Description) Update(m *device.Message) {
	switch m.Kind {
	case device.KindHello:
		if m.Profile != d.profile {
			if d.greeted { // another board: the old one's lines do not describe it
				d.given, d.hasIMUPose = 0, false
			}
			d.profile, d.changed = m.Profile, true
		}
		d.greeted = true
	case device.KindDiode:
		position, bit := geom.VecOf(m.Values[:3]).Scale(1e-3), uint32(1)<<m.Index
		d.changed = d.changed || d.given&bit == 0 || position != d.diodesM[m.Index]
		d.diodesM[m.Index], d.given = position, d.given|bit
	default:
		pose := m.Pose(1e-3)
		d.changed = d.changed || !d.hasIMUPose || pose != d.boardFromIMU
		d.boardFromIMU, d.hasIMUPose = pose, true
	}
}

func (d *Description) announce(h Handler) {
	next, missing := d.merge()
	d.changed = false
	if next.Profile == d.merged.Profile && next.IMU == d.merged.IMU && slices.Equal(next.DiodesM, d.merged.DiodesM) {
		return
	}
	d.merged = next
	h.Board(&next)
	// The handler may have replaced the diodes with the user's own.
	if !slices.Equal(next.DiodesM, d.merged.DiodesM) {
		missing = 0
	}
	d.Usable = uint32(1<<min(len(next.DiodesM), board.MaxDiodes)-1) &^ missing
}

// merge returns the board, and the diodes that are numbered among the DI lines
// but lack one. Too few DI lines to make a board only amend the profile's.
func (d *Description) merge() (b board.Board, missing uint32) {
	b, known := board.Profile(d.profile)
	d.UnknownProfile = ""
	if !known {
		d.UnknownProfile = d.profile
	}
	if d.hasIMUPose {
		b.IMU.BoardFromIMU = d.boardFromIMU
	}
	inherited := b.DiodesM
	if bits.OnesCount32(d.given) >= board.MinDiodes {
		inherited = nil
	}
	b.DiodesM = make([]geom.Vec, max(len(inherited), bits.Len32(d.given)))
	copy(b.DiodesM, inherited)
	for i := range b.DiodesM {
		if d.given&(1<<i) != 0 {
			b.DiodesM[i] = d.diodesM[i]
		} else if i >= len(inherited) {
			missing |= 1 << i
		}
	}
	return b, missing
}

// Has reports whether a diode is usable.
func (d *Description) Has(diode int) bool { return d.Usable&(1<<diode) != 0 }
