package decode

import (
	"math"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

const (
	// slot is the time from one sync flash to the next: half a turn of a rotor.
	slot         = time.Second / device.FrameRateHz
	rotorRadPerS = math.Pi * device.FrameRateHz
	// fieldDeg bounds a station's field of view, to either side. It is sold as
	// 60°. Real hits reach 65°, and real strays gather beyond 80°.
	fieldDeg      = 70
	firstHitDelay = slot * (90 - fieldDeg) / 180
	lastHitDelay  = slot - firstHitDelay
)

// angleAt is the timing formula, for a hit delayS after the start of its flash:
//
//	axis 0: 90° - ω delay        axis 1: ω delay - 90°
func angleAt(axis int, delayS float64) float64 {
	if axis == 0 {
		return math.Pi/2 - rotorRadPerS*delayS
	}
	return rotorRadPerS*delayS - math.Pi/2
}

// delayAt undoes angleAt.
func delayAt(axis int, angleRad float64) time.Duration {
	if axis == 0 {
		angleRad = -angleRad
	}
	return timing.Duration((math.Pi/2 + angleRad) / rotorRadPerS)
}

// deliverSweep hands d.sweep to the handler, no earlier than the sweep before it.
func (d *Decoder) deliverSweep() {
	s := &d.sweep
	d.sweepAt = max(d.sweepAt, s.At)
	s.At = d.sweepAt
	if !s.Repeat {
		d.counts.Sweeps[s.Station]++
	}
	d.announce()
	d.handler.Sweep(s)
}

// decodedSweep reads an SW line. The sweep is known at its last hit.
func (d *Decoder) decodedSweep(m *device.Message) {
	if !d.admits(lighthouse.V1, m.At) {
		d.drop(device.DropSpareStation)
		return
	}
	d.announce()
	d.sweep = sensor.Sweep{Station: m.Index, Axis: m.Axis, Hits: d.hitBuffer[:0]}
	for diode := 0; m.Seen>>diode != 0; diode++ {
		switch {
		case m.Seen&(1<<diode) == 0:
		case !d.description.has(diode):
			d.drop(device.DropUnknownDiode)
		case math.Abs(angleAt(m.Axis, m.Values[diode]/m.ClockHz)) > fieldDeg*geom.Degree:
			d.drop(device.DropStrayPulse)
		default:
			delayS := m.Values[diode] / m.ClockHz
			hit := sensor.Hit{At: m.At + timing.Duration(delayS), Diode: diode, AngleRad: angleAt(m.Axis, delayS)}
			d.sweep.Hits, d.sweep.At = append(d.sweep.Hits, hit), max(d.sweep.At, hit.At)
		}
	}
	if len(d.sweep.Hits) > 0 {
		d.deliverSweep()
	}
}
