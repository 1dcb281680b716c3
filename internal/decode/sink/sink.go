// Package sink is where the parts of the decoder meet: the table of stations and
// the board's description, which they share, and the handler that they deliver to.
package sink

import (
	"time"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// Handler receives what a Decoder finds. Pointers and slices are valid only
// during the call.
type Handler interface {
	// Board comes before the first measurement, and when the description changes.
	Board(b *board.Board)
	// Station comes when something new is learned about the station of that index.
	Station(index int, s *Station)
	IMU(s sensor.IMUSample)
	Attitude(a sensor.Attitude)
	Sweep(s *sensor.Sweep)
	// Restart says that what follows does not continue the motion before it:
	// the board was replugged or rebooted. Stream time still runs forward.
	Restart()
}

// Counts is what any part of a decoder may add to.
type Counts struct {
	Drops                 device.Drops
	IMUSamples, Attitudes uint64
	Sweeps                [lighthouse.MaxStations]uint64 // repeats aside
	InfoBlocks            uint64                         // heard with a correct CRC, or read from OX lines
}

// Sink hands measurements to a Handler, each after the news that bears on it.
type Sink struct {
	Counts
	Handler  Handler
	Board    Description
	Stations Table

	sweepAt time.Duration
}

// New returns a Sink at the start of a stream. It calls handover when the room
// passes from one generation of stations to the other.
func New(h Handler, handover func()) *Sink {
	return &Sink{
		Handler:  h,
		Board:    Description{profile: board.VRduino, changed: true},
		Stations: Table{litAt: timing.Never, handover: handover},
	}
}

// Announce tells the handler what it must know before a measurement.
func (s *Sink) Announce() {
	if s.Board.changed {
		s.Board.announce(s.Handler)
	}
	if s.Stations.Changed {
		s.Stations.announce(s.Handler)
	}
}

// IMU delivers a sample.
func (s *Sink) IMU(sample sensor.IMUSample) {
	s.Announce()
	s.IMUSamples++
	s.Handler.IMU(sample)
}

// Sweep delivers a sweep that has hits, no earlier than the sweep before it.
func (s *Sink) Sweep(sweep *sensor.Sweep) {
	if len(sweep.Hits) == 0 && !sweep.Row {
		return
	}
	s.sweepAt = max(s.sweepAt, sweep.At)
	sweep.At = s.sweepAt
	if !sweep.Repeat {
		s.Sweeps[sweep.Station]++
	}
	s.Announce()
	s.Handler.Sweep(sweep)
}
