// Package wire writes a pose in each consumer's format. Every function appends
// to the caller's buffer, and allocates nothing if that has room. The layouts
// are tabled in docs/outputs.md.
package wire

import (
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/view"
)

// MaxName is the most bytes in a board's name: what the native datagram holds.
const MaxName = 31

// MaxSize is more than any function here appends.
const MaxSize = 1280

// Sample is one board at one moment, as the outputs see it.
type Sample struct {
	nav.Estimate             // the raw pose, in the world frame
	View         view.Motion // the wearer's eyes, in the view frame

	Board   string // passes CheckName
	Index   int    // the board's place among the daemon's, from 0
	Session uint32 // changes when the daemon restarts
	Seq     uint64 // counts this board's samples in this session, from 1

	Ahead  time.Duration // how far Estimate has been predicted
	ReadAt time.Time     // when the bytes behind it reached the host
	Time   time.Time     // At, but for Ahead, on the host's clock: for streams only, and never repeated
	Fixed  bool          // the board has had a position in this session
}

// Usable reports whether the sample can go to a consumer that has no word for
// the state and takes every pose as true. Such a consumer may centre itself on
// the first, so an orientation alone does not do before the first position,
// unless imuOnly says that none is expected.
func (s *Sample) Usable(imuOnly bool) bool {
	return s.State.HasOrientation() && (s.Fixed || imuOnly)
}

// CheckName says why a board cannot have that name on the outputs, if so.
func CheckName(name string) error {
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) }
	if name == "" || len(name) > MaxName || !utf8.ValidString(name) || strings.ContainsFunc(name, unprintable) {
		return fmt.Errorf("board name %q: use 1 to %d bytes of printable text", name, MaxName)
	}
	return nil
}

// degrees returns view.Angles in degrees.
func degrees(q geom.Quat) (yaw, pitch, roll float64) {
	yaw, pitch, roll = view.Angles(q)
	return yaw / geom.Degree, pitch / geom.Degree, roll / geom.Degree
}
