package nav

import (
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// Motion is a board's pose and its derivatives, all in one outer frame.
type Motion struct {
	At                                         time.Duration
	Pose                                       geom.Pose
	VelocityMPerS, AngularRadPerS, AccelMPerS2 geom.Vec
}

// PoseAt extrapolates the pose to a nearby time.
func (m *Motion) PoseAt(at time.Duration) geom.Pose {
	dt := timing.Seconds(at - m.At)
	return m.Pose.Nudge(m.VelocityMPerS.Add(m.AccelMPerS2.Scale(dt/2)).Scale(dt), m.AngularRadPerS.Scale(dt))
}
