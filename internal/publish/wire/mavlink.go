package wire

import (
	"encoding/binary"
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/publish/view"
)

// The frames of MAVLink's MAV_FRAME that an ODOMETRY message may give its pose in.
const (
	MAVLinkLocalNED = 1  // forward counts as north
	MAVLinkLocalFRD = 20 // forward, right, down, with no word of north
)

const (
	mavlinkMagic      = 0xFD // version 2
	mavlinkHeaderSize = 10
	mavlinkComponent  = 197 // MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY
	mavlinkBodyFRD    = 12
	mavlinkVIO        = 3 // PX4's filter never sees the type for motion capture

	// promiseM is what the state tracking promises. A deviation of as much has the least quality.
	promiseM = 0.1
)

// frdFromView takes (x, y, z) to (-z, x, -y). It applies to the room's axes and to the body's.
var frdFromView = geom.Quat{X: -0.5, Y: -0.5, Z: 0.5, W: 0.5}

// MAVLink is one sender's side of a link. It numbers the messages that it appends.
type MAVLink struct {
	System   byte // the vehicle's
	Frame    byte
	Sequence byte
}

// AppendHeartbeat appends the HEARTBEAT of an onboard computer that is active and no autopilot.
func (m *MAVLink) AppendHeartbeat(b []byte) []byte {
	const id, crcExtra = 0, 50
	const onboardController, noAutopilot, active, version = 18, 8, 4, 3
	start := len(b)
	b = append(m.appendHeader(b, id), 0, 0, 0, 0, onboardController, noAutopilot, 0, active, version)
	return seal(b, start, crcExtra)
}

// AppendOdometry appends the view as an ODOMETRY message. Its velocities are along the body's axes.
func (m *MAVLink) AppendOdometry(b []byte, s *Sample, timeUS uint64, resets uint8) []byte {
	const id, crcExtra = 331, 91
	start, v := len(b), &s.View
	localFromBody := frdFromView.Mul(v.ViewFromEyes.Rotation).Mul(frdFromView.Inverse()).Unit()
	bodyFromView := localFromBody.Inverse().Mul(frdFromView)

	b = binary.LittleEndian.AppendUint64(m.appendHeader(b, id), timeUS)
	b = nativeVec(b, frdFromView.Rotate(v.ViewFromEyes.Position))
	b = AppendFloats(b, localFromBody.W, localFromBody.X, localFromBody.Y, localFromBody.Z)
	b = nativeVec(b, bodyFromView.Rotate(v.VelocityMPerS))
	b = nativeVec(b, bodyFromView.Rotate(v.AngularRadPerS))

	// Near level, the errors of roll, pitch and yaw are those about the body's axes.
	place := view.Variances(frdFromView.Mul(v.ViewFromWorld.Rotation), s.PositionSigmaM)
	turn := view.Variances(bodyFromView.Mul(v.ViewFromWorld.Rotation), s.OrientationSigmaRad)
	b = appendCovariance(b, [6]float64{place.X, place.Y, place.Z, turn.X, turn.Y, turn.Z})
	b = appendCovariance(b, [6]float64{math.NaN()}) // the protocol's word for unknown

	quality := max(1, math.Round(100*(1-s.PositionSigmaM.Norm()/promiseM)))
	return seal(append(b, m.Frame, mavlinkBodyFRD, resets, mavlinkVIO, byte(quality)), start, crcExtra)
}

// appendCovariance appends the upper triangle of a diagonal matrix, row by row.
func appendCovariance(b []byte, diagonal [6]float64) []byte {
	for row, variance := range diagonal {
		var zeros [len(diagonal)]float64
		b = AppendFloats(AppendFloats(b, variance), zeros[row+1:]...)
	}
	return b
}

// appendHeader leaves the payload's length for seal.
func (m *MAVLink) appendHeader(b []byte, id uint16) []byte {
	b = append(b, mavlinkMagic, 0, 0, 0, m.Sequence, m.System, mavlinkComponent, byte(id), byte(id>>8), 0)
	m.Sequence++
	return b
}

// seal ends the message that starts at b[start]. Its checksum is CRC-16/MCRF4XX of all
// but the first byte, and of one more that stands for the message's definition.
func seal(b []byte, start int, crcExtra byte) []byte {
	const reflectedPolynomial = 0x8408
	b[start+1] = byte(len(b) - start - mavlinkHeaderSize)
	crc := uint16(0xFFFF)
	for _, c := range append(b, crcExtra)[start+1:] {
		crc ^= uint16(c)
		for range 8 {
			crc = crc>>1 ^ crc&1*reflectedPolynomial
		}
	}
	return binary.LittleEndian.AppendUint16(b, crc)
}
