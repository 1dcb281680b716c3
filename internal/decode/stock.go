package decode

import (
	"math/bits"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
)

const (
	stockDiodes = device.FrameValues / 2
	// This many QC lines (0.2 to 2 s, by edition) with no optical line among
	// them mean that the sketch sees no station.
	lightlessRun = 200
	// A GYR line and an ACC line this close together are one IMU sample.
	maxPairGap = 20 * time.Millisecond
)

// stock is the state of the course firmware's stream.
type stock struct {
	frames frames

	hitCounts [device.FrameValues]float64
	awaited   bool // the last NP line has had no frame yet
	optical   bool // the sketch has shown that it reads light
	lightless int  // QC lines since the last optical one
	tags2017  bool
	attitudes bool // some have been delivered since the last Restart
	tilt      [3]float64

	// Until one has had all eight hits, a TK line waits for the next line, which
	// may be a PD that shows its clock.
	held              device.Message
	holding, complete bool
	clockHz           float64 // of the frames delivered so far

	accel    geom.Vec
	accelAt  time.Duration
	hasAccel bool
	imuAt    time.Duration
}

func (d *Decoder) stockLine(m *device.Message) {
	s, signs := &d.stock, &d.counts.Signs
	if m.Kind == device.KindFrameClock {
		s.held.ClockHz = m.ClockHz
	}
	d.releaseTicks()
	switch m.Kind {
	case device.KindFrameClock:
	case device.KindAttitude:
		d.attitude(m)
	case device.KindGyro, device.KindAccel:
		d.inertial(m)
	case device.KindOrientation:
		signs.OrientationSketch = !s.optical
	case device.KindPose2017:
		s.tags2017 = true
		d.setEdition2017(true)
	default:
		s.optical, s.lightless = true, 0
		signs.OnlyAttitude, signs.OrientationSketch = false, false
		d.opticalLine(m)
	}
}

func (d *Decoder) opticalLine(m *device.Message) {
	switch m.Kind {
	case device.KindTilt:
		d.tilt(m)
	case device.KindHitCounts:
		d.hitCounts(m)
	case device.KindTicks:
		if s := &d.stock; !s.complete {
			s.held, s.holding, s.complete = *m, true, bits.OnesCount32(m.Seen) == device.FrameValues
			return
		}
		d.ticks(m)
	default:
		d.setEdition2017(d.stock.tags2017)
		d.frame(m, d.framesSeen(m))
	}
}

func (d *Decoder) releaseTicks() {
	if s := &d.stock; s.holding {
		s.holding = false
		d.ticks(&s.held)
	}
}

// ticks delivers a frame of ticks. If their clock turns out to be another than
// was assumed, every angle so far was wrong.
func (d *Decoder) ticks(m *device.Message) {
	s := &d.stock
	d.setEdition2017(s.tags2017)
	seen := d.framesSeen(m)
	if d.counts.BuiltInRecording { // it was made at 48 MHz, whatever the board runs at
		m.ClockHz = device.DefaultClockHz
	}
	if s.clockHz != 0 && m.ClockHz != s.clockHz {
		d.startOver()
	}
	s.clockHz = m.ClockHz
	d.frame(m, seen)
}

// startOver says that the frames to come do not continue those before.
func (d *Decoder) startOver() {
	d.stock.frames, d.stock.attitudes = frames{}, false
	d.handler.Restart()
}

// disown tells the handler that the attitudes it was given do not belong with
// what follows.
func (d *Decoder) disown() {
	if d.stock.attitudes {
		d.stock.attitudes = false
		d.handler.Restart()
	}
}

func (d *Decoder) setEdition2017(is bool) {
	if is != d.counts.Edition2017 {
		d.counts.Edition2017 = is
		d.disown()
	}
}

func (d *Decoder) tilt(m *device.Message) {
	signs, tilt, mode := &d.counts.Signs, [3]float64(m.Values[:3]), int(m.Values[2])
	if signs.HasStationMode && tilt == d.stock.tilt {
		return
	}
	if signs.HasStationMode && mode != signs.StationMode { // the sketch has turned to another station
		d.startOver()
	}
	d.stock.tilt, signs.StationMode, signs.HasStationMode = tilt, mode, true
	d.stations.setTilt(tilt[0], tilt[1])
}

func (d *Decoder) hitCounts(m *device.Message) {
	s := &d.stock
	if s.awaited {
		d.counts.WithheldFrames++
	}
	d.counts.HitCountLines++
	s.hitCounts, s.awaited = [device.FrameValues]float64(m.Values[:device.FrameValues]), true
	for diode := range stockDiodes {
		h, v := s.hitCounts[2*diode], s.hitCounts[2*diode+1]
		if min(h, v) < 1 {
			d.counts.Occluded[diode]++
		}
		if max(h, v) > 1 {
			d.counts.Reflected[diode]++
		}
	}
}

// framesSeen returns the values of a frame that its NP line vouches for. A
// frame after an NP line of zeros is from the built-in recording.
func (d *Decoder) framesSeen(m *device.Message) uint32 {
	s := &d.stock
	if !s.awaited {
		return m.Seen
	}
	s.awaited = false
	var counted uint32
	for i, n := range s.hitCounts {
		if n >= 1 {
			counted |= 1 << i
		}
	}
	// TK is printed whatever the counts, and may then hold old ticks.
	builtIn := counted == 0 && m.Seen != 0 &&
		(m.Kind == device.KindCoordinates || d.counts.BuiltInRecording || s.frames.differs(m))
	d.counts.BuiltInRecording = builtIn
	if builtIn {
		d.disown()
		return m.Seen
	}
	return m.Seen & counted
}

func (d *Decoder) attitude(m *device.Message) {
	s, signs := &d.stock, &d.counts.Signs
	s.lightless++
	if s.lightless >= lightlessRun {
		signs.OnlyAttitude, signs.BuiltInRecording = true, false
	}
	if m.Like2017 && !s.optical {
		d.setEdition2017(true)
	}
	if signs.BuiltInRecording {
		return
	}
	q := geom.Quat{W: m.Values[0], X: m.Values[1], Y: m.Values[2], Z: m.Values[3]}.Unit()
	if signs.Edition2017 { // both of its frames are half a turn about y from ours
		q.X, q.Z = -q.X, -q.Z
	}
	d.announce()
	s.attitudes = true
	d.counts.Attitudes++
	d.handler.Attitude(sensor.Attitude{At: m.At, LevelFromIMU: q})
}

// inertial reads GYR and ACC lines. The sketch prints one or the other, which
// is no use; but one that was edited to print both, and no QC, has an IMU.
func (d *Decoder) inertial(m *device.Message) {
	s, v := &d.stock, geom.VecOf(m.Values[:3])
	d.counts.OrientationSketch = !s.optical
	if m.Like2017 {
		s.tags2017 = true
		d.setEdition2017(true)
		v.X, v.Z = -v.X, -v.Z
	}
	switch {
	case m.Kind == device.KindAccel:
		s.accel, s.accelAt, s.hasAccel = v, m.At, true
	case s.hasAccel && !s.attitudes && !d.counts.BuiltInRecording && m.At-s.accelAt < maxPairGap && m.At > s.imuAt:
		s.imuAt = m.At
		d.deliverIMU(sensor.IMUSample{At: m.At, GyroRadPerS: v.Scale(geom.Degree), AccelMPerS2: s.accel})
	}
}
