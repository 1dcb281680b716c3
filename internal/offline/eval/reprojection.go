package eval

import (
	"math"
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/offline/score"
)

// frameAge is the oldest that a frame's other axis can be: 25 ms with two stations.
const frameAge = 40 * time.Millisecond

// reprojection measures how far each pose is from the frame that it came of,
// in normalized coordinates. That has a meaning only where each frame yields
// one pose, which is where there is no IMU.
//
// A frame's two axes were measured 8 ms apart, so no true pose fits them both:
// a per-frame solver that does has bent the pose to do it. The error on the
// fresh axis alone is the fair measure of a filter.
type reprojection struct {
	status func() inspect.Status
	posed  bool // a pose has come since the last frame

	diodesM    []geom.Vec
	inertial   bool
	latest     [lighthouse.MaxStations][2][board.MaxDiodes]coordinate
	all, fresh meanSquare
}

type coordinate struct {
	at             time.Duration
	angleRad       float64
	known, isFresh bool
}

type meanSquare struct{ sum, count float64 }

func (m *meanSquare) add(v float64) { m.sum, m.count = m.sum+v*v, m.count+1 }

func (r *reprojection) Board(b *board.Board)       { r.diodesM = b.DiodesM }
func (*reprojection) Station(int, *decode.Station) {}
func (r *reprojection) IMU(sensor.IMUSample)       { r.inertial = true }
func (r *reprojection) Attitude(sensor.Attitude)   { r.inertial = true }
func (r *reprojection) Restart()                   { clear(r.latest[:]) }

func (r *reprojection) Sweep(s *sensor.Sweep) {
	if r.inertial {
		return
	}
	frame := &r.latest[s.Station]
	for i, hit := range s.Hits {
		reflected := i > 0 && s.Hits[i-1].Diode == hit.Diode
		frame[s.Axis][hit.Diode] = coordinate{at: s.At, angleRad: hit.AngleRad, known: !reflected, isFresh: !s.Repeat}
	}
	if s.More {
		return
	}
	if r.posed {
		r.measure(s)
	}
	r.posed = false
	for axis := range frame {
		for diode := range r.diodesM {
			frame[axis][diode].isFresh = false
		}
	}
}

func (r *reprojection) measure(s *sensor.Sweep) {
	status := r.status()
	station := &status.Stations[s.Station]
	if !station.Placed {
		return
	}
	stationFromBoard := station.WorldFromStation.Inverse().Mul(status.Estimate.WorldFromBoard)
	for axis := range 2 {
		for diode, pointM := range r.diodesM {
			c := r.latest[s.Station][axis][diode]
			if !c.known || s.At-c.at > frameAge {
				continue
			}
			wantRad, _ := station.Optics.Angle(axis, stationFromBoard.Apply(pointM))
			miss := c.angleRad - wantRad // A 2.0 plane's angle is no coordinate.
			if station.Optics.Generation == lighthouse.V1 {
				miss = math.Tan(c.angleRad) - math.Tan(wantRad)
			}
			r.all.add(miss)
			if c.isFresh {
				r.fresh.add(miss)
			}
		}
	}
}

func (r *reprojection) figures() score.Figures {
	if r.inertial || r.fresh.count == 0 {
		return nil
	}
	return score.Figures{
		"reprojection":       math.Sqrt(r.all.sum / r.all.count),
		"reprojection_fresh": math.Sqrt(r.fresh.sum / r.fresh.count),
	}
}
