package adjust

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/track"
	"trackd/internal/track/imuaxes"
)

// Source plays a recording from its start. It stops at handle's first error,
// and returns it. A recording.Reader's Each is one that plays only once.
type Source func(handle func(*device.Message) error) error

// The most that is held in memory: over an hour of a board at its usual rates.
const (
	mostEvents = 8_000_000 // estimates, attitudes and hits together
	mostSpans  = 200_000
)

var errTooLong = errors.New("the recording is too long to adjust as a whole (cut it into parts of under an hour)")

// lookEvery is how often the tracker is asked where it has put the stations.
const lookEvery = 100 * time.Millisecond

// collector is the decode.Handler that fills observations.
type collector struct {
	observations // of the epoch now running
	gyro, accel  sampleBlocks
	attitudes    attitudeBlocks

	axes   *imuaxes.Finder
	epochs []*observations
	events int
	moves  uint64
}

// observe tracks a recording, and returns its epochs. There is at least one.
func (c *collector) observe(play Source, options track.Options) ([]*observations, error) {
	options.Tap, c.axes = c, &imuaxes.Finder{KeepLooks: true}
	options.OnEstimate = func(e *nav.Estimate) { c.estimates, c.events = append(c.estimates, *e), c.events+1 }
	tracker := track.New(options)
	var looked time.Duration
	err := play(func(m *device.Message) error {
		tracker.Handle(m)
		if m.At-looked >= lookEvery {
			looked = m.At
			c.look(tracker.Status())
		}
		if c.events > mostEvents {
			return errTooLong
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	tracker.Flush()
	c.look(tracker.Status())
	c.endEpoch()
	return c.epochs, nil
}

func (c *collector) look(status inspect.Status) {
	if status.Counts.StationMoves > c.moves {
		c.moves = status.Counts.StationMoves
		// The station's latest light came from its new place, which the tracker has yet to verify.
		const noticeS = 2
		sinceS := status.Estimate.At.Seconds() - noticeS
		moved := func(s sweep) bool { return s.atS > sinceS && !status.Stations[s.station].Verified }
		c.sweeps = slices.DeleteFunc(c.sweeps, moved)
		c.endEpoch()
	}
	for index, now := range status.Stations {
		if now.Placed {
			c.stations[index].tracked = now
		}
	}
}

func (c *collector) endEpoch() {
	o := c.observations
	o.sweeps = slices.DeleteFunc(o.sweeps, func(s sweep) bool { return !o.stations[s.station].tracked.Placed })
	slices.SortStableFunc(o.sweeps, func(a, b sweep) int { return cmp.Compare(a.atS, b.atS) })
	o.readings[gyro], o.readings[accel] = c.gyro.readings(), c.accel.readings()
	if len(c.gyro) == 0 {
		o.readings[attitude] = c.attitudes.readings
	}
	c.epochs, c.observations = append(c.epochs, &o), observations{board: o.board, later: true}
	c.gyro, c.accel, c.attitudes = nil, nil, attitudeBlocks{}
	for index := range c.stations {
		c.stations[index].heard = o.stations[index].heard
	}
}

func (c *collector) Board(b *board.Board) {
	if len(c.sweeps) > 0 && (!slices.Equal(b.DiodesM, c.board.DiodesM) || b.IMU != c.board.IMU) {
		if slices.ContainsFunc(c.estimates, func(e nav.Estimate) bool { return e.State.HasPosition() }) {
			c.endEpoch()
		}
		c.sweeps = nil // Else nothing has been tracked, as before crossed diodes are found.
	}
	c.board = *b
	c.axes.Board(b)
}

func (c *collector) Station(index int, s *decode.Station) {
	if old := &c.stations[index].heard; old.HasInfo && !old.Assumed && s.Info.ID != old.Info.ID {
		c.endEpoch()
	}
	c.stations[index].heard = *s
	c.axes.Station(index, s)
}

func (c *collector) IMU(s sensor.IMUSample) {
	c.gyro.add(s.At.Seconds(), s.GyroRadPerS, c.board.IMU.GyroRangeRadPerS)
	c.accel.add(s.At.Seconds(), s.AccelMPerS2, c.board.IMU.AccelRangeMPerS2)
	c.axes.IMU(s)
}

func (c *collector) Attitude(a sensor.Attitude) {
	c.attitudes.add(a)
	c.axes.Attitude(a)
	c.events++
}

func (c *collector) Sweep(s *sensor.Sweep) {
	c.axes.Sweep(s)
	if s.Repeat || len(s.Hits) == 0 {
		return
	}
	kept := sweep{station: s.Station, axis: s.Axis, roundingRad: s.RoundingRad, jitterS: s.JitterS}
	kept.hits = make([]hit, len(s.Hits))
	for i, h := range s.Hits {
		kept.hits[i] = hit{atS: h.At.Seconds(), diode: h.Diode, angleRad: h.AngleRad}
		kept.atS += h.At.Seconds() / float64(len(s.Hits))
	}
	c.sweeps, c.events = append(c.sweeps, kept), c.events+len(s.Hits)
	c.stations[kept.station].sweeps++
}

func (c *collector) Restart() {
	c.restarts = append(c.restarts, len(c.estimates))
	c.axes.Restart()
}
