package publish

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
)

const (
	// It is compiled when needed, since its Unicode classes would slow every start.
	hostName = `^([\pL\pN_]([\pL\pN_-]*[\pL\pN_])?\.)*[\pL\pN_]([\pL\pN_-]*[\pL\pN_])?\.?$`
	// No host's name ends in a number, and resolvers disagree on what one means.
	endsInNumber = `(^|\.)(\d+|0[xX][[:xdigit:]]*)\.?$`
)

// checkHost says why host can be neither an address nor a name, without looking
// it up. prefix is what goes before a host, for the advice.
func checkHost(host, prefix string) error {
	_, notAddress := netip.ParseAddr(host)
	_, notPort := strconv.ParseUint(host, 10, 16)
	switch {
	case notAddress == nil:
		return nil
	case notPort == nil:
		return fmt.Errorf("%s is in the host's place: for that port, write %s:%[1]s", host, prefix)
	case regexp.MustCompile(endsInNumber).MatchString(host):
		return fmt.Errorf("%q is not an address: give four numbers up to 255, then the port, as in 192.168.1.20:4242", host)
	case !regexp.MustCompile(hostName).MatchString(host):
		return fmt.Errorf("%q cannot be a host: give a name or an address, with brackets around IPv6, as in [::1]:4242", host)
	}
	return nil
}

// samePort reports whether two listeners at HOST:PORT are sure to clash.
func samePort(a, b string) bool {
	hostA, portA, _ := net.SplitHostPort(a) // On an error both parts are empty.
	hostB, portB, _ := net.SplitHostPort(b)
	everywhere := func(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
	return portA == portB && portA != "0" && (hostA == hostB || everywhere(hostA) || everywhere(hostB))
}
