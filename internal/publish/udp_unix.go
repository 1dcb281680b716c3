//go:build unix

package publish

import (
	"errors"
	"net"
	"strconv"
	"syscall"
)

// writerTo returns a function that sends a datagram or fails at once. The net
// package would wait for room in the socket's buffer, which takes seconds when
// the consumer's machine is off and its address does not resolve.
func writerTo(conn *net.UDPConn, to *net.UDPAddr) (func([]byte) error, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	address, err := sockaddr(to)
	if err != nil {
		return nil, err
	}
	// A connected socket saves looking up the route for each datagram. Other
	// routes than loopback come and go, so those are still looked up.
	if to.IP.IsLoopback() {
		var refused error
		err := raw.Control(func(fd uintptr) { refused = syscall.Connect(int(fd), address) })
		if err == nil && refused == nil {
			address = nil
		}
	}
	// One closure serves every call, so that none allocates.
	var pending []byte
	var result error
	try := func(fd uintptr) (done bool) {
		result = syscall.Sendto(int(fd), pending, 0, address)
		if errors.Is(result, syscall.ECONNREFUSED) { // that was the last datagram's fate, and this one was not sent
			result = syscall.Sendto(int(fd), pending, 0, address)
		}
		return true
	}
	return func(datagram []byte) error {
		pending = datagram
		if err := raw.Write(try); err != nil {
			return err
		}
		return result
	}, nil
}

func sockaddr(to *net.UDPAddr) (syscall.Sockaddr, error) {
	if ip := to.IP.To4(); ip != nil {
		return &syscall.SockaddrInet4{Port: to.Port, Addr: [4]byte(ip)}, nil
	}
	zone, err := strconv.Atoi(to.Zone)
	if err != nil && to.Zone != "" {
		link, err := net.InterfaceByName(to.Zone)
		if err != nil {
			return nil, err
		}
		zone = link.Index
	}
	return &syscall.SockaddrInet6{Port: to.Port, Addr: [16]byte(to.IP), ZoneId: uint32(zone)}, nil
}
