// Package lh2 decodes Lighthouse 2.0: hits, each with its channel and its offset
// in the rotor's turn, into sweeps of one plane of one station.
//
// The light does not say which plane made a hit. Of two hits on a diode in one turn, the earlier is plane 0.
// Later hits go to the plane whose last angle is on their side, for as long as the board could not have
// crossed over (at 3 m/s, half a metre from the station). A lone sweep that could be either is dropped.
//
// A sweep is complete when every diode is hit, or 0.5 ms after its last hit. Within 2 s of a reflection it
// waits until the other plane is due, and after darkness for the end of the turn.
//
// A station is used from its second turn, and each hit must then agree with its rotor's timing. Of two on
// one channel, the first keeps it. Until its info block comes, a station is taken for the one last seen on
// its channel. One replaces another only when the ids of both are known.
package lh2

import (
	"math"
	"time"

	"trackd/internal/decode/reorder"
	"trackd/internal/decode/sink"
	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/timing"
)

const (
	// A rotor's zero comes within this of its due time, and 100 ppm of the time since.
	zeroTolerance = 50 * time.Microsecond
	// An unknown station waits this long for the expected ones to take their places.
	courtesy = 500 * time.Millisecond
)

// HitCounts is what L2 lines have shown, by channel - 1: hits of a station for
// which there was no index, and of a second station on one channel.
type HitCounts struct{ SpareHits, SharedHits [lighthouse.Channels]uint64 }

// Decoder follows all sixteen channels, and gives up to MaxStations of them an index and a rotor.
type Decoder struct {
	HitCounts
	out      *sink.Sink
	queue    reorder.Queue[crossing]
	channels [lighthouse.Channels]channel
	rotors   [lighthouse.MaxStations]rotor
}

// channel is what is known of the station on one.
type channel struct {
	station  sink.Station
	expected bool   // it is remembered, or surveyed
	rotor    *rotor // nil unless it is in use
	period   time.Duration

	// The rotor's latest zero, and that of hits which did not keep its rhythm.
	zeroAt, rivalAt time.Duration
	rivalTurns      int
	shared          bool          // both rhythms have been seen together
	firstAt         time.Duration // of the rhythm
}

// New returns a Decoder that delivers to out.
func New(out *sink.Sink) *Decoder {
	d := &Decoder{out: out, queue: reorder.New[crossing](reorder.Light, &out.Drops)}
	for i := range d.channels {
		c := &d.channels[i]
		c.station.Info, c.period = bareInfo(i+1), timing.Duration(lighthouse.TurnTicks(i+1)/lighthouse.RotorClockHz)
	}
	d.Restart()
	return d
}

// bareInfo is what is known of a 2.0 station by its light alone.
func bareInfo(channel int) lighthouse.Info {
	return lighthouse.Info{Channel: channel, Optics: lighthouse.TypicalV2}
}

// Restart forgets the rotors' rhythms, which the new clock does not share.
func (d *Decoder) Restart() {
	for i := range d.channels {
		c := &d.channels[i]
		c.zeroAt, c.rivalAt, c.shared = timing.Never, timing.Never, false
	}
}

// Hit takes an L2 line, which came when the stream had reached now.
func (d *Decoder) Hit(m *device.Message, now time.Duration) {
	phaseRad := 2 * math.Pi * m.Values[0] / lighthouse.TurnTicks(m.Channel)
	d.queue.Push(m.At, now, crossing{m.At, phaseRad, m.Index, m.Channel})
}

// Advance decodes the light that no late line can precede any more.
func (d *Decoder) Advance(now time.Duration) {
	if d.queue.Newest == 0 {
		return
	}
	horizon := d.queue.Horizon(now)
	for d.queue.Due(horizon) {
		d.take(d.queue.Pop())
	}
	for i := range d.rotors {
		d.rotors[i].advance(horizon)
	}
}

func (d *Decoder) take(hit crossing) {
	c := &d.channels[hit.channel-1]
	d.out.Announce()
	zeroAt := hit.at - time.Duration(float64(c.period)*hit.phaseRad/(2*math.Pi))
	switch {
	case !d.out.Board.Has(hit.diode):
		d.out.Drops[device.DropUnknownDiode]++
	case !c.keepsRhythm(zeroAt):
		d.out.Drops[device.DropStrayPulse]++
		if c.shared {
			d.SharedHits[hit.channel-1]++
		}
	case !d.out.Stations.Admit(lighthouse.V2, hit.at):
		d.out.Drops[device.DropSpareStation]++
	case c.rotor != nil || d.assignIndex(c):
		c.rotor.add(hit, zeroAt)
	default:
		d.out.Drops[device.DropSpareStation]++
	}
}

// keepsRhythm reports whether a hit is of this channel's station. It takes two
// turns to set up a rhythm, so a misread channel or offset is never believed.
// Of two stations on one channel, the first keeps it.
func (c *channel) keepsRhythm(zeroAt time.Duration) bool {
	const rivalProof = 3
	if c.agree(zeroAt, c.zeroAt) {
		c.zeroAt = zeroAt
		c.shared = c.rivalTurns >= rivalProof && zeroAt-c.rivalAt < sink.Tenure
		return true
	}
	if !c.agree(zeroAt, c.rivalAt) {
		c.rivalTurns = 0
	} else if zeroAt-c.rivalAt > c.period/2 {
		c.rivalTurns++
	}
	c.rivalAt = zeroAt
	silence := zeroAt - c.zeroAt
	if c.rivalTurns == 0 || silence < 2*rivalProof*c.period || c.shared && silence < sink.Tenure {
		return false
	}
	c.zeroAt, c.firstAt, c.rivalAt, c.rivalTurns, c.shared = zeroAt, zeroAt, timing.Never, 0, false
	return true
}

// agree reports whether a zero is a whole number of turns after an earlier one.
func (c *channel) agree(zeroAt, earlier time.Duration) bool {
	since := zeroAt - earlier
	return since < sink.Tenure && (since-since.Round(c.period)).Abs() < zeroTolerance+since/10_000
}
