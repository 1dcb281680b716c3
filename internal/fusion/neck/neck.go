// Package neck guesses where a board is from its rotation alone.
//
// A head turns about a pivot in the neck, which moves far less than the face.
// With c the board's place as seen from the pivot, in the board frame,
//
//	v = ω × R c + (the pivot's own velocity)
//
// so c follows by least squares while the board is tracked. A hand or a drone
// fits no such pivot, and is guessed to stay where it was.
package neck

import (
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// Tuning says what a neck is.
type Tuning struct {
	// The motion is sampled every Interval. The fit remembers MemoryS of it.
	Interval time.Duration
	MemoryS  float64
	// The fit's ridge: the mean turn rate that counts as much as the prior of no arm.
	RidgeRadPerS float64
	// A neck is between these lengths and not above the board, explains this share
	// of the board's speed squared, and leaves no more than a walk's speed.
	ShortestM, LongestM, Explained, MaxMPerS float64
	// Any motion is explained a little by chance: about this many seconds' worth.
	ChanceS float64
	// How far the pivot strays is measured over StrayS, and is at least LeastStrayM on each axis.
	StrayS, LeastStrayM float64
}

// DefaultTuning suits a seated or standing adult or child.
func DefaultTuning() Tuning {
	return Tuning{
		Interval: 50 * time.Millisecond, MemoryS: 60, RidgeRadPerS: 0.05,
		ShortestM: 0.06, LongestM: 0.32, Explained: 0.15, MaxMPerS: 0.35, ChanceS: 2, StrayS: 5, LeastStrayM: 0.03,
	}
}

// Model is what has been learned of one board's motion.
type Model struct {
	Tuning Tuning
	// ArmM is c, or zero if the board has no neck.
	ArmM geom.Vec

	at       time.Duration
	learnedS float64
	// Means, in the board frame: of [ω]×ᵀ [ω]×, of v × ω, of |v|², and of up.
	normal    geom.Mat
	moment    geom.Vec
	speed2    float64
	up        geom.Vec
	meanM     geom.Vec // of the pivot, in the world
	strayedM2 float64
}

// Learn takes a tracked estimate.
func (m *Model) Learn(e *nav.Estimate) {
	t := &m.Tuning
	if m.learnedS > 0 && e.At-m.at < t.Interval {
		return
	}
	dt := timing.Seconds(t.Interval)
	k, kStray := timing.Gain(dt, min(m.learnedS, t.MemoryS)), timing.Gain(dt, min(m.learnedS, t.StrayS))
	m.at, m.learnedS = e.At, m.learnedS+dt
	boardFromWorld := e.WorldFromBoard.Rotation.Inverse()
	v, w := boardFromWorld.Rotate(e.VelocityMPerS), boardFromWorld.Rotate(e.AngularRadPerS)
	m.normal = m.normal.Scale(1 - k).Add(geom.Scalar(w.Dot(w)).Add(geom.Outer(w, w).Scale(-1)).Scale(k))
	m.moment, m.speed2 = m.moment.Lerp(v.Cross(w), k), m.speed2+k*(v.Dot(v)-m.speed2)
	m.up = m.up.Lerp(boardFromWorld.Rotate(geom.Up), k)
	m.ArmM = m.fit()

	pivot := e.WorldFromBoard.Apply(m.ArmM.Scale(-1))
	m.meanM = m.meanM.Lerp(pivot, kStray)
	m.strayedM2 += kStray * (geom.Square(pivot.Sub(m.meanM).Norm()) - m.strayedM2)
}

func (m *Model) fit() (armM geom.Vec) {
	t := &m.Tuning
	inverse, ok := m.normal.Add(geom.Scalar(geom.Square(t.RidgeRadPerS))).Inverse()
	arm := inverse.Apply(m.moment)
	explained, length := arm.Dot(m.moment), arm.Norm()
	if ok && length > t.ShortestM && length < t.LongestM && arm.Dot(m.up) > -length/2 &&
		explained > (t.Explained+t.ChanceS/min(m.learnedS, t.MemoryS))*m.speed2 &&
		m.speed2-explained < geom.Square(t.MaxMPerS) {
		return arm
	}
	return geom.Vec{}
}

// Swing returns how far the board moves when it turns from one rotation to another.
func (m *Model) Swing(from, to geom.Quat) geom.Vec { return to.Rotate(m.ArmM).Sub(from.Rotate(m.ArmM)) }

// Pull returns the step from a dead-reckoned pose, with those variances, to the
// best guess given that the board was last tracked at another.
//
// The two are weighted by their variances. The pivot's is heavy-tailed: where dead
// reckoning is sure that the board has gone further than it usually strays, it is believed.
func (m *Model) Pull(tracked, reckoned geom.Pose, varianceM2 geom.Vec) geom.Vec {
	const deviations = 3
	gap := tracked.Position.Add(m.Swing(tracked.Rotation, reckoned.Rotation)).Sub(reckoned.Position)
	usual := max(2*m.strayedM2/3, geom.Square(m.Tuning.LeastStrayM))
	stray := max(usual, gap.Dot(gap)-deviations*deviations*varianceM2.Sum())
	weight := func(v float64) float64 { return v / (v + stray) }
	return gap.Times(geom.Vec{X: weight(varianceM2.X), Y: weight(varianceM2.Y), Z: weight(varianceM2.Z)})
}
