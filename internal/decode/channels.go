package decode

import (
	"math"
	"time"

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

// channels is light for Lighthouse 2.0. It follows all sixteen channels, and
// gives up to MaxStations of them an index and a spinner.
type channels struct {
	d        *Decoder
	queue    reorder[channelHit]
	all      [lighthouse.Channels]channel
	spinners [lighthouse.MaxStations]spinner
}

// channelHit is an L2 line.
type channelHit struct {
	crossing
	channel int
}

// channel is what is known of the station on one.
type channel struct {
	station  Station
	expected bool     // it is remembered, or surveyed
	spinner  *spinner // nil unless it is in use
	period   time.Duration

	// The rotor's latest zero, and that of hits which did not keep its rhythm.
	zeroAt, rivalAt time.Duration
	rivalTurns      int
	shared          bool          // both rhythms have been seen together
	firstAt         time.Duration // of the rhythm
}

func (cs *channels) init(d *Decoder) {
	cs.d, cs.queue = d, newReorder[channelHit](maxQueuedPulses, pulseTemper)
	for i := range cs.all {
		c := &cs.all[i]
		c.station.Info, c.period = bareInfo(i+1), timing.Duration(lighthouse.TurnTicks(i+1)/lighthouse.RotorClockHz)
	}
	cs.restart()
}

// bareInfo is what a 2.0 station's light alone tells.
func bareInfo(channel int) lighthouse.Info {
	return lighthouse.Info{Channel: channel, Optics: lighthouse.Optics{Generation: lighthouse.V2}}
}

// restart forgets the rotors' rhythms, which the new clock does not share.
func (cs *channels) restart() {
	for i := range cs.all {
		c := &cs.all[i]
		c.zeroAt, c.rivalAt, c.shared = timing.Never, timing.Never, false
	}
}

func (cs *channels) queueHit(m *device.Message) {
	hit := channelHit{crossing{m.At, 2 * math.Pi * m.Values[0] / lighthouse.TurnTicks(m.Channel), m.Index}, m.Channel}
	if reason, ok := cs.queue.push(m.At, cs.d.newest, hit); !ok {
		cs.d.drop(reason)
	}
}

func (cs *channels) advance(now time.Duration) {
	if cs.queue.newest > 0 {
		cs.advanceTo(cs.queue.horizon(now))
	}
}

// advanceTo decodes the light up to a time before which no more is expected.
func (cs *channels) advanceTo(horizon time.Duration) {
	for cs.queue.due(horizon) {
		cs.take(cs.queue.pop())
	}
	for i := range cs.spinners {
		cs.spinners[i].advance(horizon)
	}
}

func (cs *channels) take(hit channelHit) {
	d, c := cs.d, &cs.all[hit.channel-1]
	d.announce()
	zeroAt := hit.at - time.Duration(float64(c.period)*hit.phaseRad/(2*math.Pi))
	switch {
	case !d.description.has(hit.diode):
		d.drop(device.DropUnknownDiode)
	case !c.keepsRhythm(zeroAt):
		d.drop(device.DropStrayPulse)
		if c.shared {
			d.counts.SharedHits[hit.channel-1]++
		}
	case !d.admits(lighthouse.V2, hit.at):
		d.drop(device.DropSpareStation)
	case c.spinner != nil || cs.seat(c):
		c.spinner.add(hit.crossing, zeroAt)
	default:
		d.drop(device.DropSpareStation)
	}
}

// keepsRhythm reports whether a hit is of this channel's station. It takes two
// turns to set up a rhythm, so a misread channel or offset is never believed.
// Of two stations on one channel, the first keeps it.
func (c *channel) keepsRhythm(zeroAt time.Duration) bool {
	const rivalProof = 3
	if c.agree(zeroAt, c.zeroAt) {
		c.zeroAt = zeroAt
		c.shared = c.rivalTurns >= rivalProof && zeroAt-c.rivalAt < tenure
		return true
	}
	if !c.agree(zeroAt, c.rivalAt) {
		c.rivalTurns = 0
	} else if zeroAt-c.rivalAt > c.period/2 {
		c.rivalTurns++
	}
	c.rivalAt = zeroAt
	silence := zeroAt - c.zeroAt
	if c.rivalTurns == 0 || silence < 2*rivalProof*c.period || c.shared && silence < tenure {
		return false
	}
	c.zeroAt, c.firstAt, c.rivalAt, c.rivalTurns, c.shared = zeroAt, zeroAt, timing.Never, 0, false
	return true
}

// agree reports whether a zero is a whole number of turns after an earlier one.
func (c *channel) agree(zeroAt, earlier time.Duration) bool {
	since := zeroAt - earlier
	return since < tenure && (since-since.Round(c.period)).Abs() < zeroTolerance+since/10_000
}
