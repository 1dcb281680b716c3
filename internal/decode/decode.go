// Package decode turns a board's messages into measurements in metres, radians
// and seconds. It hands each to one of three parts that do not know each other:
// lh1 for 1.0 pulses, lh2 for 2.0 hits, and stock for the course's sketch.
//
// Time is data here. Every time.Duration named At is stream time: the time
// that a replay prints.
package decode

import (
	"time"

	"trackd/internal/decode/lh1"
	"trackd/internal/decode/lh2"
	"trackd/internal/decode/reorder"
	"trackd/internal/decode/sink"
	"trackd/internal/decode/stock"
	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

type (
	// Handler receives what a Decoder finds.
	Handler = sink.Handler
	// Station is what the stream has told about one base station.
	Station = sink.Station
)

// Counts is what a Decoder has seen. No count ever falls.
type Counts struct {
	sink.Counts
	lh1.PulseCounts
	lh2.HitCounts
	stock.FrameCounts
	stock.Signs
	// UnknownProfile is the board's name in its HI line, if no profile has it.
	// It is the device's own text.
	UnknownProfile string
}

// Options configures a Decoder.
type Options struct {
	// Remembered lists remembered stations, the likeliest first. A station seen in
	// pulses or L2 lines is taken for one of them until its own info block is heard.
	Remembered []lighthouse.Info
}

// Decoder turns one board's messages into calls of a Handler. It allocates
// only when the board's description changes or a new station is heard.
type Decoder struct {
	out    *sink.Sink
	imu    reorder.Queue[sensor.IMUSample]
	lh1    *lh1.Decoder
	lh2    *lh2.Decoder
	stock  *stock.Decoder
	newest time.Duration // of any message
}

// New returns a Decoder at the start of a stream.
func New(h Handler, options Options) *Decoder {
	d := &Decoder{}
	d.out = sink.New(h, func() { d.lh1.Vacate(); d.lh2.Vacate() })
	d.imu = reorder.New[sensor.IMUSample](reorder.IMU, &d.out.Drops)
	d.lh1, d.lh2, d.stock = lh1.New(d.out), lh2.New(d.out), stock.New(d.out)
	d.Expect(options.Remembered)
	return d
}

// Expect adds stations that are known to be in the room, as Options.Remembered does.
func (d *Decoder) Expect(infos []lighthouse.Info) {
	for i, info := range infos {
		if info.Channel != 0 {
			d.lh2.Expect(info)
		}
		if info := infos[len(infos)-1-i]; info.Channel == 0 { // the likeliest last
			d.lh1.Remember(info)
		}
	}
}

// Counts returns what has been seen so far.
func (d *Decoder) Counts() Counts {
	return Counts{
		d.out.Counts, d.lh1.PulseCounts, d.lh2.HitCounts, d.stock.FrameCounts, d.stock.Signs, d.out.Board.UnknownProfile,
	}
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
		d.Flush()
		d.lh1.Restart()
		d.lh2.Restart()
		d.stock.Restart()
		d.out.Handler.Restart()
	}
	d.newest = max(d.newest, m.At)
	switch m.Kind {
	case device.KindIMU:
		gyro, accel := geom.VecOf(m.Values[:3]).Scale(1e-3*geom.Degree), geom.VecOf(m.Values[3:6]).Scale(1e-3)
		d.imu.Push(m.At, d.imu.Newest, sensor.IMUSample{At: m.At, GyroRadPerS: gyro, AccelMPerS2: accel})
		d.release(d.imu.Newest, d.newest)
	case device.KindPulse:
		d.lh1.Pulse(m, d.newest)
		d.release(d.imu.Newest, d.newest)
	case device.KindHit:
		d.lh2.Hit(m, d.newest)
		d.release(d.imu.Newest, d.newest)
	case device.KindSweep:
		d.lh1.Sweep(m)
	case device.KindHello, device.KindDiode, device.KindIMUPose, device.KindHeadPose:
		d.out.Board.Update(m)
	case device.KindInfo:
		d.infoLine(m)
	case device.KindStationPose:
		if m.Channel != 0 {
			d.lh2.Survey(m.Channel, m.Pose(1))
		} else if d.out.Stations.Generation == lighthouse.V1 {
			d.lh1.Survey(m.Index, m.Pose(1))
		}
	default:
		d.stock.Line(m)
	}
}

// Flush delivers what was waiting for later lines. Call it at the end of a file.
func (d *Decoder) Flush() {
	d.stock.Flush()
	d.release(reorder.Forever, reorder.Forever)
	if d.out.Stations.Changed {
		d.out.Announce()
	}
}

// release delivers what no late line can precede any more: the IMU first,
// because a pose waits for it.
func (d *Decoder) release(imuNow, now time.Duration) {
	for d.imu.Due(d.imu.Horizon(imuNow)) {
		previous := d.imu.Released
		sample := d.imu.Pop()
		if sample.At > previous {
			d.out.IMU(sample)
		} else {
			d.out.Drops[device.DropLate]++ // a line that came twice
		}
	}
	d.lh1.Advance(now)
	d.lh2.Advance(now)
}

func (d *Decoder) infoLine(m *device.Message) {
	info, ok := lighthouse.ParseInfo(m.Block)
	if !ok || (info.Channel == 0) != (m.Channel == 0) {
		d.out.Drops[device.DropBadInfoBlock]++
		return
	}
	d.out.InfoBlocks++
	if m.Channel != 0 {
		d.lh2.Hear(m.Channel, info)
	} else if d.out.Stations.Generation == lighthouse.V1 {
		d.out.Stations.Edit(m.Index).SetInfo(info, false)
	}
}
