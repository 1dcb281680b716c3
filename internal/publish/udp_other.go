//go:build !unix

package publish

import (
	"net"
	"net/netip"
	"time"
)

// sendPatience bounds the wait for room in a socket's buffer.
const sendPatience = 2 * time.Millisecond

// writerTo returns a function that sends a datagram or soon fails. Windows has
// no send that simply declines to wait.
func writerTo(conn *net.UDPConn, to *net.UDPAddr) (func([]byte) error, error) {
	address := netip.AddrPortFrom(to.AddrPort().Addr().Unmap(), uint16(to.Port))
	return func(datagram []byte) error {
		if err := conn.SetWriteDeadline(time.Now().Add(sendPatience)); err != nil {
			return err
		}
		_, err := conn.WriteToUDPAddrPort(datagram, address)
		return err
	}, nil
}
