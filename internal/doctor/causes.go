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
	{DiodeOrder, []Fault{IMUAxes, IMUContradicts, BadDiode, UnsteadyStation}},
	{StuckIMU, []Fault{IMUAxes, IMUContradicts, BadDiode, UnsteadyStation, FrozenAxis}},
	{Clipping, []Fault{IMUAxes, IMUContradicts, BadDiode, UnsteadyStation}},
	{Vibration, []Fault{IMUAxes, IMUContradicts, BadDiode, UnsteadyStation}},
	{IMUScale, []Fault{IMUContradicts, UnsteadyStation}},
	{GyroBias, []Fault{IMUContradicts}},
	{IMUAxes, []Fault{IMUContradicts}},
	{ForeignStation, []Fault{IMUContradicts, BadDiode, UnsteadyStation, NoisyLight, Reflections}},
	{ForeignLight, []Fault{IMUContradicts, BadDiode, UnsteadyStation, NoisyLight}},
	{Reflections, []Fault{IMUContradicts, BadDiode, UnsteadyStation, NoisyLight}},
	{FrozenAxis, []Fault{IMUContradicts, BadDiode, UnsteadyStation, NoisyLight}},
	{UnsteadyStation, []Fault{IMUContradicts, BadDiode, NoisyLight}},
	{NoisyLight, []Fault{IMUAxes, IMUContradicts}},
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

// dismiss removes the findings that a cause explains, be it one of them or one
// that was found a little before. An effect that is dismissed explains nothing.
func (a *aftermath) dismiss(found *findings, s stretch) {
	const lingers = 3 * time.Second // the estimator takes this long to trust a source again
	for i := range causes {
		cause := causes[i].fault
		if found.has(cause) {
			a[i] = s.to.at + lingers
		}
		if a[i] > s.from.at {
			*found = slices.DeleteFunc(*found, func(f Finding) bool { return cause.Explains(f.Fault) })
		}
	}
}
