// Package vrpn is a VRPN tracker server, as much of one as a stock
// vrpn_Tracker_Remote needs. A client either dials in over TCP or asks over UDP
// to be dialled; reports then flow on that TCP connection.
package vrpn

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"trackd/internal/publish/metrics"
	"trackd/internal/publish/stream"
)

const (
	greetingTimeout = 5 * time.Second // to be dialled, and again to send a cookie
	maxDialling     = 8
	retryAfter      = 100 * time.Millisecond // a failed accept or receive
)

// Options says what a server reports.
type Options struct {
	Filter  stream.Filter
	Raw     bool // the board's pose in the world, not the view
	ZUp     bool // ROS's axes: x forward, y left, z up
	IMUOnly bool // see wire.Sample.Usable
}

// Server serves one TCP port and the UDP port of the same number.
type Server struct {
	metrics.Shared
	options Options
	tcp     *net.TCPListener
	udp     *net.UDPConn
	tasks   sync.WaitGroup
	peers   atomic.Int32

	dialling chan struct{} // a semaphore
	called   sync.Map      // of the netip.AddrPort being dialled or served
}

// Listen starts a server. Its clients are dropped when ctx ends, and when the
// stream closes.
func Listen(ctx context.Context, address string, options Options, shared metrics.Shared) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	bound := listener.Addr().(*net.TCPAddr)
	udp, err := net.ListenUDP("udp", &net.UDPAddr{IP: bound.IP, Port: bound.Port, Zone: bound.Zone})
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	s := &Server{
		Shared: shared, options: options, tcp: listener.(*net.TCPListener), udp: udp,
		dialling: make(chan struct{}, maxDialling),
	}
	s.tasks.Go(func() { repeat(ctx, s.accept) })
	s.tasks.Go(func() { repeat(ctx, s.receiveCall) })
	return s, nil
}

// Addr returns the address that the server listens on.
func (s *Server) Addr() net.Addr { return s.tcp.Addr() }

// Peers returns how many clients there are.
func (s *Server) Peers() int { return int(s.peers.Load()) }

// Close stops listening and waits for the clients to be dropped.
func (s *Server) Close() error {
	err := errors.Join(s.tcp.Close(), s.udp.Close())
	s.tasks.Wait()
	return err
}

// repeat calls step until its socket is closed. Other errors, such as a want of
// descriptors, pass.
func repeat(ctx context.Context, step func(context.Context) error) {
	for {
		if err := step(ctx); errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(retryAfter)
		}
	}
}

func (s *Server) accept(ctx context.Context) error {
	conn, err := s.tcp.Accept()
	if err != nil {
		return err
	}
	// Joining here and not in the goroutine bounds the open descriptors.
	if client := s.join(conn); client != nil {
		s.tasks.Go(func() { s.serve(ctx, conn, client) })
	}
	return nil
}

func (s *Server) receiveCall(ctx context.Context) error {
	var datagram [128]byte
	n, source, err := s.udp.ReadFromUDPAddrPort(datagram[:])
	if err != nil {
		return err
	}
	caller, err := parseCall(datagram[:n], source.Addr())
	if err != nil {
		s.refuse(metrics.RefusedProtocol, source.String(), err)
		return nil
	}
	if _, again := s.called.LoadOrStore(caller, nil); again {
		return nil // A client repeats its call until it is answered.
	}
	select {
	case s.dialling <- struct{}{}:
		s.tasks.Go(func() { s.callBack(ctx, caller) })
	default:
		s.called.Delete(caller)
		s.refuse(metrics.RefusedLimit, source.String(), errors.New("too many calls at once"))
	}
	return nil
}

func (s *Server) callBack(ctx context.Context, caller netip.AddrPort) {
	defer s.called.Delete(caller)
	dialer := net.Dialer{Timeout: greetingTimeout}
	conn, err := dialer.DialContext(ctx, "tcp", caller.String())
	<-s.dialling
	if err != nil {
		s.Log.Warn("cannot call a VRPN client back; try Tracker0@tcp://HOST there", "error", err)
		return
	}
	if client := s.join(conn); client != nil {
		s.serve(ctx, conn, client)
	}
}

// join admits conn, or closes it and returns nil. VRPN has no way to say why.
func (s *Server) join(conn net.Conn) *stream.Client {
	client, err := s.Stream.Join(s.options.Filter, &s.Metrics.VRPN)
	if err != nil {
		s.refuse(metrics.RefusedLimit, conn.RemoteAddr().String(), err)
		_ = conn.Close() // Nothing was written.
	}
	return client
}

func (s *Server) serve(ctx context.Context, conn net.Conn, client *stream.Client) {
	defer client.Leave()
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	session := newSession(&s.options, s.Stream.Boards(), s.Log.With("peer", conn.RemoteAddr().String()))
	err := greet(conn, session)
	if err == nil {
		s.peers.Add(1)
		defer s.peers.Add(-1)
		var sending sync.WaitGroup
		sending.Go(func() {
			defer hangUp()
			_ = client.Send(ctx, conn, session.encode) // However it ends, answer ends with it.
		})
		err = session.answer(conn)
		hangUp()
		sending.Wait()
	}
	if errors.Is(err, errProtocol) {
		s.refuse(metrics.RefusedProtocol, conn.RemoteAddr().String(), err)
	}
}

// greet swaps cookies and describes the session. Nothing but the cookie goes to
// a peer that has not shown itself to be a VRPN client.
func greet(conn net.Conn, s *session) error {
	if err := conn.SetDeadline(time.Now().Add(greetingTimeout)); err != nil {
		return err
	}
	if _, err := io.WriteString(conn, cookie); err != nil {
		return err
	}
	if err := readCookie(conn); err != nil {
		return err
	}
	if _, err := conn.Write(s.descriptions()); err != nil {
		return err
	}
	return conn.SetDeadline(time.Time{})
}

func (s *Server) refuse(reason metrics.Refusal, peer string, err error) {
	s.Metrics.Refuse(reason)
	s.Log.Warn("refused a VRPN client", "peer", peer, "error", err)
}
