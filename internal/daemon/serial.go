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
	modeKey byte // zero for none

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
		if !idleUntil(ctx, p, time.Now().Add(5*device.IdleInterval)) {
			return nil
		}
	}
}

// Connected implements device.Owner. A sketch forgets its mode when it reboots.
func (s *serialInput) Connected(path string) {
	s.keyPending, s.atConnect = s.modeKey != 0, s.parser.Counts()
	s.monitor.port.PortEchoed = s.link.Echoed()
	s.identify(s.link.Serial())
	s.pipeline.Connected(path)
}

// Received implements device.Owner.
func (s *serialInput) Received(chunk []byte, at time.Time) {
	s.pipeline.Received(chunk, at)
	if s.keyPending {
		s.offerKey()
	}
}

// modeKey returns the pose sketch's key for station mode A, B or C.
func modeKey(mode string) byte {
	if mode == "" {
		return 0
	}
	return '0' + strings.ToUpper(mode)[0] - 'A'
}

// offerKey sends the key once the board has shown itself to be a pose sketch.
// To the other stock sketches the same keys mean something else.
func (s *serialInput) offerKey() {
	const enoughLines = 10
	counts := s.parser.Counts()
	seen := func(kind device.Kind) uint64 { return counts.Messages[kind] - s.atConnect.Messages[kind] }
	switch {
	case seen(device.KindIMU)+seen(device.KindPulse)+seen(device.KindOrientation)+seen(device.KindGyro)+seen(device.KindAccel)+seen(device.KindPose2017) >= enoughLines/2:
		s.log.Warn("station mode not sent: the board does not run a stock pose sketch of 2018 or later")
	case seen(device.KindAttitude)+seen(device.KindHitCounts) < enoughLines:
		return
	default:
		if err := s.link.SendKey(s.modeKey); err != nil {
			s.log.Warn("station mode not sent", "error", err)
		} else {
			s.log.Info("station mode sent", "key", string(s.modeKey))
		}
	}
	s.keyPending = false
}
