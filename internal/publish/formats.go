package publish

import (
	"slices"
	"strings"
	"time"

	"trackd/internal/publish/monado"
	"trackd/internal/publish/wire"
)

// encoder appends the datagram for a sample, or nothing if none is to be sent.
type encoder func(b []byte, s *wire.Sample) []byte

// format is one scheme of a send URL.
type format struct {
	name       string
	transport  transport
	port       int
	period     time.Duration // the default rate limit
	oneOnly    bool          // it has no way to tell boards apart
	needsFloor bool          // its consumer takes y for the height
	// configure reads the format's own keys into the send.
	configure func(s *send, q *query)
}

// transport is how a format reaches its consumers.
type transport int

const (
	datagrams transport = iota
	listens
	dials
)

// The formats that are not sent as datagrams.
const (
	formatVRPN   = "vrpn"
	formatCourse = "course"
	formatMonado = "monado"
)

var formats = []format{
	{name: "trackd", port: 9267, configure: func(s *send, _ *query) { s.encode = wire.AppendNative }},
	{name: "json", port: 9268, configure: func(s *send, _ *query) { s.encode = wire.AppendJSON }},
	{name: "opentrack", port: 4242, oneOnly: true, configure: configureOpentrack},
	{name: "vmt", port: 39570, needsFloor: true, configure: configureVMT},
	{name: "vmc", port: 39540, needsFloor: true, configure: configureVMC},
	{name: "freed", port: 40000, period: time.Second / 100, needsFloor: true, configure: configureFreeD},
	{name: "mavlink", port: 14580, period: time.Second / 40, oneOnly: true, configure: configureMAVLink},
	{name: formatVRPN, transport: listens, port: 3883, configure: configureVRPN},
	{name: formatCourse, transport: listens, port: 8081, oneOnly: true, configure: func(*send, *query) {}},
	{name: formatMonado, transport: dials, port: 4242, oneOnly: true, configure: configureMonado},
}

// Formats lists the schemes that a send URL may have.
func Formats() []string {
	names := make([]string, len(formats))
	for i, f := range formats {
		names[i] = f.name
	}
	return names
}

// whenUsable silences an encoder while there is no pose, for consumers that
// hold the last one they were sent.
func whenUsable(q *query, encode encoder) encoder {
	imuOnly := q.imuOnly()
	return func(b []byte, s *wire.Sample) []byte {
		if !s.Usable(imuOnly) {
			return b
		}
		return encode(b, s)
	}
}

func configureOpentrack(s *send, q *query) {
	s.encode = whenUsable(q, func(b []byte, sample *wire.Sample) []byte {
		return wire.AppendOpentrack(b, sample.View.ViewFromEyes)
	})
}

// configureVMT switches a device off whenever its position is unknown, since
// Virtual Motion Tracker would show the last one as valid for ever.
func configureVMT(s *send, q *query) {
	index := s.numbering(q, "index", 0, wire.VMTMaxIndex)
	kind, imuOnly := choose(q, "kind", "tracker", wire.VMTKinds), q.imuOnly()
	s.encode = func(b []byte, sample *wire.Sample) []byte {
		switch {
		case sample.State.HasPosition(), imuOnly && sample.State.HasOrientation():
			return wire.AppendVMT(b, index(sample), kind, sample.View.ViewFromEyes)
		case sample.Fixed, imuOnly:
			return wire.AppendVMT(b, index(sample), wire.VMTOff, sample.View.ViewFromEyes)
		}
		return b
	}
}

func configureVMC(s *send, q *query) {
	kind := choose(q, "kind", "tracker", wire.VMCKinds)
	s.encode = whenUsable(q, func(b []byte, sample *wire.Sample) []byte {
		return wire.AppendVMC(b, kind, sample.Board, sample.View.ViewFromEyes)
	})
}

func configureFreeD(s *send, q *query) {
	camera := s.numbering(q, "camera", 1, 255)
	s.encode = whenUsable(q, func(b []byte, sample *wire.Sample) []byte {
		return wire.AppendFreeD(b, byte(camera(sample)), sample.View.ViewFromEyes)
	})
}

func configureVRPN(s *send, q *query) {
	s.vrpn.Filter = s.filter
	s.vrpn.Raw = choose(q, "pose", "view", map[string]bool{"view": false, "raw": true})
	s.vrpn.ZUp = choose(q, "up", "y", map[string]bool{"y": false, "z": true})
	s.vrpn.IMUOnly = q.imuOnly()
}

// configureMonado takes the head from the key "board". A hand that no key gives
// is the board with that side in its name, or else the next that has no part.
func configureMonado(s *send, q *query) {
	const unsaid = -2
	choices := map[string]int{"": unsaid, "none": monado.NoBoard}
	for i, name := range s.boards {
		choices[name] = i
	}
	head, sides := s.filter.Board, [...]string{"left", "right"}
	hands := [...]int{choose(q, sides[0], "", choices), choose(q, sides[1], "", choices)}
	if slices.Contains(hands[:], head) || hands[0] >= 0 && hands[0] == hands[1] {
		q.fail("one board has two parts: give board (the head), left and right each its own, or none for a hand")
	}
	fill := func(suits func(name, side string) bool) {
		for hand, side := range sides {
			for i, name := range s.boards {
				if hands[hand] == unsaid && i != head && !slices.Contains(hands[:], i) && suits(strings.ToLower(name), side) {
					hands[hand] = i
				}
			}
		}
	}
	fill(strings.Contains)
	fill(func(string, string) bool { return true })
	s.monado = monado.Options{
		Head: head, Left: max(hands[0], monado.NoBoard), Right: max(hands[1], monado.NoBoard),
		Period: s.filter.Period, IMUOnly: q.imuOnly(), EyeHeightM: q.height("eye-height", monado.DefaultEyeHeightM),
	}
}
