package publish

import (
	"errors"
	"net"
	"time"

	"trackd/internal/publish/status"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/wire"
)

const heartbeatPeriod = time.Second

// udpOutput sends one board to one consumer. Each has a socket of its own, so
// that boards share no lock and a dead route fills no one else's buffer.
//
// The socket is not connected. A connected one would lose a datagram to each
// "port unreachable" from an absent consumer, and would keep its source address
// after the network had changed.
type udpOutput struct {
	conn   *net.UDPConn
	write  func(datagram []byte) error // never waits
	encode encoder
	period time.Duration
	gate   stream.Gate
	counts status.Output

	heartbeat func(b []byte) []byte // nil for none
	beatAt    time.Time             // when it last went out
}

func newUDPOutput(s send, to *net.UDPAddr) (*udpOutput, error) {
	network, from := "udp6", &net.UDPAddr{IP: net.IPv6loopback}
	if to.IP.To4() != nil {
		network, from.IP = "udp4", net.IPv4(127, 0, 0, 1)
	}
	if !to.IP.IsLoopback() {
		from.IP = nil
	}
	conn, err := net.ListenUDP(network, from)
	if err != nil {
		return nil, err
	}
	o := &udpOutput{conn: conn, encode: s.encode, heartbeat: s.heartbeat, period: s.filter.Period}
	o.counts.Name = s.String()
	if o.write, err = writerTo(conn, to); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return o, nil
}

// send sends the heartbeat and the sample if they are due, using buffer as scratch space.
// A board yields several samples a second in any state.
func (o *udpOutput) send(s *wire.Sample, buffer []byte) {
	if o.heartbeat != nil && s.ReadAt.Sub(o.beatAt) >= heartbeatPeriod {
		o.beatAt = s.ReadAt
		o.put(o.heartbeat(buffer[:0]))
	}
	if o.gate.Pass(s, o.period) {
		o.put(o.encode(buffer[:0], s))
	}
}

func (o *udpOutput) put(datagram []byte) {
	switch {
	case len(datagram) == 0:
	case o.write(datagram) != nil:
		o.counts.Failed++
	default:
		o.counts.Sent++
	}
}
