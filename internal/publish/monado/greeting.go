package monado

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"
)

const (
	// The driver greets with two records, and then only reads. Old ones leave the header
	// zero as some new ones do, so only the length tells that their records are others.
	greetingSize = 2 * recordSize
	// greetingTime is how long the rest of a greeting may take after its first byte.
	greetingTime = time.Second
)

// errUnfit marks a peer that would misread trackd's records.
var errUnfit = errors.New("not the remote driver of Monado 24 or 25")

// readGreeting waits for the driver's greeting, which it gives to one client at a time.
func readGreeting(conn net.Conn) error {
	var got [2 * greetingSize]byte
	first, err := conn.Read(got[:])
	if err == nil {
		err = conn.SetReadDeadline(time.Now().Add(greetingTime))
	}
	if err != nil {
		return explain(err)
	}
	rest, err := io.ReadAtLeast(conn, got[first:], greetingSize-first)
	switch text := string(got[:len(header)]); {
	case text != header && strings.HasPrefix(text, protocol):
		return fmt.Errorf("%w: it speaks %q and trackd %q", errUnfit, text[:len(header)-1], header[:len(header)-1])
	case err != nil && !errors.Is(err, os.ErrDeadlineExceeded):
		return explain(err)
	case first+rest != greetingSize:
		return fmt.Errorf("%w: it greets with %d bytes in place of %d", errUnfit, first+rest, greetingSize)
	}
	return conn.SetReadDeadline(time.Time{})
}

// awaitEnd returns why the connection has ended, once it has.
func awaitEnd(conn io.Reader) error {
	if _, err := conn.Read(make([]byte, 1)); err != nil {
		return explain(err)
	}
	return fmt.Errorf("%w: it greets with more than %d bytes", errUnfit, greetingSize)
}

func explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it hung up")
	}
	return err
}
