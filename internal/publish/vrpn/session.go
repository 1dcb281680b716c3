package vrpn

import (
	"bufio"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"trackd/internal/publish/stream"
)

// allBoards is the device that has every board as a sensor.
const allBoards = "Tracker0"

// session is the conversation with one client. Our sender 0 is allBoards, and
// sender 1+i is board i by its own name, as sensor 0.
type session struct {
	options  *Options
	senders  []string
	wanted   []atomic.Bool // by sender: the client has named it too
	sequence atomic.Uint32
}

func newSession(options *Options, boards []string) *session {
	senders := append([]string{allBoards}, boards...)
	return &session{options: options, senders: senders, wanted: make([]atomic.Bool, len(senders))}
}

func (s *session) header(at time.Time, sender int, kind int32) header {
	return header{at: at, sender: int32(sender), kind: kind, sequence: s.sequence.Add(1) - 1}
}

// descriptions names every sender and type that the session will use.
func (s *session) descriptions() (b []byte) {
	now := time.Now()
	for id, name := range s.senders {
		b = appendDescription(b, s.header(now, id, senderDescription), name)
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
	if s.wanted[1+e.Index].Load() {
		b = s.appendReports(b, e, 1+e.Index, 0)
	}
	return b
}

func (s *session) appendReports(b []byte, e *stream.Entry, sender, sensor int) []byte {
	pose, velocity, angular := e.View.ViewFromEyes, e.View.VelocityMPerS, e.View.AngularRadPerS
	if s.options.Raw {
		pose, velocity, angular = e.WorldFromBoard, e.VelocityMPerS, e.AngularRadPerS
	}
	at := e.ReadAt.Add(e.Ahead)
	b = appendPose(b, s.header(at, sender, typePose), sensor, pose)
	return appendVelocity(b, s.header(at, sender, typeVelocity), sensor, velocity, angular)
}

// answer reads the client's messages until an error, and answers its pings.
// The client numbers senders and types in its own way. Only the numbers of
// names that we know are kept, so no client can grow the session.
func (s *session) answer(conn io.ReadWriter) error {
	r := bufio.NewReader(conn)
	theirSenders := slices.Repeat([]int32{-1}, len(s.senders))
	theirPing := senderDescription // no ping can have this type
	for {
		m, err := readMessage(r)
		if err != nil {
			return err
		}
		switch m.kind {
		case senderDescription:
			if ours := slices.Index(s.senders, m.name); ours >= 0 {
				theirSenders[ours] = m.sender
				s.wanted[ours].Store(true)
			}
		case typeDescription:
			if m.name == pingName {
				theirPing = m.sender
			}
		case theirPing:
			ours := max(0, slices.Index(theirSenders, m.sender))
			if _, err := conn.Write(s.header(time.Now(), ours, typePong).append(nil, 0)); err != nil {
				return err
			}
		}
	}
}
