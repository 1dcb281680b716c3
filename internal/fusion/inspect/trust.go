package inspect

import (
	"iter"

	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
)

// Fault is why a source of measurements is not trusted.
type Fault uint8

// The faults. Their names are on the outputs and never change.
const (
	Trusted      Fault = iota
	Stuck              // it repeats one value while the board moves
	Inconsistent       // it contradicts the other sources, which agree
	Unsteady           // it scatters far beyond a working one's noise
)

func (f Fault) String() string { return [...]string{"trusted", "stuck", "inconsistent", "unsteady"}[f] }

// SourceKind is a kind of sensor.
type SourceKind uint8

// The kinds. A station is distrusted by its axes.
const (
	Gyro SourceKind = iota
	Accelerometer
	Axis
	Diode
)

// Source is one source of measurements.
type Source struct {
	Kind    SourceKind
	Station int // of an axis
	Index   int // of an axis or a diode
}

// Trust holds the verdict on every source. The zero value trusts them all.
type Trust struct {
	Gyro, Accelerometer Fault
	Axes                [lighthouse.MaxStations][2]Fault
	Diodes              [board.MaxDiodes]Fault
}

// Of returns the verdict on one source.
func (t *Trust) Of(s Source) *Fault {
	switch s.Kind {
	case Gyro:
		return &t.Gyro
	case Accelerometer:
		return &t.Accelerometer
	case Axis:
		return &t.Axes[s.Station][s.Index]
	default:
		return &t.Diodes[s.Index]
	}
}

// Faults yields the sources that are not trusted.
func (t *Trust) Faults() iter.Seq2[Source, Fault] {
	return func(yield func(Source, Fault) bool) {
		offer := func(s Source) bool { return *t.Of(s) == Trusted || yield(s, *t.Of(s)) }
		more := offer(Source{Kind: Gyro}) && offer(Source{Kind: Accelerometer})
		for i := 0; more && i < 2*len(t.Axes); i++ {
			more = offer(Source{Kind: Axis, Station: i / 2, Index: i % 2})
		}
		for i := 0; more && i < len(t.Diodes); i++ {
			more = offer(Source{Kind: Diode, Index: i})
		}
	}
}
