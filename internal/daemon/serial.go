package daemon

import (
	"context"
	"strings"
	"time"

	"trackd/internal/device"
)

// serialInput is a board on a serial port. It is the device.Owner in front of
// the pipeline, since it alone may write to the board.
type serialInput struct {
	*pipeline
	finder *device.Finder
	port   device.Port
	// patient waits even for a port that refuses, because other boards depend
	// on the daemon staying up.
	patient bool
	mode    string // A, B or C, for a stock pose sketch; may be empty

	link       *device.Link
	keyPending bool
	atConnect  device.Counts
}

func (s *serialInput) read(ctx context.Context, p *pipeline) error {
	s.pipeline, p.monitor.port.Port = p, s.port.Path
	s.link = s.finder.Link(s.port, s)
	for {
		err := s.link.Run(ctx)
		if err == nil || !s.patient {
			return err
		}
		p.Disconnected(err)
		if !idleUntil(ctx, p.Idle, time.Now().Add(5*device.IdleInterval)) {
			return nil
		}
	}
}

// Connected implements device.Owner. A sketch forgets its mode when it reboots.
func (s *serialInput) Connected(path string) {
	s.keyPending, s.atConnect = s.mode != "", s.parser.Counts()
	s.monitor.port.PortEchoed = s.link.Echoed()
	s.serial = s.link.Serial()
	s.tracker.Identify(s.serial)
	s.pipeline.Connected(path)
}

// Received implements device.Owner.
func (s *serialInput) Received(chunk []byte, at time.Time) {
	s.pipeline.Received(chunk, at)
	if s.keyPending {
		s.offerKey()
	}
}

// offerKey sends the key once the board has shown itself to be a pose sketch.
// To the other stock sketches the same keys mean something else.
func (s *serialInput) offerKey() {
	const enoughLines = 10
	counts := s.parser.Counts()
	seen := func(kinds ...device.Kind) (n uint64) {
		for _, kind := range kinds {
			n += counts.Messages[kind] - s.atConnect.Messages[kind]
		}
		return n
	}
	switch {
	case seen(device.KindIMU, device.KindPulse, device.KindOrientation,
		device.KindGyro, device.KindAccel, device.KindPose2017) >= enoughLines/2:
		s.log.Warn("station mode not sent: the board does not run a stock pose sketch of 2018 or later")
	case seen(device.KindAttitude, device.KindHitCounts) < enoughLines:
		return
	default:
		key := '0' + strings.ToUpper(s.mode)[0] - 'A'
		if err := s.link.SendKey(key); err != nil {
			s.log.Warn("station mode not sent", "error", err)
		} else {
			s.log.Info("station mode sent", "key", string(key))
		}
	}
	s.keyPending = false
}
