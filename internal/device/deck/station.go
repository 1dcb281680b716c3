package deck

import (
	"math"

	"trackd/internal/model/lighthouse"
)

// A rotor's zero is a whole number of turns after the last, within this many ticks.
const zeroTicks = 100

// station follows the rotor on one channel, and the info block that its turns spell out.
type station struct {
	zeros [2]int64 // the latest, believed or not
	bitAt int64    // the zero of the turn that gave the latest bit
	ootx  lighthouse.OOTX
}

// keepsRhythm reports whether a zero fits either of the last two. Some offsets are wrong.
func (s *station) keepsRhythm(zero int64, turnTicks float64) (ok bool) {
	for _, earlier := range s.zeros {
		ok = ok || earlier != 0 && math.Abs(math.Remainder(float64(zero-earlier), turnTicks)) <= zeroTicks
	}
	s.zeros = [2]int64{zero, s.zeros[0]}
	return ok
}

// hear takes the data bit of the turn with that zero, and returns the info block
// if it is now whole. Many turns are missed, so it is merged from several repeats.
func (s *station) hear(zero int64, turnTicks float64, data lighthouse.Bit) (block []byte) {
	turns := int(math.Round(float64(zero-s.bitAt) / turnTicks))
	if turns < 1 {
		return nil
	}
	s.bitAt, s.ootx.Usual = zero, lighthouse.Block2Bytes
	s.ootx.Skip(turns - 1)
	_, block = s.ootx.Push(data)
	return block
}
