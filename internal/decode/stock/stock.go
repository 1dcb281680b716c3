// Package stock decodes what the course's own sketches print: frames of four
// diodes, the board's orientation, and the signs of which sketch it is.
//
// A PD line has both axes, but only the one that changed has just been swept. With three decimals a still
// board may change neither, and the axes are then taken in turn.
package stock

import (
	"math"
	"math/bits"
	"time"

	"trackd/internal/decode/sink"
	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
)

const (
	diodes = device.FrameValues / 2
	// This many QC lines (0.2 to 2 s, by edition) with no optical line among
	// them mean that the sketch sees no station.
	lightlessRun = 200
	// A GYR line and an ACC line this close together are one IMU sample.
	maxPairGap = 20 * time.Millisecond
)

// FrameCounts is what the sketch's lines have shown.
type FrameCounts struct {
	Frames         uint64 // PD lines, TK lines and table rows
	HitCountLines  uint64 // NP lines
	WithheldFrames uint64 // NP lines that no frame followed
	// How many NP lines gave a diode no hit, or several, on either axis.
	Occluded, Reflected [diodes]uint64
}

// Signs describes the sketch as it is now, for those who explain why there is no pose.
type Signs struct {
	// BuiltInRecording says that the sketch plays its own frames, not the
	// diodes'. Its QC lines are then held back.
	BuiltInRecording bool
	// OnlyAttitude says that QC lines keep coming with no optical line among them.
	OnlyAttitude bool
	// OrientationSketch says that the sketch is the one that reads no light.
	OrientationSketch bool
	Edition2017       bool
	// StationMode is that of the last BS line (0 A, 1 B, 2 C), if HasStationMode.
	StationMode    int
	HasStationMode bool
}

// Decoder is the state of the sketch's stream.
type Decoder struct {
	FrameCounts
	Signs
	out    *sink.Sink
	frames frames
	sweep  sensor.Sweep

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

// New returns a Decoder that delivers to out.
func New(out *sink.Sink) *Decoder { return &Decoder{out: out} }

// Restart forgets all but the counts.
func (d *Decoder) Restart() { *d = Decoder{FrameCounts: d.FrameCounts, out: d.out} }

// Line takes any line of the stock dialect.
func (d *Decoder) Line(m *device.Message) {
	if m.Kind == device.KindFrameClock {
		d.held.ClockHz = m.ClockHz
	}
	d.Flush()
	switch m.Kind {
	case device.KindFrameClock:
	case device.KindAttitude:
		d.attitude(m)
	case device.KindGyro, device.KindAccel:
		d.inertial(m)
	case device.KindOrientation:
		d.OrientationSketch = !d.optical
	case device.KindPose2017:
		d.tags2017 = true
		d.setEdition2017(true)
	default:
		d.optical, d.lightless = true, 0
		d.OnlyAttitude, d.OrientationSketch = false, false
		d.opticalLine(m)
	}
}

func (d *Decoder) opticalLine(m *device.Message) {
	switch m.Kind {
	case device.KindTilt:
		d.readTilt(m)
	case device.KindHitCounts:
		d.readHitCounts(m)
	case device.KindTicks:
		if !d.complete {
			d.held, d.holding, d.complete = *m, true, bits.OnesCount32(m.Seen) == device.FrameValues
			return
		}
		d.ticks(m)
	default:
		d.setEdition2017(d.tags2017)
		d.frame(m, d.framesSeen(m))
	}
}

// Flush delivers a TK line that was waiting for the next.
func (d *Decoder) Flush() {
	if d.holding {
		d.holding = false
		d.ticks(&d.held)
	}
}

// ticks delivers a frame of ticks. If their clock turns out to be another than
// was assumed, every angle so far was wrong.
func (d *Decoder) ticks(m *device.Message) {
	d.setEdition2017(d.tags2017)
	seen := d.framesSeen(m)
	if d.BuiltInRecording { // it was made at 48 MHz, whatever the board runs at
		m.ClockHz = device.DefaultClockHz
	}
	if d.clockHz != 0 && m.ClockHz != d.clockHz {
		d.startOver()
	}
	d.clockHz = m.ClockHz
	d.frame(m, seen)
}

// startOver says that the frames to come do not continue those before.
func (d *Decoder) startOver() {
	d.frames, d.attitudes = frames{}, false
	d.out.Handler.Restart()
}

// disown tells the handler that the attitudes it was given do not belong with
// what follows.
func (d *Decoder) disown() {
	if d.attitudes {
		d.attitudes = false
		d.out.Handler.Restart()
	}
}

func (d *Decoder) setEdition2017(is bool) {
	if is != d.Edition2017 {
		d.Edition2017 = is
		d.disown()
	}
}

func (d *Decoder) readTilt(m *device.Message) {
	tilt, mode := [3]float64(m.Values[:3]), int(m.Values[2])
	if d.HasStationMode && tilt == d.tilt {
		return
	}
	if d.HasStationMode && mode != d.StationMode { // the sketch has turned to another station
		d.startOver()
	}
	d.tilt, d.StationMode, d.HasStationMode = tilt, mode, true
	sinPitch, cosPitch := math.Sincos(tilt[0] * geom.Degree)
	sinRoll, cosRoll := math.Sincos(tilt[1] * geom.Degree)
	d.out.Stations.Edit(0).Up = geom.Vec{X: math.Abs(cosPitch) * sinRoll, Y: math.Abs(cosPitch) * cosRoll, Z: -sinPitch}
}

func (d *Decoder) readHitCounts(m *device.Message) {
	if d.awaited {
		d.WithheldFrames++
	}
	d.HitCountLines++
	d.hitCounts, d.awaited = [device.FrameValues]float64(m.Values[:device.FrameValues]), true
	for diode := range diodes {
		h, v := d.hitCounts[2*diode], d.hitCounts[2*diode+1]
		if min(h, v) < 1 {
			d.Occluded[diode]++
		}
		if max(h, v) > 1 {
			d.Reflected[diode]++
		}
	}
}

// framesSeen returns the values of a frame that its NP line vouches for. A
// frame after an NP line of zeros is from the built-in recording.
func (d *Decoder) framesSeen(m *device.Message) uint32 {
	if !d.awaited {
		return m.Seen
	}
	d.awaited = false
	var counted uint32
	for i, n := range d.hitCounts {
		if n >= 1 {
			counted |= 1 << i
		}
	}
	// TK is printed whatever the counts, and may then hold old ticks.
	builtIn := counted == 0 && m.Seen != 0 &&
		(m.Kind == device.KindCoordinates || d.BuiltInRecording || d.frames.differs(m))
	d.BuiltInRecording = builtIn
	if builtIn {
		d.disown()
		return m.Seen
	}
	return m.Seen & counted
}

func (d *Decoder) attitude(m *device.Message) {
	d.lightless++
	if d.lightless >= lightlessRun {
		d.OnlyAttitude, d.BuiltInRecording = true, false
	}
	if m.Like2017 && !d.optical {
		d.setEdition2017(true)
	}
	if d.BuiltInRecording {
		return
	}
	q := geom.Quat{W: m.Values[0], X: m.Values[1], Y: m.Values[2], Z: m.Values[3]}.Unit()
	if d.Edition2017 { // both of its frames are half a turn about y from ours
		q.X, q.Z = -q.X, -q.Z
	}
	d.out.Announce()
	d.attitudes = true
	d.out.Attitudes++
	d.out.Handler.Attitude(sensor.Attitude{At: m.At, LevelFromIMU: q})
}

// inertial reads GYR and ACC lines. The sketch prints one or the other, which
// is no use; but one that was edited to print both, and no QC, has an IMU.
func (d *Decoder) inertial(m *device.Message) {
	v := geom.VecOf(m.Values[:3])
	d.OrientationSketch = !d.optical
	if m.Like2017 {
		d.tags2017 = true
		d.setEdition2017(true)
		v.X, v.Z = -v.X, -v.Z
	}
	switch {
	case m.Kind == device.KindAccel:
		d.accel, d.accelAt, d.hasAccel = v, m.At, true
	case d.hasAccel && !d.attitudes && !d.BuiltInRecording && m.At-d.accelAt < maxPairGap && m.At > d.imuAt:
		d.imuAt = m.At
		d.out.IMU(sensor.IMUSample{At: m.At, GyroRadPerS: v.Scale(geom.Degree), AccelMPerS2: d.accel})
	}
}
