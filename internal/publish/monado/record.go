package monado

import (
	"encoding/binary"
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/view"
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
	controllerSize                  = 120
)

// record is the latest of all three devices, since the driver takes them together.
type record struct {
	options *Options
	bytes   [recordSize]byte
	hasHead bool
}

func newRecord(options *Options) *record {
	r := &record{options: options}
	copy(r.bytes[:], header)
	return r
}

// encode is the connection's stream.Encoder. The driver has no word for a head
// that is not known, so nothing is sent before the first, and a lost one is held.
func (r *record) encode(b []byte, e *stream.Entry) []byte {
	before, usable := r.bytes, e.Usable(r.options.IMUOnly)
	switch e.Index {
	case r.options.Head:
		if !usable {
			return b
		}
		putPose(r.bytes[headAt:], e.View.ViewFromEyes)
		r.hasHead = true
		return append(b, r.bytes[:]...)
	case r.options.Left:
		putController(r.bytes[leftAt:], &e.View, usable)
	case r.options.Right:
		putController(r.bytes[rightAt:], &e.View, usable)
	}
	if !r.hasHead || r.bytes == before {
		return b
	}
	return append(b, r.bytes[:]...)
}

func putController(b []byte, m *view.Motion, active bool) {
	if !active {
		clear(b[:controllerSize])
		return
	}
	putPose(b, m.ViewFromEyes)
	putVec(b[velocityAt:], m.VelocityMPerS)
	// The driver turns this one from the controller's axes into the room's.
	putVec(b[angularAt:], m.ViewFromEyes.Rotation.Inverse().Rotate(m.AngularRadPerS))
	b[activeAt] = 1
}

func putPose(b []byte, pose geom.Pose) {
	q, p := pose.Rotation, pose.Position
	putFloats(b, q.X, q.Y, q.Z, q.W, p.X, p.Y, p.Z)
}

func putVec(b []byte, v geom.Vec) { putFloats(b, v.X, v.Y, v.Z) }

func putFloats(b []byte, values ...float64) {
	for i, x := range values {
		binary.LittleEndian.PutUint32(b[4*i:], math.Float32bits(float32(x)))
	}
}
