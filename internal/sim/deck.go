package sim

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
)

const (
	deckClockHz = lighthouse.RotorClockHz
	// A frame of twelve bytes takes this long at 230400 baud.
	deckFrameS = 120.0 / 230400
	// The gateware compares the codes of pulses that start less than this apart.
	deckCompareTicks = 4096
	// Codes that fit several channels mostly read as this one, with a data bit of 1.
	deckAnyChannel = 16
)

// OnDeck returns the scene as the bytes of a Lighthouse deck, which has four diodes and no IMU.
func (s Scene) OnDeck() Scene {
	s.IMU, s.Wire.Format, s.Wire.Profile, s.Wire.ClockHz = IMU{}, DeckBytes, board.Deck, deckClockHz
	s.Wire.StartTick %= 1 << 23 // Its counter has 24 bits, and a replay counts wraps from the first light.
	return s
}

// deckFrame is one pulse, and what its light says.
type deckFrame struct {
	pulse
	channel int // 0 for light with no code
	data    byte
	offset  float64 // in ticks
	code    uint32  // the bits that the sensor latched
}

// deckFirmware labels pulses as the deck's gateware V6 does.
type deckFirmware struct {
	scene   *Scene
	out     *outbox
	sensors *sensors
	random  random
	coded   []deckFrame // 2.0 hits that have yet to end

	last        deckFrame
	lastChannel int // that the last frame was given
	nextSyncS   float64
	idleS       float64 // when the wire is free
}

func newDeckFirmware(scene *Scene, out *outbox) *deckFirmware {
	return &deckFirmware{scene: scene, out: out, sensors: newSensors(scene), random: newRandom(^scene.Seed, wireStream)}
}

func (f *deckFirmware) sample(reading) {}

func (f *deckFirmware) light(s *shine) {
	station := &f.scene.Stations[s.station]
	if !station.Version2 {
		f.sensors.receive(s.flashes)
		f.sensors.receive(s.hits)
		return
	}
	bits := lighthouse.Frame(infoBlock(&station.Info))
	turn := int(math.Round((s.flashS - station.flashS(0)) / (station.flashS(2) - station.flashS(0))))
	for _, p := range s.hits {
		p.startS = p.centreS() // The station's terms were measured against the stamp, so that is the crossing.
		offset := (p.startS - s.flashS) * deckClockHz
		data := byte(bits[(turn+station.FirstBit)%len(bits)] - lighthouse.Bit0)
		f.coded = append(f.coded, deckFrame{p, station.channel(), data, offset, 0})
		f.sensors.receive([]pulse{p})
	}
}

func (f *deckFirmware) endSlot(endS float64) {
	ended := f.sensors.endedBy(endS)
	slices.SortStableFunc(ended, func(a, b pulse) int { return cmp.Compare(a.endS(), b.endS()) })
	for _, p := range ended {
		f.syncUntil(p.endS())
		frame := deckFrame{pulse: p}
		if i := slices.IndexFunc(f.coded, func(c deckFrame) bool { return c.pulse == p }); i >= 0 {
			frame = f.coded[i]
		}
		// A 1.0 hit latches nothing, while longer light leaves noise.
		if frame.channel != 0 || p.widthS > 50e-6 {
			frame.code = 1 + f.random.Uint32N(1<<17-1)
		}
		f.send(frame)
	}
	f.syncUntil(endS)
	f.coded = slices.DeleteFunc(f.coded, func(c deckFrame) bool { return c.endS() < endS-slotS })
}

func (f *deckFirmware) syncUntil(atS float64) {
	for ; f.nextSyncS < atS; f.nextSyncS += 0.5 {
		f.transmit(f.nextSyncS).text = bytes.Repeat([]byte{0xFF}, 12)
	}
}

// transmit starts a frame, which reaches the host when those before it have.
func (f *deckFirmware) transmit(atS float64) *draft {
	f.idleS = max(f.idleS, atS) + deckFrameS
	return f.out.line(f.idleS, "")
}

// label finds a frame's channel as the gateware does, from its code and that of the frame before.
func (f *deckFirmware) label(frame deckFrame) deckFrame {
	ticks := (frame.startS - f.last.startS) * deckClockHz
	// Codes that are close fit many channels: nearly always at 8 ticks, 31 % of the time at 24 and 1 % at 48.
	// Which they are depends on the codes alone, so it is the same in every turn at rest.
	chance := newRandom(uint64(frame.offset/4), wireStream)
	switch {
	case ticks < 0 || ticks >= deckCompareTicks:
		frame.channel = 0
	case frame.code == 0 && f.last.code == 0:
		frame.channel, frame.data = deckAnyChannel, 1
	case frame.channel != f.last.channel || frame.channel == 0:
		frame.channel = 0
	case chance.chance(math.Exp(-ticks * ticks / 490)):
		frame.channel, frame.data, frame.offset = deckAnyChannel-chance.IntN(4)/3, 1, chance.between(4, 1<<19-4)
	}
	if frame.channel == 0 || frame.channel == f.lastChannel { // An offset is looked up only when the channel changes.
		frame.offset = 0
	}
	return frame
}

func (f *deckFirmware) send(light deckFrame) {
	frame := f.label(light)
	f.last, f.lastChannel = light, frame.channel
	head := byte(0xFC)
	if frame.channel != 0 {
		head = byte(frame.channel-1)<<3 | frame.data<<2
	}
	d := f.transmit(frame.endS())
	width := uint16(int64(frame.widthS * deckClockHz)) // It wraps.
	d.text = binary.LittleEndian.AppendUint16(append(d.text, head|byte(frame.diode&3)), width)
	tick := f.scene.Wire.StartTick + uint32(int64(math.Round(frame.startS*deckClockHz)))
	for _, field := range [...]uint32{uint32(math.Round(frame.offset / 4)), frame.code, tick} {
		d.text = append(d.text, byte(field), byte(field>>8), byte(field>>16))
	}
}

// ending is what follows each line on the wire.
func (f Format) ending() string {
	if f == DeckBytes {
		return ""
	}
	return "\n"
}
