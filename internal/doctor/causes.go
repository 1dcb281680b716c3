package doctor

import (
	"slices"
	"time"

	"trackd/internal/fusion/inspect"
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
	{LostLines, disagreements(UnsteadyStation)},
	{GyroBias, disagreements()},
	{ForeignStation, disagreements(IMUAxes, FrozenAxis, UnsteadyStation, NoisyLight, Reflections, MissingAxis, TooClose)},
	{ForeignLight, disagreements(UnsteadyStation, NoisyLight, Lighthouse2, MissingAxis, TooClose)},
	{Reflections, disagreements(IMUAxes, FrozenAxis, UnsteadyStation, NoisyLight)},
	{FrozenAxis, disagreements(IMUAxes, UnsteadyStation, NoisyLight)},
	{UnsteadyStation, disagreements(NoisyLight)},
	{NoisyLight, []Fault{IMUAxes, GyroScale, AccelBias, IMUContradicts}},
	{GyroScale, []Fault{IMUAxes, AccelBias, IMUContradicts, BadDiode, UnsteadyStation}},
	{AccelBias, []Fault{IMUContradicts, BadDiode, UnsteadyStation}},
	{IMUAxes, []Fault{IMUContradicts, BadDiode, UnsteadyStation}},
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

// lingers returns for how long a cause may have effects after it was last found.
func (f Fault) lingers() time.Duration {
	if f == UnsteadyStation { // A sway is found only for a moment after each knock.
		return 10 * time.Second
	}
	return 3 * time.Second // The estimator takes this long to trust a source again.
}

// aftermath holds for each cause the time until which its effects may show.
type aftermath [len(causes)]time.Duration

// dismissEffects removes the findings that a cause explains, be it one of them or one
// that was found a little before. An effect that is dismissed explains nothing.
func (e *exam) dismissEffects() {
	// An IMU that was dropped over a cause says nothing more until it is tried again.
	dropped := e.in.Status.Trust.Gyro == inspect.Inconsistent
	for i, cause := range &causes {
		if e.r.Has(cause.fault) || dropped && e.w.aftermath[i] > e.to.at {
			e.w.aftermath[i] = e.to.at + cause.fault.lingers()
		}
		if e.w.aftermath[i] > e.from.at {
			e.r.Findings = slices.DeleteFunc(e.r.Findings, func(f Finding) bool { return cause.fault.Explains(f.Fault) })
		}
	}
}
