package adjust

import (
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/model/geom/fit"
	"trackd/internal/model/sensor"
)

// Samples are averaged in blocks, since the path cannot follow anything
// quicker. Attitudes need longer ones, because they are then differenced.
const (
	sampleBlockS   = 0.0035
	attitudeBlockS = 0.019
)

// block is the sum of a few neighbouring samples.
type block struct {
	firstS, sumS, count float64
	sum                 geom.Vec
}

func (b *block) add(atS float64, value geom.Vec) {
	b.sumS, b.sum, b.count = b.sumS+atS, b.sum.Add(value), b.count+1
}

func (b *block) mean() (atS float64, value geom.Vec) {
	return b.sumS / b.count, b.sum.Scale(1 / b.count)
}

// sampleBlocks averages a gyro's or an accelerometer's samples.
type sampleBlocks []block

// add leaves out a sample that is clipped or out of order.
func (s *sampleBlocks) add(atS float64, value geom.Vec, sensorRange float64) {
	const nearRange = 0.98
	if !(max(math.Abs(value.X), math.Abs(value.Y), math.Abs(value.Z)) < nearRange*sensorRange) {
		return
	}
	if n := len(*s); n == 0 || atS-(*s)[n-1].firstS > sampleBlockS {
		*s = append(*s, block{firstS: atS})
	}
	if last := &(*s)[len(*s)-1]; atS >= last.firstS {
		last.add(atS, value)
	}
}

// readings gives each sample the usual time between two, so that one beside a
// gap does not stand for the whole gap.
func (s sampleBlocks) readings() []reading {
	if len(s) < 2 {
		return nil
	}
	periodsS := make([]float64, len(s)-1)
	for i := range periodsS {
		periodsS[i] = (s[i+1].firstS - s[i].firstS) / s[i].count
	}
	periodS, readings := fit.Median(periodsS), make([]reading, len(s))
	for i := range s {
		r := &readings[i]
		r.atS, r.value = s[i].mean()
		r.spanS = s[i].count * periodS
	}
	return readings
}

// attitudeBlocks turns the stock firmware's attitudes into rates, which are
// free of its arbitrary heading.
type attitudeBlocks struct {
	block             // of turns from first
	first   geom.Quat // the attitude that the block began with
	before  geom.Quat // the mean of the block before
	beforeS float64
	begun   bool // whether there was a block before

	readings []reading
}

func (a *attitudeBlocks) add(sample sensor.Attitude) {
	atS := sample.At.Seconds()
	if a.count > 0 && atS-a.firstS > attitudeBlockS {
		a.close()
	}
	if a.count == 0 {
		a.firstS, a.first = atS, sample.LevelFromIMU
	}
	a.block.add(atS, sample.LevelFromIMU.Minus(a.first))
}

func (a *attitudeBlocks) close() {
	atS, turn := a.mean()
	now := a.first.Turn(turn)
	if spanS := atS - a.beforeS; a.begun && spanS > 0 && spanS < 3*attitudeBlockS {
		a.readings = append(a.readings, reading{
			atS: atS - spanS/2, spanS: spanS,
			value: a.before.Inverse().Mul(now).Log().Scale(1 / spanS),
			up:    a.before.Slerp(now, 0.5).Inverse().Rotate(geom.Up),
		})
	}
	a.block, a.before, a.beforeS, a.begun = block{}, now, atS, true
}
