// Package trend gives an estimate the accelerations that prediction needs.
package trend

import (
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// A slope is smoothed over smoothS, and compared for memoryS with itself lagS earlier.
const smoothS, lagS, memoryS = 0.002, 0.008, 0.05

// Trend follows one board's velocities. The zero value is ready.
type Trend struct {
	at              time.Duration
	linear, angular slope
}

// Follow sets the accelerations of the next estimate. They are zero unless an IMU has measured its motion.
func (t *Trend) Follow(e *nav.Estimate, measured bool) {
	if dtS := timing.Seconds(e.At - t.at); !measured || !e.Finite() {
		*t = Trend{linear: slope{last: e.VelocityMPerS}, angular: slope{last: e.AngularRadPerS}}
	} else if dtS > 0 {
		t.linear.add(e.VelocityMPerS, dtS)
		t.angular.add(e.AngularRadPerS, dtS)
	}
	t.at, e.AccelMPerS2, e.AngularRadPerS2 = e.At, t.linear.lasting(), t.angular.lasting()
}

// slope is the rate of change a of a velocity, with a copy b that two low-pass stages delay.
type slope struct {
	last, a, halfway, b geom.Vec
	ab, aa              float64 // running means of a·b and a·a
}

func (s *slope) add(velocity geom.Vec, dtS float64) {
	s.halfway = s.halfway.Lerp(s.a, timing.Gain(dtS, lagS/2)) // first, so that no sample vouches for itself
	s.b = s.b.Lerp(s.halfway, timing.Gain(dtS, lagS/2))
	s.a, s.last = s.a.Lerp(velocity.Sub(s.last).Scale(1/dtS), timing.Gain(dtS, smoothS)), velocity
	k := timing.Gain(dtS, memoryS)
	s.ab, s.aa = s.ab+k*(s.a.Dot(s.b)-s.ab), s.aa+k*(s.a.Dot(s.a)-s.aa)
}

// lasting returns ρ² a, where ρ = ⟨a·b⟩ / ⟨a·a⟩ is the slope's autocorrelation. That is near one
// for a head or a hand, and near zero for what does not last: a tap, a motor, noise or a correction.
func (s *slope) lasting() geom.Vec {
	if s.ab <= 0 {
		return geom.Vec{}
	}
	return s.a.Scale(geom.Square(min(s.ab/s.aa, 1)))
}
