package sim

import (
	"context"
	"io"
	"math"
	"strconv"
	"time"

	"trackd/internal/model/geom"
)

// firmware prints what the board measures. In each slot it gets every
// station's light, then the IMU samples, then the end of the slot.
type firmware interface {
	light(s *shine)
	sample(r reading)
	endSlot(endS float64)
}

// Sim is one run of a Scene. It makes one slot of 8.33 ms at a time, so its
// memory does not grow. Take its output by one of Next, Read and Play.
type Sim struct {
	scene    Scene
	start    time.Duration
	path     *path
	lighting *lighting
	imu      inertial
	firmware firmware
	out      outbox
	slot     int64
	ended    bool
	text     []byte // the line that Read is giving out
	unread   []byte
}

// New starts a run. The scene's slices must not change while it lasts.
func New(scene Scene) *Sim {
	s := &Sim{scene: scene, start: scene.Start(), path: newPath(scene.Motion)}
	s.out = outbox{wire: scene.Wire, random: newRandom(scene.Seed, wireStream)}
	s.imu = inertial{IMU: scene.IMU, path: s.path, random: newRandom(scene.Seed, imuStream)}
	lit := s.path
	switch scene.Wire.Format {
	case StockLines:
		s.firmware = &stockFirmware{scene: &s.scene, out: &s.out, levelFromIMU: geom.Identity()}
		if scene.Stock.Recording {
			recorded := scene.Motion
			recorded.Seed++
			lit = newPath(recorded)
		}
	case DeckBytes:
		s.firmware = newDeckFirmware(&s.scene, &s.out)
	case TickTable, CoordinateTable:
		s.firmware = &tableFirmware{out: &s.out}
	default:
		s.firmware = newRawFirmware(&s.scene, &s.out)
	}
	s.lighting = newLighting(&s.scene, lit)
	return s
}

// Line is one line on the wire.
type Line struct {
	Text    []byte        // without stamp or line end; valid until the next call
	Arrival time.Duration // at the host, since the run began
}

// Next returns the next line, or false at the end of the run.
func (s *Sim) Next() (Line, bool) {
	for {
		if line, ok := s.out.take(); ok || s.ended {
			return line, ok
		}
		s.runSlot()
	}
}

func (s *Sim) runSlot() {
	s.slot++
	endS := float64(s.slot) * slotS
	for station := range s.scene.Stations {
		for light, ok := s.lighting.next(station, endS); ok; light, ok = s.lighting.next(station, endS) {
			s.firmware.light(light)
		}
	}
	for r, ok := s.imu.next(endS); ok; r, ok = s.imu.next(endS) {
		s.firmware.sample(r)
	}
	s.imu.wander(slotS)
	s.firmware.endSlot(endS)
	s.ended = s.scene.Duration > 0 && duration(endS) >= s.scene.Duration
	if s.ended {
		endS = math.Inf(1)
	}
	s.out.release(endS)
}

// Read gives the stream as fast as it can be made.
func (s *Sim) Read(p []byte) (n int, err error) {
	for n < len(p) {
		if len(s.unread) == 0 && !s.refill() {
			return n, io.EOF
		}
		copied := copy(p[n:], s.unread)
		n, s.unread = n+copied, s.unread[copied:]
	}
	return n, nil
}

func (s *Sim) refill() bool {
	line, ok := s.Next()
	if !ok {
		return false
	}
	s.text = s.text[:0]
	if s.scene.Wire.Stamped {
		s.text = append(strconv.AppendFloat(append(s.text, '@'), line.Arrival.Seconds(), 'f', 6, 64), ' ')
	}
	s.text = append(append(s.text, line.Text...), s.scene.Wire.Format.ending()...)
	s.unread = s.text
	return true
}

// Play writes the stream at its real pace, without stamps, as a board would.
// Lines that are due together go in one write. It returns nil at the end of
// the run, or else the error of ctx or w.
func (s *Sim) Play(ctx context.Context, w io.Writer) error {
	const largestBatch = 4096
	var batch []byte
	began, timer := time.Now(), time.NewTimer(0)
	for line, more := s.Next(); more; {
		timer.Reset(line.Arrival - time.Since(began))
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-timer.C:
		}
		batch = batch[:0]
		now := max(time.Since(began), line.Arrival)
		for ; more && line.Arrival <= now && len(batch) < largestBatch; line, more = s.Next() {
			batch = append(append(batch, line.Text...), s.scene.Wire.Format.ending()...)
		}
		if _, err := w.Write(batch); err != nil {
			return err
		}
	}
	return nil
}
