// Package spline is a trajectory in continuous time: a uniform cubic B-spline
// of poses, with the derivatives that a least-squares fit needs.
//
// With weights bᵢ(t) on four neighbouring control poses, the position is Σ bᵢ pᵢ
// and the rotation is s = Σ bᵢ qᵢ scaled to unit length. Blending quaternions
// this way is twice differentiable, does not depend on the choice of frames,
// and is linear in the controls, which keeps the Jacobians short.
package spline

import (
	"math"

	"trackd/internal/model/geom"
)

// Order is the number of control poses that shape each instant.
const Order = 4

// Spline is a pose as a function of time in seconds. Control i belongs to time
// StartS + (i-1) StepS, and the quaternions of neighbours have a positive product.
type Spline struct {
	StartS, StepS float64
	Controls      []geom.Pose
}

// Through returns a spline that covers fromS to toS and passes close to poseAt,
// which it calls in order of time.
func Through(fromS, toS, stepS float64, poseAt func(atS float64) geom.Pose) Spline {
	s := Spline{StartS: fromS, StepS: stepS, Controls: make([]geom.Pose, int((toS-fromS)/stepS)+Order)}
	previous := geom.Identity()
	for i := range s.Controls {
		pose := poseAt(fromS + float64(i-1)*stepS)
		if pose.Rotation.Mul(previous.Inverse()).W < 0 {
			pose.Rotation = addScaled(geom.Quat{}, -1, pose.Rotation)
		}
		s.Controls[i], previous = pose, pose.Rotation
	}
	return s
}

// Span returns the index of the first control that shapes that time. Beyond
// either end, the nearest span carries on.
func (s *Spline) Span(atS float64) int {
	return int(max(0, min(math.Floor((atS-s.StartS)/s.StepS), float64(len(s.Controls)-Order))))
}

// Instant is the spline at one time. Its vectors are in the frame that the
// poses map to, as are the nudges that its Jacobians refer to.
type Instant struct {
	Pose geom.Pose

	controls []geom.Pose
	u, rate  float64   // the place within the span, and du/dt
	inverse  geom.Quat // s⁻¹
}

// At returns the instant at that time.
func (s *Spline) At(atS float64) Instant { return s.In(s.Span(atS), atS) }

// In is At for a given span, whose polynomial also serves just outside it.
func (s *Spline) In(span int, atS float64) Instant {
	n := Instant{controls: s.Controls[span : span+Order], u: (atS-s.StartS)/s.StepS - float64(span), rate: 1 / s.StepS}
	sum := n.blend(0)
	k := 1 / sum.Norm()
	n.Pose = geom.Pose{Rotation: addScaled(geom.Quat{}, k, sum), Position: n.Linear(0)}
	n.inverse = addScaled(geom.Quat{}, k*k, sum.Inverse())
	return n
}

// Weights returns that time derivative, 0 to 3, of the bᵢ. They are also the
// Jacobians of Linear with respect to each control's position.
func (n *Instant) Weights(derivative int) [Order]float64 {
	u, v, r := n.u, 1-n.u, n.rate
	switch derivative {
	case 0:
		return [Order]float64{v * v * v / 6, 2.0/3 - u*u*(1-u/2), 2.0/3 - v*v*(1-v/2), u * u * u / 6}
	case 1:
		return [Order]float64{-r * v * v / 2, r * u * (1.5*u - 2), r * v * (2 - 1.5*v), r * u * u / 2}
	case 2:
		r *= r
		return [Order]float64{r * v, r * (3*u - 2), r * (3*v - 2), r * u}
	default:
		r *= r * r
		return [Order]float64{-r, 3 * r, -3 * r, r}
	}
}

// Linear returns that derivative of the position: 1 is the velocity, 2 the
// acceleration and 3 the jerk.
func (n *Instant) Linear(derivative int) (sum geom.Vec) {
	for i, b := range n.Weights(derivative) {
		sum = sum.Add(n.controls[i].Position.Scale(b))
	}
	return sum
}

// blend returns that derivative of s.
func (n *Instant) blend(derivative int) (sum geom.Quat) {
	for i, b := range n.Weights(derivative) {
		sum = addScaled(sum, b, n.controls[i].Rotation)
	}
	return sum
}

// Angular returns the angular velocity and acceleration. With W = ṡ s⁻¹:
//
//	ω = 2 vec(W)        α = 2 vec(s̈ s⁻¹ - W W)
func (n *Instant) Angular() (radPerS, radPerS2 geom.Vec) {
	w := n.blend(1).Mul(n.inverse)
	return vec(w).Scale(2), vec(addScaled(n.blend(2).Mul(n.inverse), -1, w.Mul(w))).Scale(2)
}

// TurnJacobians returns how the rotation turns when each control is turned by δᵢ:
//
//	δθ = Σ bᵢ vec(δᵢ qᵢ s⁻¹)
func (n *Instant) TurnJacobians() (byControl [Order]geom.Mat) {
	for i, b := range n.Weights(0) {
		byControl[i] = timesOnRight(n.controls[i].Rotation.Mul(n.inverse)).Scale(b)
	}
	return byControl
}

// AngularJacobians returns the same for the angular velocity:
//
//	δω = Σ vec((ḃᵢ - bᵢ W) δᵢ qᵢ s⁻¹)
func (n *Instant) AngularJacobians() (byControl [Order]geom.Mat) {
	w, b := n.blend(1).Mul(n.inverse), n.Weights(0)
	for i, rate := range n.Weights(1) {
		left, right := addScaled(geom.Quat{W: rate}, -b[i], w), n.controls[i].Rotation.Mul(n.inverse)
		// δ r has the scalar part -δ · vec(r), which the left factor turns into a vector.
		byControl[i] = timesOnRight(left.Inverse()).Mul(timesOnRight(right)).Add(geom.Outer(vec(left), vec(right)).Scale(-1))
	}
	return byControl
}

// Turn returns d = 2 vec(qᵢ₊₁ qᵢ⁻¹), the small rotation from control i to the
// next, and its Jacobians with respect to the turns of the two.
func (s *Spline) Turn(i int) (d geom.Vec, byThis, byNext geom.Mat) {
	q := s.Controls[i+1].Rotation.Mul(s.Controls[i].Rotation.Inverse())
	byNext = timesOnRight(q)
	return vec(q).Scale(2), byNext.T().Scale(-1), byNext
}

func vec(q geom.Quat) geom.Vec { return geom.Vec{X: q.X, Y: q.Y, Z: q.Z} }

// timesOnRight returns the M for which vec(δ q) = M δ, for a pure quaternion δ: w I - [vec(q)]×.
func timesOnRight(q geom.Quat) geom.Mat {
	return geom.Scalar(q.W).Add(geom.Skew(vec(q)).T())
}

// addScaled returns a + k b, taking quaternions as plain 4-vectors.
func addScaled(a geom.Quat, k float64, b geom.Quat) geom.Quat {
	return geom.Quat{X: a.X + k*b.X, Y: a.Y + k*b.Y, Z: a.Z + k*b.Z, W: a.W + k*b.W}
}
