package geom

// Pose is a rigid transform: it rotates, then translates.
type Pose struct {
	Rotation Quat
	Position Vec // metres
}

// Origin returns the pose that changes nothing.
func Origin() Pose { return Pose{Rotation: Identity()} }

// Apply returns the point v in the frame that p maps to.
func (p Pose) Apply(v Vec) Vec { return p.Rotation.Rotate(v).Add(p.Position) }

// Mul returns the transform q followed by p.
func (p Pose) Mul(q Pose) Pose { return Pose{p.Rotation.Mul(q.Rotation), p.Apply(q.Position)} }

// Inverse returns the opposite transform.
func (p Pose) Inverse() Pose {
	r := p.Rotation.Inverse()
	return Pose{r, r.Rotate(p.Position).Scale(-1)}
}

// Nudge returns p moved and turned about its own origin, both given in the
// frame that p maps to. Every pose error in trackd has this form.
func (p Pose) Nudge(move, turn Vec) Pose {
	return Pose{p.Rotation.Turn(turn), p.Position.Add(move)}
}

// Lerp returns the pose a fraction k of the way from p to q.
func (p Pose) Lerp(q Pose, k float64) Pose {
	return Pose{p.Rotation.Slerp(q.Rotation, k), p.Position.Lerp(q.Position, k)}
}

// Finite reports whether no component is NaN or infinite.
func (p Pose) Finite() bool { return p.Rotation.Finite() && p.Position.Finite() }

// Step is a difference of poses: the arguments of Nudge.
type Step struct{ Move, Turn Vec }

// StepTo returns the step that takes p to q.
func (p Pose) StepTo(q Pose) Step {
	return Step{q.Position.Sub(p.Position), q.Rotation.Minus(p.Rotation)}
}

// Add returns the sum of two small steps.
func (s Step) Add(t Step) Step { return Step{s.Move.Add(t.Move), s.Turn.Add(t.Turn)} }

// Scale returns k s.
func (s Step) Scale(k float64) Step { return Step{s.Move.Scale(k), s.Turn.Scale(k)} }
