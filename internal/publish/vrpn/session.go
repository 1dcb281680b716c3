package vrpn

import (
	"bufio"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/publish/stream"
)

// allBoards is the device that has every board as a sensor.
const allBoards = "Tracker0"

// maxStrangers is how many unknown devices of one client are logged.
const maxStrangers = 4

// rosFromOurs takes (x, y, z) to (-z, -x, y). It applies to the room's axes and
// to the body's, so that a board facing straight ahead is not turned.
var rosFromOurs = geom.Pose{Rotation: geom.Quat{X: 0.5, Y: -0.5, Z: -0.5, W: 0.5}}

// session is the conversation with one client. Our sender 0 is allBoards, and
// sender 1+i is board i by its own name, as sensor 0.
type session struct {
	options  *Options
	log      *slog.Logger
	senders  []string
	wanted   []atomic.Bool // by sender: the client has named it too
	sequence atomic.Uint32
}

func newSession(options *Options, boards []string, log *slog.Logger) *session {
	senders := append([]string{allBoards}, boards...)
	return &session{options: options, log: log, senders: senders, wanted: make([]atomic.Bool, len(senders))}
}

func (s *session) header(at time.Time, sender int, kind int32) header {
	return header{at: at, sender: int32(sender), kind: kind, sequence: s.sequence.Add(1) - 1}
}

// descriptions names every sender and type that the session will use.
func (s *session) descriptions() (b []byte) {
	now := time.Now()
	for id, name := range s.senders {
		if slices.Contains(s.devices(), name) {
			b = appendDescription(b, s.header(now, id, senderDescription), name)
		}
	}
	for id, name := range typeNames {
		b = appendDescription(b, s.header(now, id, typeDescription), name)
	}
	return b
}

// encode is the session's stream.Encoder.
func (s *session) encode(b []byte, e *stream.Entry) []byte {
	if !e.Usable(s.options.IMUOnly) {
		return b
	}
	sensor := e.Index
	if s.options.Filter.Board != stream.AllBoards {
		sensor = 0
	}
	b = s.appendReports(b, e, 0, sensor)
	if 1+e.Index < len(s.wanted) && s.wanted[1+e.Index].Load() { // One that joined later has no name here.
		b = s.appendReports(b, e, 1+e.Index, 0)
	}
	return b
}

func (s *session) appendReports(b []byte, e *stream.Entry, sender, sensor int) []byte {
	pose, velocity, angular := e.View.ViewFromEyes, e.View.VelocityMPerS, e.View.AngularRadPerS
	if s.options.Raw {
		pose, velocity, angular = e.WorldFromBoard, e.VelocityMPerS, e.AngularRadPerS
	}
	if s.options.ZUp {
		pose = rosFromOurs.Mul(pose).Mul(rosFromOurs.Inverse())
		velocity, angular = rosFromOurs.Apply(velocity), rosFromOurs.Apply(angular)
	}
	at := e.Time.Add(e.Ahead)
	b = appendPose(b, s.header(at, sender, typePose), sensor, pose)
	return appendVelocity(b, s.header(at, sender, typeVelocity), sensor, velocity, angular)
}

// devices lists the names that reports are sent under.
func (s *session) devices() []string {
	if board := s.options.Filter.Board; board != stream.AllBoards {
		return []string{allBoards, s.senders[1+board]}
	}
	return s.senders
}

// answer reads the client's messages until an error, and answers its requests.
// The client numbers senders and types in its own way. Only the numbers of
// names that we know are kept, so no client can grow the session.
func (s *session) answer(conn io.ReadWriter) error {
	r := bufio.NewReader(conn)
	theirSenders := slices.Repeat([]int32{-1}, len(s.senders))
	theirTypes := map[string]int32{pingName: senderDescription, toRoomName: senderDescription} // no request has it
	for strangers := 0; ; {
		m, err := readMessage(r)
		if err != nil {
			return err
		}
		var reply []byte
		switch asker := max(0, slices.Index(theirSenders, m.sender)); m.kind {
		case senderDescription:
			if slices.Contains(s.devices(), m.name) {
				ours := slices.Index(s.senders, m.name)
				theirSenders[ours] = m.sender
				s.wanted[ours].Store(true)
			} else if m.name != controlName && strangers < maxStrangers {
				strangers++
				known := strings.Join(s.devices(), ", ")
				s.log.Warn("a VRPN client asks for an unknown device; use one of the known", "device", m.name, "known", known)
			}
		case typeDescription:
			if _, known := theirTypes[m.name]; known {
				theirTypes[m.name] = m.sender
			}
		case theirTypes[pingName]:
			reply = s.header(time.Now(), asker, typePong).append(nil, 0)
		case theirTypes[toRoomName]:
			reply = appendToRoom(nil, s.header(time.Now(), asker, typeToRoom))
		}
		if reply != nil {
			if _, err := conn.Write(reply); err != nil {
				return err
			}
		}
	}
}
