package monado

import (
	"trackd/internal/model/geom"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/view"
	"trackd/internal/publish/wire"
)

// The layout of the driver's record. Numbers are little-endian float32, in
// OpenXR's axes, which are the view's. What stays zero leaves the eyes to the
// driver, and presses no button.
const (
	recordSize = 376
	protocol   = "mndrmt" // then its version, and a NUL
	header     = protocol + "3\x00"

	headAt, leftAt, rightAt = 104, 136, 256

	// Within a controller, whose first part is like the head.
	velocityAt, angularAt, activeAt = 28, 40, 105
)

// record is the latest of all three devices, since the driver takes them together.
type record struct {
	options           *Options
	floor             *floor
	head, left, right device
	sent              [recordSize]byte
}

// device is a head or a hand.
type device struct {
	view.Motion
	active bool
}

// encode is the connection's stream.Encoder. The driver has no word for a head
// that is not known, so nothing is sent before the first, and a lost one is held.
func (r *record) encode(b []byte, e *stream.Entry) []byte {
	now, isHead := device{e.View, e.Usable(r.options.IMUOnly)}, e.Index == r.options.Head
	switch {
	case isHead && now.active:
		r.head = now
		r.floor.follow(&e.Sample)
	case e.Index == r.options.Left:
		r.left = now
	case e.Index == r.options.Right:
		r.right = now
	default:
		return b
	}
	next := r.bytes()
	if !r.head.active || !isHead && next == r.sent {
		return b
	}
	r.sent = next
	return append(b, next[:]...)
}

func (r *record) bytes() (b [recordSize]byte) {
	copy(b[:], header)
	putPose(b[headAt:], r.head.ViewFromEyes, r.floor.liftM)
	putController(b[leftAt:], &r.left, r.floor.liftM)
	putController(b[rightAt:], &r.right, r.floor.liftM)
	return b
}

func putController(b []byte, m *device, liftM float64) {
	if !m.active {
		return
	}
	putPose(b, m.ViewFromEyes, liftM)
	putVec(b[velocityAt:], m.VelocityMPerS)
	// The driver turns this one from the controller's axes into the room's.
	putVec(b[angularAt:], m.ViewFromEyes.Rotation.Inverse().Rotate(m.AngularRadPerS))
	b[activeAt] = 1
}

func putPose(b []byte, pose geom.Pose, liftM float64) {
	q, p := pose.Rotation, pose.Position
	wire.AppendFloats(b[:0], q.X, q.Y, q.Z, q.W, p.X, p.Y+liftM, p.Z)
}

func putVec(b []byte, v geom.Vec) { wire.AppendFloats(b[:0], v.X, v.Y, v.Z) }
