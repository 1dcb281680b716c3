// Package trend gives an estimate the accelerations that prediction needs.
package trend

import (
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// spanS is how far back a trend looks, on average.
const spanS = 0.004

// Trend low-passes the acceleration, and the slope of the turn rate. The zero value is ready.
type Trend struct {
	at                                           time.Duration
	accelMPerS2, angularRadPerS, angularRadPerS2 geom.Vec
}

// Follow sets the accelerations of the next estimate. They are zero unless an IMU has measured its motion.
func (t *Trend) Follow(e *nav.Estimate, accelMPerS2 geom.Vec, measured bool) {
	if dtS := timing.Seconds(e.At - t.at); !measured {
		*t = Trend{}
	} else if dtS > 0 {
		k, slope := timing.Gain(dtS, spanS), e.AngularRadPerS.Sub(t.angularRadPerS).Scale(1/dtS)
		t.accelMPerS2, t.angularRadPerS2 = t.accelMPerS2.Lerp(accelMPerS2, k), t.angularRadPerS2.Lerp(slope, k)
	}
	t.at, t.angularRadPerS = e.At, e.AngularRadPerS
	e.AccelMPerS2, e.AngularRadPerS2 = t.accelMPerS2, t.angularRadPerS2
}
