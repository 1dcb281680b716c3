package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/timing"
)

const (
	// IdleInterval is how long a Link waits for bytes before it calls Idle.
	IdleInterval = 100 * time.Millisecond
	readBytes    = 4096
	// plugInTime is how long udev may take over a new port. Until it has set the
	// permissions and run stty, a refusal says nothing.
	plugInTime = time.Second
)

// Owner is told what happens on a Link, always on the goroutine that runs it.
type Owner interface {
	// Connected comes before the first bytes from a port.
	Connected(path string)
	// Received brings bytes, valid during the call, and when they were read.
	Received(chunk []byte, at time.Time)
	// Disconnected says why there is no port: when an open one is lost, and each
	// time the reason changes. errors.Is tells ErrAbsent and its like apart.
	Disconnected(reason error)
	// Idle comes each IdleInterval without bytes, or each timing.Beat without a port.
	Idle(now time.Time)
}

// port is an open serial port.
type port interface {
	// Read returns 0 and no error after IdleInterval without bytes.
	Read(p []byte) (int, error)
	Write(p []byte) (int, error)
	SetBaud(baud int) error
	// Break holds the line low for that long.
	Break(length time.Duration) error
	Close() error
}

// Link keeps one board's port open: it waits for a board that is absent or
// busy, and follows it when it is replugged, under whatever name.
type Link struct {
	finder *Finder
	wanted Port
	owner  Owner
	port   port // nil while there is none
	echoed bool
	serial string
}

// Link returns a link to the board at that port.
func (f *Finder) Link(wanted Port, owner Owner) *Link {
	return &Link{finder: f, wanted: wanted, owner: owner}
}

// Echoed reports whether the port was sending the board's output back to it
// until it was made raw, as a new one does. Call it only from an Owner method.
func (l *Link) Echoed() bool { return l.echoed }

// Serial returns the board's USB serial number, or "" if it is unknown. Call it only from an Owner method.
func (l *Link) Serial() string { return l.serial }

// Run reads until ctx ends, and returns nil within IdleInterval of that.
//
// It gives up only if its first try meets ErrPermission or ErrNotSerial, which
// waiting will not mend. Later on these are waited out like the rest.
func (l *Link) Run(ctx context.Context) error {
	defer l.finder.release(l)
	buffer, told := make([]byte, readBytes), ""
	var goneAt time.Time // when there was last no port at all
	for first := true; ; first = false {
		err := l.connect(ctx, buffer)
		switch {
		case first && (errors.Is(err, ErrPermission) || errors.Is(err, ErrNotSerial)):
			return err
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, ErrUnplugged):
			goneAt, told = time.Now(), ""
		case errors.Is(err, ErrAbsent):
			goneAt = time.Now()
		}
		arriving := time.Since(goneAt) < plugInTime && !errors.Is(err, ErrUnplugged) && !errors.Is(err, ErrAbsent)
		if err.Error() != told && !arriving {
			told = err.Error()
			l.owner.Disconnected(err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(timing.UntilNext(timing.Beat, time.Now())):
			l.owner.Idle(time.Now())
		}
	}
}

// connect reads the board for as long as it can, and returns why it cannot.
func (l *Link) connect(ctx context.Context, buffer []byte) error {
	path, err := l.open()
	if err == nil {
		return l.serve(ctx, path, buffer)
	}
	refused, _ := errors.AsType[*PortError](err)
	taken := errors.Is(err, ErrBusy) || errors.Is(err, ErrPermission)
	if taken && l.wanted.Borrow != nil && l.wanted.Borrow(ctx, refused.Path, l.owner) {
		return portError(refused.Path, ErrUnplugged)
	}
	return err
}

// open tries the ports where the board may be, and returns the first one's
// fault if none opens.
func (l *Link) open() (string, error) {
	isDeck := l.wanted.Profile == board.Deck
	if isDeck && l.wanted.Path == "" {
		return "", errDeckUnnamed
	}
	var firstErr error
	for _, candidate := range l.finder.candidates(l) {
		opened, echoed, err := openPort(candidate.Path, l.wanted.baud())
		if err == nil {
			if isDeck {
				opened = newDeckPort(opened, l.wanted.baud())
			}
			l.port, l.echoed, l.serial = opened, echoed, candidate.Serial
			l.finder.claim(l, candidate)
			return candidate.Path, nil
		}
		if firstErr == nil {
			firstErr = cmp.Or(CheckPath(candidate.Path), explain(candidate.Path, err))
		}
	}
	switch {
	case firstErr != nil:
		return "", firstErr
	case l.wanted.Path != "":
		return "", portError(l.wanted.Path, ErrAbsent)
	default:
		return "", errNoTeensy
	}
}

// serve reads the open port until it is lost or ctx ends. It closes the port
// at once, or the board would come back under another name.
func (l *Link) serve(ctx context.Context, path string, buffer []byte) error {
	defer func() {
		_ = l.port.Close() // nothing written is waiting, and the device may be gone
		l.port = nil
	}()
	l.owner.Connected(path)
	for ctx.Err() == nil {
		n, err := l.port.Read(buffer)
		switch {
		case n > 0:
			l.owner.Received(buffer[:n], time.Now())
		case err != nil:
			return portError(path, ErrUnplugged)
		default:
			l.owner.Idle(time.Now())
		}
	}
	return ctx.Err()
}

// SendKey sends one of the stock sketch's keys, such as '0', '1' or '2' to make
// it listen to the station in mode A, B or C. Call it only from an Owner method.
func (l *Link) SendKey(key byte) error {
	if l.port == nil {
		return fmt.Errorf("send key %q: %w", key, ErrAbsent)
	}
	if _, err := l.port.Write([]byte{key}); err != nil {
		return fmt.Errorf("send key %q: %w", key, err)
	}
	return nil
}
