package sink

import (
	"cmp"
	"math/bits"
	"reflect"
	"slices"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// Description merges a board's profile with what its HI, DI, IX and HX lines say.
type Description struct {
	// Usable has a bit for each diode whose position the handler knows.
	Usable uint32
	// UnknownProfile is the name in the HI line, if no profile has it.
	UnknownProfile string

	profile string
	greeted bool // profile is from a HI line
	stated  stated

	changed bool        // perhaps, since it was merged
	merged  board.Board // as last announced
}

// stated is what a board has said of itself.
type stated struct {
	serial                             string
	gyroRangeRadPerS, accelRangeMPerS2 float64 // or 0
	diodesM                            [board.MaxDiodes]geom.Vec
	given                              uint32    // bit i: diodesM[i] is from a DI line
	boardFromIMU, boardFromHead        geom.Pose // or zero, which is no pose
}

// Update takes one of those lines.
func (d *Description) Update(m *device.Message) {
	s, before := &d.stated, d.stated
	switch m.Kind {
	case device.KindHello:
		// Another board: the old one's lines do not describe it.
		if d.greeted && (m.Profile != d.profile || m.Serial != s.serial) {
			*s = stated{}
		}
		d.changed = d.changed || m.Profile != d.profile
		d.profile, d.greeted, s.serial = m.Profile, true, m.Serial
		s.gyroRangeRadPerS, s.accelRangeMPerS2 = m.Values[0]*geom.Degree, m.Values[1]*board.GravityMPerS2
	case device.KindDiode:
		s.diodesM[m.Index], s.given = geom.VecOf(m.Values[:3]).Scale(1e-3), s.given|1<<m.Index
	case device.KindIMUPose:
		s.boardFromIMU = m.Pose(1e-3)
	default:
		s.boardFromHead = m.Pose(1e-3)
	}
	d.changed = d.changed || *s != before
}

func (d *Description) announce(h Handler) {
	next, missing := d.merge()
	d.changed = false
	if reflect.DeepEqual(next, d.merged) {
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
	s := &d.stated
	b.Serial, b.BoardFromHead, b.HasHead = s.serial, s.boardFromHead, s.boardFromHead != geom.Pose{}
	b.IMU.BoardFromIMU = cmp.Or(s.boardFromIMU, b.IMU.BoardFromIMU)
	b.IMU.GyroRangeRadPerS = cmp.Or(s.gyroRangeRadPerS, b.IMU.GyroRangeRadPerS)
	b.IMU.AccelRangeMPerS2 = cmp.Or(s.accelRangeMPerS2, b.IMU.AccelRangeMPerS2)
	inherited := b.DiodesM
	if bits.OnesCount32(s.given) >= board.MinDiodes {
		inherited = nil
	}
	b.DiodesM = make([]geom.Vec, max(len(inherited), bits.Len32(s.given)))
	copy(b.DiodesM, inherited)
	for i := range b.DiodesM {
		if s.given&(1<<i) != 0 {
			b.DiodesM[i] = s.diodesM[i]
		} else if i >= len(inherited) {
			missing |= 1 << i
		}
	}
	return b, missing
}

// Has reports whether a diode is usable.
func (d *Description) Has(diode int) bool { return d.Usable&(1<<diode) != 0 }
