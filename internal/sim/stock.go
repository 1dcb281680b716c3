package sim

import (
	"math"
	"slices"

	"trackd/internal/model/geom"
)

// frame is the course firmware's memory of the latest sweep of each axis, in
// the order h0 v0 h1 v1 h2 v2 h3 v3.
type frame struct {
	ticks, counts [8]float64
}

// take notes each hit's leading edge. Of several on one diode, the last stays.
func (f *frame) take(s *shine) {
	for i := s.axis; i < len(f.ticks); i += 2 {
		f.ticks[i], f.counts[i] = 0, 0
	}
	for _, p := range s.hits {
		if i := 2*p.diode + s.axis; i < len(f.ticks) {
			f.ticks[i] = max(f.ticks[i], math.Round((p.startS-s.flashS)/tickS))
			f.counts[i]++
		}
	}
}

func (f *frame) coordinates() (normalized [8]float64) {
	for i, ticks := range f.ticks {
		normalized[i] = float64(2*(i%2)-1) * math.Tan(ticks*tickS*rotorRadPerS-math.Pi/2)
	}
	return normalized
}

// stockFirmware is the course's sketch. Its loop runs on an IMU sample: it
// updates QC, and prints the frame if a sweep has ended since the last turn.
type stockFirmware struct {
	scene *Scene
	out   *outbox

	sweeping, ended frame // as the slot now running will leave it, and as the last one did
	swept, fresh    bool

	levelFromIMU geom.Quat
	lastLoopS    float64
}

// light ignores a slot whose flash diode 0 missed: it alone decodes them.
func (f *stockFirmware) light(s *shine) {
	if s.station == 0 && s.sweeping && slices.ContainsFunc(s.flashes, func(p pulse) bool { return p.diode == 0 }) {
		f.sweeping.take(s)
		f.swept = true
	}
}

// endSlot releases the sweep, as the next flash does. A loop too quick to skip
// sweeps prints it at once; a slow one, on its next turn.
func (f *stockFirmware) endSlot(endS float64) {
	if f.swept {
		f.ended, f.fresh, f.swept = f.sweeping, true, false
	}
	if f.scene.Stock.LoopPeriod.Seconds() < slotS || f.scene.IMU.RateHz == 0 {
		f.printFrame(endS)
	}
}

func (f *stockFirmware) sample(r reading) {
	stock, dt := &f.scene.Stock, r.atS-f.lastLoopS
	if dt < stock.LoopPeriod.Seconds()-0.5/f.scene.IMU.RateHz {
		return
	}
	f.lastLoopS = r.atS
	f.printFrame(r.atS)
	gyro := r.gyroRadPerS.Sub(f.scene.IMU.Gyro.Bias).Add(stock.DriftRadPerS)
	switch stock.Only {
	case "GYR:":
		f.out.line(r.atS, stock.Only).decimal(3, gyro.X/geom.Degree, gyro.Y/geom.Degree, gyro.Z/geom.Degree)
	case "ACC:":
		f.out.line(r.atS, stock.Only).decimal(3, r.accelMPerS2.X, r.accelMPerS2.Y, r.accelMPerS2.Z)
	default:
		q := f.complement(gyro.Scale(dt), r.accelMPerS2)
		f.out.line(r.atS, "QC").decimal(3, q.W, q.X, q.Y, q.Z)
	}
}

// complement is the course's complementary filter: follow the gyro, then lean
// a hundredth of the way to where the accelerometer says up is.
func (f *stockFirmware) complement(turnRad, accelMPerS2 geom.Vec) geom.Quat {
	const pull = 0.01
	q := f.levelFromIMU.Mul(geom.Exp(turnRad))
	f.levelFromIMU = q.Turn(geom.Between(q.Rotate(accelMPerS2), geom.Vec{Y: 1}).Log().Scale(pull))
	return f.levelFromIMU
}

func (f *stockFirmware) printFrame(atS float64) {
	stock := &f.scene.Stock
	if !f.fresh || stock.Only != "" {
		return
	}
	f.fresh = false
	info, counts := &f.scene.Stations[0].Info, f.ended.counts
	x, y, z := float64(info.Gravity[0]), float64(info.Gravity[1]), float64(info.Gravity[2])
	pitch, roll := -math.Atan2(z, math.Copysign(math.Hypot(x, y), y)), math.Atan2(x, y)
	f.out.line(atS, "BS").decimal(3, pitch/geom.Degree, roll/geom.Degree).whole(float64(info.Mode))

	withheld := slices.Min(counts[:]) == 0 || stock.Strict && slices.Max(counts[:]) > 1
	if stock.Recording {
		counts = [8]float64{}
	}
	f.out.line(atS, "NP").whole(counts[:]...).word("")
	if stock.Ticks {
		f.out.line(atS, "TK").whole(f.ended.ticks[:]...)
	}
	if normalized := f.ended.coordinates(); !withheld {
		f.out.line(atS, "PD").decimal(3, normalized[:]...).word("")
	}
}

// tableFirmware prints a bare row in each slot from the second on, so that a
// row's index is its time. A coordinate table has no way to say "unseen", and
// repeats the last whole frame.
type tableFirmware struct {
	out          *outbox
	frame, whole frame
}

func (f *tableFirmware) light(s *shine) {
	if s.station == 0 && s.sweeping {
		f.frame.take(s)
	}
}

func (*tableFirmware) sample(reading) {}

func (f *tableFirmware) endSlot(endS float64) {
	if slices.Min(f.frame.counts[:]) > 0 {
		f.whole = f.frame
	}
	if endS <= slotS {
		return
	}
	row := f.out.line(endS, "")
	if f.out.wire.Format == TickTable {
		row.whole(f.frame.ticks[:]...)
	} else {
		normalized := f.whole.coordinates()
		row.decimal(6, normalized[:]...)
	}
	row.text = slices.Delete(row.text, 0, 1) // the space after a tag that is not there
}
