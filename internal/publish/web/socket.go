package web

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"

	"github.com/coder/websocket"

	"trackd/internal/publish/metrics"
	"trackd/internal/publish/stream"
)

// maxMessage is the longest message taken from a client. None is needed, but
// the course's page says hello.
const maxMessage = 4096

// dialect is what a WebSocket says: the frames of a greeting, and then each sample
// as the client's own encoder makes it.
type dialect struct {
	greeting   []byte
	newEncoder func() stream.Encoder
}

// socket serves a WebSocket.
//
// The library does the handshake, reads, pings and closes. Data frames go
// straight to the connection, since the library would make a system call of each.
func (s *Server) socket(filter stream.Filter, tally *stream.Tally, d dialect) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		filter, err := filter.With(r.URL.Query(), s.Stream.Boards())
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		client, err := s.Stream.Join(filter, tally)
		if err != nil {
			s.refuse(w, r, &refusal{http.StatusServiceUnavailable, metrics.RefusedLimit, err.Error()})
			return
		}
		s.tasks.Add(1) // The connection's own task ends when it is taken over.
		defer s.tasks.Done()
		raw := &hijacker{ResponseWriter: w}
		ws, err := websocket.Accept(raw, r, &websocket.AcceptOptions{InsecureSkipVerify: true}) // The guard has verified.
		if err != nil {
			client.Leave()
			return // Accept has answered.
		}
		// Returning frees the request and the HTTP server's buffers and stack.
		conn := raw.conn
		s.tasks.Go(func() { s.converse(ws, conn, client, d) })
	}
}

// converse runs one WebSocket to its end.
func (s *Server) converse(ws *websocket.Conn, conn net.Conn, client *stream.Client, d dialect) {
	defer client.Leave()
	s.peers.Add(1)
	defer s.peers.Add(-1)
	ctx, hangUp := context.WithCancel(s.ctx)
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	var reading sync.WaitGroup
	reading.Go(func() {
		defer hangUp()
		if errors.Is(discard(ws), websocket.ErrMessageTooBig) {
			s.Metrics.Refuse(metrics.RefusedLimit)
		}
	})
	_, err := conn.Write(d.greeting)
	if err == nil && client.Send(ctx, conn, d.newEncoder()) == nil {
		_ = ws.Close(websocket.StatusGoingAway, "trackd is stopping") // The client may be gone already.
	}
	hangUp()
	reading.Wait()
	_ = ws.CloseNow() // The connection is closed; this ends the library's part.
}

// discard reads until the connection ends, which is how pings get answered.
func discard(ws *websocket.Conn) error {
	ws.SetReadLimit(maxMessage)
	for {
		_, message, err := ws.Reader(context.Background())
		if err != nil {
			return err
		}
		if _, err := io.Copy(io.Discard, message); err != nil {
			return err
		}
	}
}

// appendFrame appends text, under 64 KiB, as one final, unmasked text frame
// (RFC 6455, section 5.2).
func appendFrame(b, text []byte) []byte {
	const finalText, longLength = 0x81, 126
	if len(text) < longLength {
		b = append(b, finalText, byte(len(text)))
	} else {
		b = binary.BigEndian.AppendUint16(append(b, finalText, longLength), uint16(len(text)))
	}
	return append(b, text...)
}

// hijacker notes the connection that the WebSocket library takes over, and
// gives it buffers for control frames only. Each of those fits whole, and so is
// one Write that cannot be split by a batch of data frames.
type hijacker struct {
	http.ResponseWriter
	conn net.Conn
}

func (h *hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	const controlSize = 256
	conn, buffers, err := http.NewResponseController(h.ResponseWriter).Hijack()
	if err != nil {
		return nil, nil, err
	}
	h.conn, buffers.Writer = conn, bufio.NewWriterSize(conn, controlSize)
	if buffers.Reader.Buffered() == 0 {
		buffers.Reader = bufio.NewReaderSize(conn, controlSize)
	}
	return conn, buffers, nil
}
