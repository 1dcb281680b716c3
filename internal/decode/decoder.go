package decode

import (
	"time"

	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// Options configures a Decoder.
type Options struct {
	// Assume lists remembered stations, the likeliest first. A station seen in
	// pulses or L2 lines is taken for one of them until its own info block is heard.
	Assume []lighthouse.Info
}

// Decoder turns one board's messages into calls of a Handler. It allocates
// only when the board's description changes or a new station is heard.
type Decoder struct {
	handler Handler
	counts  Counts

	description description
	stations    stations
	imu         reorder[sensor.IMUSample]
	light       light
	channels    channels
	stock       stock

	generation lighthouse.Generation
	litAt      time.Duration // by a station of that generation

	newest    time.Duration // of any message
	sweep     sensor.Sweep
	sweepAt   time.Duration
	hitBuffer [sensor.MaxHits]sensor.Hit
}

// New returns a Decoder at the start of a stream.
func New(h Handler, options Options) *Decoder {
	d := &Decoder{handler: h, litAt: timing.Never, description: newDescription(), imu: newReorder[sensor.IMUSample](maxQueuedIMU, imuTemper)}
	d.light = newLight(d)
	d.channels.init(d)
	for _, info := range options.Assume {
		if info.Channel != 0 {
			d.channels.expect(info)
		} else if len(d.stations.remembered) < maxRemembered {
			d.stations.remembered = append(d.stations.remembered, lighthouse.NewSignature(info))
		}
	}
	return d
}

// Handle decodes one message. A nil message does nothing, so the result of
// Parser.Parse can be passed as it is.
func (d *Decoder) Handle(m *device.Message) {
	if m == nil {
		return
	}
	if m.Held != nil {
		d.Handle(m.Held)
	}
	if m.Restart {
		d.restart()
	}
	d.newest = max(d.newest, m.At)
	switch m.Kind {
	case device.KindIMU:
		d.queueIMU(m)
		d.release()
	case device.KindPulse:
		d.light.queuePulse(m)
		d.release()
	case device.KindHit:
		d.channels.queueHit(m)
		d.release()
	case device.KindSweep:
		d.decodedSweep(m)
	case device.KindHello, device.KindDiode, device.KindIMUPose:
		d.description.update(m)
	case device.KindInfo:
		d.infoLine(m)
	case device.KindStationPose:
		d.surveyLine(m)
	default:
		d.stockLine(m)
	}
}

// Expect adds stations that are known to be in the room, as Options.Assume does.
func (d *Decoder) Expect(infos []lighthouse.Info) {
	for _, info := range infos {
		if info.Channel != 0 {
			d.channels.expect(info)
		} else {
			d.light.promote(info)
		}
	}
}

// Flush delivers what was waiting for later lines. Call it at the end of a file.
func (d *Decoder) Flush() {
	d.releaseTicks()
	d.releaseIMU(forever)
	d.light.advanceTo(maxHorizon)
	d.channels.advanceTo(maxHorizon)
	if d.stations.changed {
		d.announce()
	}
}

func (d *Decoder) restart() {
	d.Flush()
	d.light.restart()
	d.channels.restart()
	d.stock = stock{}
	d.counts.Signs = Signs{}
	d.handler.Restart()
}

// release delivers what no late line can precede any more: the IMU first,
// because a pose waits for it.
func (d *Decoder) release() {
	d.releaseIMU(d.imu.horizon(d.imu.newest))
	d.light.advance(d.newest)
	d.channels.advance(d.newest)
}

// announce tells the handler what it must know before a measurement.
func (d *Decoder) announce() {
	if d.description.changed {
		d.description.announce(d.handler)
	}
	if d.stations.changed {
		d.stations.announce(d.handler)
	}
}

func (d *Decoder) drop(reason device.Drop) { d.counts.Drops[reason]++ }

func (d *Decoder) queueIMU(m *device.Message) {
	sample := sensor.IMUSample{
		At:          m.At,
		GyroRadPerS: geom.VecOf(m.Values[:3]).Scale(1e-3 * geom.Degree),
		AccelMPerS2: geom.VecOf(m.Values[3:6]).Scale(1e-3),
	}
	if reason, ok := d.imu.push(m.At, d.imu.newest, sample); !ok {
		d.drop(reason)
	}
}

func (d *Decoder) releaseIMU(horizon time.Duration) {
	for d.imu.due(horizon) {
		previous := d.imu.released
		if sample := d.imu.pop(); sample.At > previous {
			d.deliverIMU(sample)
		} else {
			d.drop(device.DropLate) // a line that came twice
		}
	}
}

func (d *Decoder) deliverIMU(sample sensor.IMUSample) {
	d.announce()
	d.counts.IMUSamples++
	d.handler.IMU(sample)
}

func (d *Decoder) infoLine(m *device.Message) {
	info, ok := lighthouse.ParseInfo(m.Block)
	if !ok || (info.Channel == 0) != (m.Channel == 0) {
		d.drop(device.DropBadInfoBlock)
		return
	}
	d.counts.InfoBlocks++
	if m.Channel != 0 {
		d.channels.hear(m.Channel, info)
	} else if d.generation == lighthouse.V1 {
		d.stations.setInfo(m.Index, info, false)
	}
}

func (d *Decoder) surveyLine(m *device.Message) {
	if pose := poseOf(m.Values[:7], 1); m.Channel != 0 {
		d.channels.survey(m.Channel, pose)
	} else if d.generation == lighthouse.V1 {
		d.stations.survey(m.Index, pose)
	}
}

// admits reports whether light of that generation may be used, and notes that it
// was. The two disturb each other, so the first to come keeps the room until it
// has been gone for a while.
func (d *Decoder) admits(generation lighthouse.Generation, at time.Duration) bool {
	if generation != d.generation {
		if at-d.litAt < tenure {
			return false
		}
		d.generation = generation
		d.channels.unseat()
		d.light.beacons = [2]beacon{{index: 0}, {index: 1}}
		d.stations.now, d.stations.changed = [lighthouse.MaxStations]Station{}, true
	}
	d.litAt = at
	return true
}

// poseOf reads x y z qx qy qz qw.
func poseOf(v []float64, metresPerUnit float64) geom.Pose {
	return geom.Pose{
		Position: geom.VecOf(v).Scale(metresPerUnit),
		Rotation: geom.Quat{X: v[3], Y: v[4], Z: v[5], W: v[6]}.Unit(),
	}
}
