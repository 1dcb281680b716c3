package doctor

import (
	"slices"
	"time"
)

// A cause is a fault that the stream shows directly. It makes sound parts
// disagree with one another, and those are not blamed while it lasts.
var causes = [...]struct {
	fault   Fault
	effects []Fault
}{
	{Polarity, []Fault{Lighthouse2, StationMode}},
	{StuckIMU, disagreements(IMUAxes, UnsteadyStation, FrozenAxis)},
	{Clipping, disagreements(IMUAxes, UnsteadyStation)},
	{Vibration, disagreements(IMUAxes, UnsteadyStation)},
	{IMUScale, disagreements(UnsteadyStation)},
	{LostLines, disagreements()},
	{GyroBias, disagreements()},
	{ForeignStation, disagreements(IMUAxes, UnsteadyStation, NoisyLight, Reflections, MissingAxis, TooClose)},
	{ForeignLight, disagreements(UnsteadyStation, NoisyLight, Lighthouse2, MissingAxis, TooClose)},
	{Reflections, disagreements(IMUAxes, FrozenAxis, UnsteadyStation, NoisyLight)},
	{FrozenAxis, disagreements(IMUAxes, UnsteadyStation, NoisyLight)},
	{UnsteadyStation, disagreements(NoisyLight)},
	{NoisyLight, []Fault{IMUAxes, GyroScale, AccelBias, IMUContradicts}},
	{GyroScale, []Fault{IMUAxes, AccelBias, IMUContradicts, BadDiode}},
	{AccelBias, []Fault{IMUContradicts, BadDiode}},
	{IMUAxes, []Fault{IMUContradicts, BadDiode}},
}

// disagreements adds the findings that rest on nothing but one sensor's word against another's.
func disagreements(more ...Fault) []Fault {
	return append(more, IMUContradicts, AccelBias, GyroScale, BadDiode)
}

// Explains reports whether the other finding may be no more than an effect of this one.
func (f Fault) Explains(other Fault) bool {
	for i := range causes {
		if causes[i].fault == f {
			return other == PoorFit || other == OftenLost || slices.Contains(causes[i].effects, other)
		}
	}
	return false
}

// aftermath holds for each cause the time until which its effects may show.
type aftermath [len(causes)]time.Duration

// dismissEffects removes the findings that a cause explains, be it one of them or one
// that was found a little before. An effect that is dismissed explains nothing.
func (e *exam) dismissEffects() {
	const lingers = 3 * time.Second // the estimator takes this long to trust a source again
	for i, cause := range &causes {
		if e.r.Has(cause.fault) {
			e.w.aftermath[i] = e.to.at + lingers
		}
		if e.w.aftermath[i] > e.from.at {
			e.r.Findings = slices.DeleteFunc(e.r.Findings, func(f Finding) bool { return cause.fault.Explains(f.Fault) })
		}
	}
}
