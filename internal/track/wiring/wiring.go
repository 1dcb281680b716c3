// Package wiring finds two diodes that have each other's wires, and mends the board's description.
//
// The first frames after a board is connected show whether its diodes are in order. If they are not, each
// explanation of the image is put on trial: every order that gives it, and a mirror. The light cannot tell
// apart those that differ by a turn of a symmetric board, so the IMU's gravity and turns decide.
package wiring

import (
	"fmt"
	"math"
	"slices"

	"trackd/internal/decode"
	"trackd/internal/fusion/frame"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/solver"
	"trackd/internal/track/imuaxes"
)

const (
	// Larger bodies come from a factory.
	mostDiodes = 8
	// A convex layout has one order for each diode that runs as an image does. One with this many is nearly a line.
	tooManyOrders = 2 * mostDiodes
	// The frames for one side must outnumber those for the other by this many, as in a sequential sign test.
	enoughFrames = 24
	// An explanation is refuted when another has the support of this many more looks, and of half as many again.
	clearLead = 4
)

// Pair is two diodes, the lower first.
type Pair [2]int

func (p Pair) String() string { return fmt.Sprintf("%d and %d", p[0], p[1]) }

// Verdict is what is known of the diodes' order. It is zero for a sound board.
type Verdict struct {
	// Mended is the exchange that has been corrected for, if any.
	Mended Pair
	// Wrong says that the light is of no use in the present order. The explanations
	// that are left may be exchanges, the Suspects, and a Mirror.
	Wrong, Mirror bool
	Suspects      []Pair
}

// Mender checks one board's order. Board must come first. Once the order is
// settled it does nothing until a restart, and it allocates only for a trial.
type Mender struct {
	board    board.Board // as described
	inUse    order
	stations [lighthouse.MaxStations]decode.Station
	frames   frame.Pairers

	settled bool
	against int // frames that fit another order, less those that fit the one in use
	trial   []*explanation
}

// explanation is one that is on trial.
type explanation struct {
	imuaxes.Finder
	order   order
	mirror  bool
	refuted bool
}

// Board takes the board's description.
func (m *Mender) Board(b *board.Board) {
	m.board, m.inUse = *b, asDescribed
	m.Restart()
}

// Restart has the order checked again, since a board that was unplugged may have been mended.
func (m *Mender) Restart() {
	m.settled, m.against, m.trial = !m.board.Flat() || len(m.board.DiodesM) > mostDiodes, 0, nil
	for i := range m.frames {
		m.frames[i].Reset(&m.board, solver.DefaultOptions())
	}
}

// Station takes what is known of a station.
func (m *Mender) Station(index int, s *decode.Station) {
	m.stations[index], m.frames[index].Optics = *s, s.Info.Optics
	for _, e := range m.trial {
		e.Station(index, s)
	}
}

// IMU takes a sample.
func (m *Mender) IMU(s sensor.IMUSample) {
	for _, e := range m.trial {
		e.IMU(s)
	}
}

// Attitude takes the stock firmware's orientation.
func (m *Mender) Attitude(a sensor.Attitude) {
	for _, e := range m.trial {
		e.Attitude(a)
	}
}

// Sweep reports whether a sweep may be tracked on. If it has changed the order, it returns the board as it now is.
func (m *Mender) Sweep(s *sensor.Sweep) (usable bool, mended *board.Board) {
	if m.settled || s.Repeat {
		return m.trial == nil, nil
	}
	m.frames[s.Station].Add(s)
	f, diodes := m.frames[s.Station].Latest(s.At-frame.MaxAge), layout(m.board.DiodesM)
	if len(f.Sightings) != len(diodes) {
		return m.trial == nil, nil
	}
	switch {
	case diodes.runsAs(m.inUse, f.Sightings):
		m.against--
		if m.against <= 0 {
			m.trial, m.settled = nil, m.against <= -enoughFrames
		}
		return m.trial == nil, nil
	case len(s.Hits) > len(diodes): // The hits that were chosen may be the reflections.
		return m.trial == nil, nil
	case m.trial == nil:
		return !m.accuse(f), nil
	default:
		m.against = min(m.against+1, enoughFrames)
		return false, m.try(s)
	}
}

// accuse counts a frame that is out of order, if it is a rigid board's in some other. A stray hit's is not.
func (m *Mender) accuse(f *frame.Frame) (counted bool) {
	var storage [tooManyOrders]order
	orders := layout(m.board.DiodesM).search(storage[:0], asDescribed, 0, f.Sightings)
	rigid := func(o order) bool {
		for wire := range f.Sightings {
			f.Sightings[wire].PointM = m.board.DiodesM[o[wire]]
		}
		both, ok := solver.Solve(f.Sightings, solver.DefaultOptions())
		return ok && both[0].Residual < f.Tolerance(both[0].StationFromBoard.Position.Norm())
	}
	if len(orders) == tooManyOrders || !slices.ContainsFunc(orders, rigid) {
		return false
	}
	m.against++
	if m.against < enoughFrames {
		return true
	}
	for _, o := range orders {
		m.admit(&explanation{order: o})
	}
	if rigid(m.inUse) { // and yet reversed, as if seen from behind
		m.admit(&explanation{order: m.inUse, mirror: true})
		m.admit(&explanation{order: m.inUse, mirror: true, Finder: imuaxes.Finder{Overturned: true}})
	}
	return true
}

// admit puts an explanation on trial. In a mirror, a flat board's pose comes out with its normal
// reflected, so turns (x, y, z) appear as (-x, -y, z), as if the IMU were turned by half a circle.
// Gravity does the same in a level mirror, and the opposite in an upright one.
func (m *Mender) admit(e *explanation) {
	b := m.inOrder(e.order)
	if e.mirror {
		b.IMU.BoardFromIMU.Rotation = geom.Exp(geom.Vec{Z: math.Pi}).Mul(b.IMU.BoardFromIMU.Rotation)
	}
	e.Board(b)
	for i := range m.stations {
		e.Station(i, &m.stations[i])
	}
	m.trial = append(m.trial, e)
}

func (m *Mender) inOrder(o order) *board.Board {
	b := m.board
	b.DiodesM = layout(b.DiodesM).inOrder(o)
	return &b
}

// try gives the trial a sweep, and adopts an order that alone is left. One that is further than
// an exchange from the description is not adopted: it is as likely that the IMU's axes are wrong too.
func (m *Mender) try(s *sensor.Sweep) (mended *board.Board) {
	best, left := m.trial[0], 0
	for _, e := range m.trial {
		e.Sweep(s)
		if e.Support(s.At) > best.Support(s.At) {
			best = e
		}
	}
	for _, e := range m.trial {
		e.refuted = best.Support(s.At)-e.Support(s.At) > max(clearLead, best.Support(s.At)/3)
		if !e.refuted {
			left++
		}
	}
	_, exchange := best.order.exchange()
	if left > 1 || best.mirror || best.Support(s.At) < clearLead || !exchange && best.order != asDescribed {
		return nil
	}
	m.inUse, m.settled, m.trial = best.order, true, nil
	return m.inOrder(m.inUse)
}

// Verdict returns what is known so far.
func (m *Mender) Verdict() Verdict {
	v := Verdict{Wrong: m.trial != nil}
	v.Mended, _ = m.inUse.exchange()
	for _, e := range m.trial {
		switch pair, exchange := e.order.exchange(); {
		case e.refuted:
		case e.mirror:
			v.Mirror = true
		case exchange:
			v.Suspects = append(v.Suspects, pair)
		}
	}
	return v
}
