package checkup

import (
	"context"
	"errors"
	"os"
	"time"

	"trackd/internal/device"
	"trackd/internal/doctor"
	"trackd/internal/track"
)

// absentFor is how long a board has to turn up, as after a reboot.
const absentFor = 2 * time.Second

// Port examines a board for that long, or until ctx ends.
func Port(ctx context.Context, wanted device.Port, options track.Options, length time.Duration) *Result {
	ctx, stop := context.WithTimeout(ctx, length)
	defer stop()
	p := &port{checkup: newCheckup(options), parser: device.NewParser(), began: time.Now(), stop: stop}
	p.in.Port, p.link = wanted.Path, device.NewFinder().Link(wanted, p)
	if err := p.link.Run(ctx); err != nil {
		p.Disconnected(err)
	}
	return p.finish(p.parser.Dialect(), p.parser.Counts())
}

// port is a checkup as the device.Owner of a serial port.
type port struct {
	*checkup
	link   *device.Link
	lines  device.Splitter
	parser *device.Parser
	began  time.Time
	stop   func()
}

func (p *port) Connected(path string) {
	p.parser.Reopened()
	p.in.Port, p.in.LinkError, p.in.PortEchoed = path, nil, p.link.Echoed()
}

func (p *port) Received(chunk []byte, at time.Time) {
	p.lines.Feed(chunk)
	for line, ok := p.lines.Next(); ok; line, ok = p.lines.Next() {
		if m := p.parser.Parse(line, at.Sub(p.began)); m != nil {
			p.tracker.Handle(m)
		}
	}
	p.Idle(at)
}

func (p *port) Disconnected(reason error) {
	p.lines.Rest()
	p.in.LinkError = reason
	p.in.ModemManager = errors.Is(reason, device.ErrBusy) && doctor.ModemManagerRuns(os.DirFS("/proc"))
}

func (p *port) Idle(now time.Time) {
	p.in.Now = now.Sub(p.began)
	if p.due() {
		p.look(p.parser.Dialect(), p.parser.Counts())
	}
	if p.in.Parsed.Lines == 0 && p.in.Now > absentFor && errors.Is(p.in.LinkError, device.ErrAbsent) {
		p.stop()
	}
}
