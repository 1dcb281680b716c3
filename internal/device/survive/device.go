package survive

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"trackd/internal/device/rawline"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/timing"
)

const (
	// An i line counts up to this at full scale.
	fullScale = 32768
	// A hit is timed from its rotor's last zero for this many turns, as libsurvive does.
	maxTurns = 10
	// helloPeriod is how often a HI line repeats the count of lines that were of no use.
	helloPeriod = time.Second
)

// Device is one tracked object, from its CONFIG line until it leaves.
type Device struct {
	// Name is libsurvive's, which tells only the kind of link and the order of discovery.
	Name string
	// Serial is its lasting identity, or empty. Both are safe as a board's name.
	Serial string

	fault   error // why it cannot be tracked
	refused int   // samples that came meanwhile

	diodesM                       [][3]float64
	ports                         []int // by diode
	boardFromIMU, boardFromHead   *geom.Pose
	gyroScale, accelScale         geom.Vec
	gyroRangeDegPerS, accelRangeG int64
	hasCounts                     bool // it has i lines, so that I lines repeat them

	clock   clock
	waiting []sample // until it has settled
	settled bool
	rotors  [lighthouse.Channels]rotor
	blocks  *[lighthouse.Channels]rawline.Buffer

	described bool
	helloAt   time.Duration
	dropped   int64
	text      rawline.Buffer
}

// ID returns the name that lasts longest.
func (d *Device) ID() string { return cmp.Or(d.Serial, d.Name) }

// Is reports whether the device goes by that name or serial number.
func (d *Device) Is(name string) bool {
	return strings.EqualFold(name, d.Name) || strings.EqualFold(name, d.ID())
}

var deviceName = regexp.MustCompile(`^(?:LHR-[\w-]+|HMD|(?:T2|TR|WW|WM|KN)\w)$`)

// NamesDevice reports whether a board's name has the form of a device's name or serial number.
func NamesDevice(name string) bool { return deviceName.MatchString(name) }

func (d *Device) String() string {
	if d.Serial == "" {
		return d.Name
	}
	return d.Name + " (" + d.Serial + ")"
}

// rotor is what a device has seen of one 2.0 station.
type rotor struct {
	zero int64 // the latest, or 0
	info rawline.InfoBits
	told bool // the device has had an OX line for it
}

// sample is a line with a tick.
type sample struct {
	moment
	kind           byte // i, C, Y or W
	diode, channel int
	value          int      // C: the width. Y: the data bit. W: half a tick more
	gyro, accel    geom.Vec // in millidegrees a second, and mm/s²
}

// take translates one line, from its fields on.
func (d *Device) take(kind []byte, f *fields, at time.Duration) {
	if string(kind) == "IMU_SCALES" {
		gyro, accel := f.whole(3), f.whole(3)
		if !f.broken {
			d.gyroRangeDegPerS, d.accelRangeG, d.helloAt = 250<<gyro, 2<<accel, timing.Never
		}
		return
	}
	s, useful := d.read(kind[0], f)
	s.at = at
	switch {
	case f.broken:
		d.dropped++
	case !useful:
	case !d.settled:
		d.wait(s)
	case s.kind == 'i':
		d.clock.imu = s.moment
		d.write(&s)
	default:
		tick, ok := d.clock.light(s.moment)
		if !ok {
			d.dropped++
			return
		}
		s.tick = tick
		d.write(&s)
	}
}

// read parses a sample, and reports whether it is of any use.
func (d *Device) read(kind byte, f *fields) (s sample, useful bool) {
	const milliG, milliRad = 1e3 * board.GravityMPerS2, 1e3 / geom.Degree
	const mostG, mostRadPerS, mostWidth, noDiode = 64, 150, math.MaxUint16, 255
	s.kind = kind
	switch kind {
	case 'i':
		f.word()
		s.tick, d.hasCounts = f.tick(), true
		s.accel = f.vec(fullScale).Times(d.accelScale).Scale(milliG * float64(d.accelRangeG) / fullScale)
		s.gyro = f.vec(fullScale).Times(d.gyroScale).Scale(1e3 * float64(d.gyroRangeDegPerS) / fullScale)
	case 'I':
		if d.hasCounts {
			return s, false
		}
		f.word()
		s.kind, s.tick, s.accel, s.gyro = 'i', f.tick(), f.vec(mostG).Scale(milliG), f.vec(mostRadPerS).Scale(milliRad)
	case 'C':
		s.diode, s.tick, s.value = slices.Index(d.ports, f.whole(noDiode)), f.tick(), f.whole(mostWidth)
	case 'Y':
		s.channel, s.tick, s.value = 1+f.whole(lighthouse.Channels-1), f.tick(), f.whole(1)
	default:
		s.channel, s.diode, s.tick, s.value = 1+f.whole(lighthouse.Channels-1), f.whole(noDiode), f.tick(), f.whole(1)
	}
	return s, s.diode >= 0 && s.diode < len(d.diodesM)
}

// wait holds a sample until it is known which of the first ones are stale.
func (d *Device) wait(s sample) {
	d.waiting = append(d.waiting, s)
	if s.kind == 'i' && d.clock.keepsPace(s.moment) {
		d.settle(d.clock.imu)
	} else if s.at-d.waiting[0].at > settleLimit || len(d.waiting) == maxWaiting {
		d.settle(s.moment)
	}
}

// settle writes the samples that were held, and that agree with a sound one about the time.
func (d *Device) settle(sound moment) {
	d.settled, d.clock.imu = true, sound
	latest := sound
	for _, s := range d.waiting {
		ok := near(s.tick, sound.tickAt(s.at))
		if s.kind != 'i' {
			s.tick, ok = d.clock.mend(s.tick, sound.tickAt(s.at))
		} else if ok {
			latest = s.moment
		}
		if ok {
			d.write(&s)
		}
	}
	d.waiting, d.clock.imu = nil, latest
}

// finish writes what is left to say.
func (d *Device) finish() {
	if n := len(d.waiting); n > 0 {
		d.settle(d.waiting[n-1].moment)
	}
	if d.described {
		d.hello().End()
	}
}

func (d *Device) write(s *sample) {
	switch s.kind {
	case 'i':
		d.begin("IM", s).Decimal(0, s.gyro.X, s.gyro.Y, s.gyro.Z, s.accel.X, s.accel.Y, s.accel.Z).End()
	case 'C':
		d.begin("PU", s).Whole(int64(s.diode), int64(s.value)).End()
	case 'Y':
		d.turn(s)
	default:
		d.hit(s)
	}
}

// turn notes a rotor's zero and its data bit. A station's block is the same for
// every device, so the first to hear it tells the others.
func (d *Device) turn(s *sample) {
	r, shared := &d.rotors[s.channel-1], &d.blocks[s.channel-1]
	r.zero = d.clock.unwrap(s.tick)
	before := len(d.text)
	r.info.Hear(s.channel, r.zero/2, lighthouse.Bit0+lighthouse.Bit(s.value), &d.text)
	if heard := d.text[before:]; len(heard) > 0 {
		*shared, d.text, r.told = append((*shared)[:0], heard...), d.text[:before], false
	}
	if d.described && !r.told && len(*shared) > 0 {
		d.text, r.told = append(d.text, *shared...), true
	}
}

// hit times a 2.0 hit from its rotor's zero. Zeros are often lost, so the last may be some turns back.
func (d *Device) hit(s *sample) {
	zero, turnTicks := d.rotors[s.channel-1].zero, lighthouse.TurnTicks(s.channel)
	offset := (float64(d.clock.unwrap(s.tick)-zero) + float64(s.value)/2) / 2
	if offset > -turnTicks && offset < maxTurns*turnTicks {
		d.begin("L2", s).Whole(int64(s.diode), int64(s.channel)).Decimal(-1, math.Mod(offset+turnTicks, turnTicks)).End()
	}
}

// begin starts a sample's line, after whatever must be said first.
func (d *Device) begin(tag string, s *sample) *rawline.Buffer {
	if !d.described {
		d.describe(d.clock.imu.timeOf(s.tick))
		d.described, d.helloAt = true, s.at
	} else if s.at-d.helloAt >= helloPeriod {
		d.hello().End()
		d.helloAt = s.at
	}
	return d.text.Tag(tag).Whole(int64(s.tick))
}

func (d *Device) hello() *rawline.Buffer {
	line := d.text.Tag("HI 1 48000000 " + board.Vive)
	if d.Serial != "" {
		line.Tag(" serial=").Tag(d.Serial)
	}
	return line.Key("gyro_range=", d.gyroRangeDegPerS).Key("accel_range=", d.accelRangeG).Key("dropped=", d.dropped)
}

// describe writes what the device is, and when its first tick was.
func (d *Device) describe(start time.Duration) {
	d.text = strconv.AppendFloat(*d.hello().Tag(" start="), max(start, 0).Seconds(), 'f', 6, 64)
	d.text.End()
	for i, p := range d.diodesM {
		d.text.Tag("DI").Whole(int64(i)).Decimal(4, 1e3*p[0], 1e3*p[1], 1e3*p[2]).End()
	}
	d.place("IX", d.boardFromIMU)
	d.place("HX", d.boardFromHead)
}

func (d *Device) place(tag string, pose *geom.Pose) {
	if pose != nil {
		p, q := pose.Position.Scale(1e3), pose.Rotation
		d.text.Tag(tag).Decimal(4, p.X, p.Y, p.Z).Decimal(7, q.X, q.Y, q.Z, q.W).End()
	}
}
