package vrpn

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"trackd/internal/model/geom"
)

// cookie opens a connection, from both sides. Only cookieMajor has to match.
const (
	cookieMajor = "vrpn: ver. 07."
	cookie      = cookieMajor + "38  0\x00\x00\x00\x00\x00"
)

const (
	headerSize = 24
	maxMessage = 64000 // a stock peer's buffer
	maxName    = 100   // with its NUL

	// velocityStep is the time over which a velocity report's rotation is made.
	velocityStep = 10 * time.Millisecond
)

// Message types. The negative ones are the protocol's; the rest are ours to
// number, and typeNames describes them to the client.
const (
	typeDescription   int32 = -2
	senderDescription int32 = -1
	typePose          int32 = 0
	typeVelocity      int32 = 1
	typePong          int32 = 2
	typeToRoom        int32 = 3
)

var typeNames = [...]string{
	typePose:     "vrpn_Tracker Pos_Quat",
	typeVelocity: "vrpn_Tracker Velocity",
	typePong:     "vrpn_Base pong_message",
	typeToRoom:   "vrpn_Tracker To_Room",
}

// The requests that get an answer.
const (
	pingName   = "vrpn_Base ping_message"
	toRoomName = "vrpn_Tracker Request_Tracker_To_Room"
)

// controlName is the sender that every client describes, besides its devices.
const controlName = "VRPN Control"

// errProtocol marks what no VRPN client would send.
var errProtocol = errors.New("not the VRPN protocol")

// header is the part of a message that precedes its payload.
type header struct {
	at           time.Time
	sender, kind int32
	sequence     uint32
}

// append appends the header. Its length word leaves out the payload's padding.
func (h header) append(b []byte, payloadSize int) []byte {
	for _, word := range [...]uint32{
		uint32(headerSize + payloadSize), uint32(h.at.Unix()), uint32(h.at.Nanosecond() / 1000),
		uint32(h.sender), uint32(h.kind), h.sequence,
	} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}

// appendDescription names the sender or type whose id is h.sender.
func appendDescription(b []byte, h header, name string) []byte {
	size := 4 + len(name) + 1
	b = binary.BigEndian.AppendUint32(h.append(b, size), uint32(len(name)+1))
	return append(append(b, name...), make([]byte, 1+padding(size))...)
}

func appendPose(b []byte, h header, sensor int, pose geom.Pose) []byte {
	p, q := pose.Position, pose.Rotation
	return appendReport(b, h, sensor, p.X, p.Y, p.Z, q.X, q.Y, q.Z, q.W)
}

// appendToRoom says that the tracker's frame is the room's.
func appendToRoom(b []byte, h header) []byte {
	return appendFloats(h.append(b, 7*8), 0, 0, 0, 0, 0, 0, 1)
}

func appendVelocity(b []byte, h header, sensor int, velocityMPerS, angularRadPerS geom.Vec) []byte {
	dt := velocityStep.Seconds()
	v, q := velocityMPerS, geom.Exp(angularRadPerS.Scale(dt))
	return appendReport(b, h, sensor, v.X, v.Y, v.Z, q.X, q.Y, q.Z, q.W, dt)
}

func appendReport(b []byte, h header, sensor int, values ...float64) []byte {
	b = binary.BigEndian.AppendUint32(h.append(b, 8+8*len(values)), uint32(sensor))
	return appendFloats(append(b, 0, 0, 0, 0), values...)
}

func appendFloats(b []byte, values ...float64) []byte {
	for _, x := range values {
		b = binary.BigEndian.AppendUint64(b, math.Float64bits(x))
	}
	return b
}

// padding returns the bytes that bring size to a multiple of 8.
func padding(size int) int { return -size & 7 }

func readCookie(r io.Reader) error {
	var got [len(cookie)]byte
	if _, err := io.ReadFull(r, got[:]); err != nil {
		return err
	}
	if !bytes.HasPrefix(got[:], []byte(cookieMajor)) {
		return fmt.Errorf("%w: it began with %q", errProtocol, got)
	}
	return nil
}

// message is as much of a client's message as a tracker needs.
type message struct {
	sender, kind int32
	name         string // of a description
}

// readMessage reads one message, passing over any payload but a description's.
func readMessage(r *bufio.Reader) (message, error) {
	var words [headerSize]byte
	if _, err := io.ReadFull(r, words[:]); err != nil {
		return message{}, err
	}
	length := binary.BigEndian.Uint32(words[:])
	if length < headerSize || length > maxMessage {
		return message{}, fmt.Errorf("%w: a message of %d bytes", errProtocol, length)
	}
	m := message{sender: int32(binary.BigEndian.Uint32(words[12:])), kind: int32(binary.BigEndian.Uint32(words[16:]))}
	size := int(length) - headerSize
	if m.kind == senderDescription || m.kind == typeDescription {
		if size <= 4 || size > 4+maxName {
			return m, fmt.Errorf("%w: a description of %d bytes", errProtocol, size)
		}
		payload, err := r.Peek(size)
		if err != nil {
			return m, err
		}
		m.name, _, _ = strings.Cut(string(payload[4:]), "\x00")
	}
	_, err := r.Discard(size + padding(size))
	return m, err
}

// parseCall reads the datagram "ADDRESS PORT" by which a client asks to be
// dialled. The address it claims is ignored in favour of the datagram's source,
// and system ports are refused, or anyone could aim the daemon anywhere.
func parseCall(datagram []byte, source netip.Addr) (netip.AddrPort, error) {
	text, _, _ := strings.Cut(string(datagram), "\x00")
	if fields := strings.Fields(text); len(fields) == 2 {
		if port, err := strconv.ParseUint(fields[1], 10, 16); err == nil && port >= 1024 {
			return netip.AddrPortFrom(source.Unmap(), uint16(port)), nil
		}
	}
	return netip.AddrPort{}, fmt.Errorf("%w: a call of %q", errProtocol, text)
}
