package sim

import (
	"encoding/hex"
	"math"
	"slices"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// rawFirmware prints the raw dialect.
type rawFirmware struct {
	scene      *Scene
	out        *outbox
	sensors    *sensors
	nextHelloS float64
}

func newRawFirmware(scene *Scene, out *outbox) *rawFirmware {
	const beforeAnyPulseS = -1e-6
	f := &rawFirmware{scene: scene, out: out, sensors: newSensors(scene), nextHelloS: 1}
	f.describe(beforeAnyPulseS)
	return f
}

// describe prints the lines that say what the board and the room are.
func (f *rawFirmware) describe(atS float64) {
	wire := &f.scene.Wire
	upS := int(float64(wire.StartTick)/wire.ClockHz + atS)
	hello := f.out.line(atS, "HI").whole(1, wire.ClockHz).word(wire.Profile)
	hello.text.Key("up=", int64(upS)).Key("dropped=", int64(f.out.dropped))
	if wire.Checksums {
		hello.word("sum=1")
	}
	if diodes := f.scene.Diodes.NominalM; !slices.Equal(diodes, vrduinoDiodesM) {
		for i, p := range diodes {
			f.out.line(atS, "DI").whole(float64(i)).decimal(4, 1e3*p.X, 1e3*p.Y, 1e3*p.Z)
		}
	}
	if declared := f.scene.IMU.Declared; declared != nil {
		f.out.line(atS, "IX").pose(declared, 1e3)
	}
	for i := range f.scene.Stations {
		station := &f.scene.Stations[i]
		if wire.Format != PulseLines && !station.Foreign && !anyContains(station.Hidden, duration(max(atS, 0))) {
			f.out.line(atS, "OX").station(station).word(hex.EncodeToString(infoBlock(&station.Info)))
		}
		if station.Survey != nil {
			f.out.line(atS, "ST").station(station).pose(station.Survey, 1)
		}
	}
}

func (d *draft) pose(pose *geom.Pose, unitsPerM float64) {
	p, q := pose.Position.Scale(unitsPerM), pose.Rotation
	d.decimal(7, p.X, p.Y, p.Z, q.X, q.Y, q.Z, q.W)
}

// station adds what the raw dialect calls it.
func (d *draft) station(s *Station) *draft {
	switch {
	case s.Version2:
		d.text.Key("c", int64(s.channel()))
		return d
	case s.Follower:
		return d.word("1")
	default:
		return d.word("0")
	}
}

// tick returns the board's counter at that second of the run.
func (f *rawFirmware) tick(atS float64) float64 {
	return float64(f.scene.Wire.StartTick + uint32(int64(math.Round(atS*f.scene.Wire.ClockHz))))
}

func (f *rawFirmware) light(s *shine) {
	switch f.scene.Wire.Format {
	case SweepLines:
		f.sweep(s)
	case CodedLines:
		f.coded(s)
	default:
		f.sensors.receive(s.flashes)
		f.sensors.receive(s.hits)
	}
}

// coded prints an L2 line for each hit of a 2.0 station.
func (f *rawFirmware) coded(s *shine) {
	station := &f.scene.Stations[s.station]
	for _, p := range s.hits {
		offsetS := p.centreS() - s.flashS
		if station.Version2 && offsetS >= 0 && offsetS < station.turnS() {
			line := f.out.measurement(p.endS(), "L2").whole(f.tick(p.centreS()), float64(p.diode))
			line.whole(float64(station.channel()), offsetS*lighthouse.RotorClockHz)
		}
	}
}

// sweep prints an SW line, which has room for one hit a diode.
func (f *rawFirmware) sweep(s *shine) {
	station := &f.scene.Stations[s.station]
	if len(s.hits) == 0 || station.Foreign {
		return
	}
	line := f.out.measurement(s.flashS+slotS, "SW").whole(f.tick(s.flashS)).station(station).whole(float64(s.axis))
	for diode := range f.scene.Diodes.NominalM {
		if i := slices.IndexFunc(s.hits, func(p pulse) bool { return p.diode == diode }); i >= 0 {
			line.decimal(1, (s.hits[i].centreS()-s.flashS)*f.scene.Wire.ClockHz)
		} else {
			line.word("-")
		}
	}
}

func (f *rawFirmware) sample(r reading) {
	g, a := r.gyroRadPerS.Scale(1e3/geom.Degree), r.accelMPerS2.Scale(1e3)
	f.out.measurement(r.atS, "IM").whole(f.tick(r.atS), g.X, g.Y, g.Z, a.X, a.Y, a.Z)
}

func (f *rawFirmware) endSlot(endS float64) {
	if f.scene.Wire.Format == PulseLines {
		for _, p := range f.sensors.endedBy(endS) {
			f.out.measurement(p.endS(), "PU").whole(f.tick(p.startS), float64(p.diode), p.widthS*f.scene.Wire.ClockHz)
		}
	}
	if f.nextHelloS < endS {
		f.describe(f.nextHelloS)
		f.nextHelloS++
	}
}
