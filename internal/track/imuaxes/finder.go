// Package imuaxes finds how a board's IMU is mounted, by asking whether the
// IMU and the light describe the same motion. With wrong axes a filter may never
// settle, so it uses single frames: a few times a second it takes a look at both
// sensors, and compares their turns and their gravity.
//
// It tries the axes in use, and all 48 ways to lay them along the board's, and names
// one when no other comes close.
package imuaxes

import (
	"math"
	"slices"
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/frame"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/solver"
)

const (
	// lookPeriod is long enough for a turn to stand out from a frame's noise,
	// and short enough that the gyro's bias does not.
	lookPeriod = 400 * time.Millisecond
	// A board that is swung is looked at sooner, after a turn of this much.
	swingRad = 40 * geom.Degree
	// longestIMUGap is the most that the IMU may lag the light, or pause, within a look.
	longestIMUGap = 50 * time.Millisecond
	// longestPairing is the most time between the sweeps of a frame.
	longestPairing = 60 * time.Millisecond
	// A frame that fits worse than this holds a reflection.
	worstResidual = 1.5e-3
)

// Finder is a decode.Handler. Board must come first.
type Finder struct {
	// KeepLooks is needed for Fit. Without it a Finder allocates nothing.
	KeepLooks bool
	// Overturned turns every station's gravity over, as a mirror may.
	Overturned bool

	board    board.Board
	stations [lighthouse.MaxStations]station
	kept     []evidence
	run
}

// station is what a look needs of a base station.
type station struct {
	frames frame.Pairer
	up     geom.Vec // against gravity, in its own frame; zero if unknown
}

// run is what a restart forgets.
type run struct {
	// The IMU's orientation in a frame of its own, and the force it feels.
	at           time.Duration
	startFromIMU geom.Quat
	forceMPerS2  geom.Vec
	meanMPerS2   geom.Vec      // of the force in that frame, over a second: accelerations cancel, and gravity is left
	sinceAt      time.Duration // of the last pause, which broke that orientation
	started      bool

	triedAt time.Duration
	last    look
	support float64 // as of the last look
	ballot  ballot
}

// look is both sensors' view of one moment.
type look struct {
	at               time.Duration
	station          int
	stationFromBoard [2]geom.Quat // a flat board has two solutions
	sight            geom.Vec     // unit line of sight, station frame
	startFromIMU     geom.Quat
}

// Board implements decode.Handler.
func (f *Finder) Board(b *board.Board) {
	if !slices.Equal(b.DiodesM, f.board.DiodesM) {
		f.kept = nil
	}
	f.board = *b
	f.Restart()
}

// Restart implements decode.Handler.
func (f *Finder) Restart() {
	f.run = run{}
	for i := range f.stations {
		f.stations[i].frames.Reset(&f.board, solver.DefaultOptions())
	}
}

// Station implements decode.Handler.
func (f *Finder) Station(index int, s *decode.Station) {
	st := &f.stations[index]
	st.frames.Optics, st.up = s.Info.Optics, s.Up
	if s.Surveyed {
		st.up = s.WorldFromStation.Rotation.Inverse().Rotate(geom.Up)
	} else if s.Assumed { // It may have been re-aimed since.
		st.up = geom.Vec{}
	}
	if f.Overturned {
		st.up = st.up.Scale(-1)
	}
}

// Attitude implements decode.Handler.
func (f *Finder) Attitude(a sensor.Attitude) {
	f.orient(a.At, a.LevelFromIMU, a.LevelFromIMU.Inverse().Rotate(geom.Vec{Y: board.GravityMPerS2}))
}

// IMU implements decode.Handler. It does better if the gyro's bias has been taken out.
func (f *Finder) IMU(s sensor.IMUSample) {
	const smoothing = 20 * time.Millisecond // takes out vibration
	if !f.running(s.At) {
		f.orient(s.At, geom.Identity(), s.AccelMPerS2)
		return
	}
	step := max(s.At-f.at, 0)
	turned := f.startFromIMU.Mul(geom.Exp(s.GyroRadPerS.Scale(step.Seconds())))
	f.orient(s.At, turned, f.forceMPerS2.Lerp(s.AccelMPerS2, float64(step)/float64(step+smoothing)))
}

// running reports whether the IMU has been heard about that time.
func (f *Finder) running(at time.Duration) bool { return f.started && within(at, f.at, longestIMUGap) }

func (f *Finder) orient(at time.Duration, startFromIMU geom.Quat, forceMPerS2 geom.Vec) {
	if !f.running(at) {
		f.sinceAt, f.meanMPerS2 = at, geom.Vec{}
	}
	const meanS = 1
	f.meanMPerS2 = f.meanMPerS2.Lerp(startFromIMU.Rotate(forceMPerS2), min(at-f.at, longestIMUGap).Seconds()/meanS)
	f.at, f.startFromIMU, f.forceMPerS2, f.started = at, startFromIMU, forceMPerS2, true
}

// Sweep implements decode.Handler.
func (f *Finder) Sweep(s *sensor.Sweep) {
	const retryPeriod = 50 * time.Millisecond
	if s.Repeat {
		return
	}
	station := &f.stations[s.Station]
	station.frames.Add(s)
	swung := f.running(s.At) && f.last.at > f.sinceAt && f.startFromIMU.AngleTo(f.last.startFromIMU) > swingRad
	if within(s.At, f.last.at, lookPeriod) && !swung || within(s.At, f.triedAt, retryPeriod) {
		return
	}
	if s.Station != f.last.station && within(s.At, f.last.at, 2*lookPeriod) {
		return // A turn needs two looks from one station.
	}
	sightings := station.frames.Simultaneous(s.At - longestPairing).Sightings
	if len(sightings) < board.MinDiodes {
		return
	}
	f.triedAt = s.At
	both, ok := solver.Solve(sightings, solver.DefaultOptions())
	if !ok || both[0].Residual > worstResidual {
		return
	}
	if both[1].Residual > worstResidual {
		both[1] = both[0]
	}
	f.startFromIMU = f.startFromIMU.Unit()
	now := look{
		at: s.At, station: s.Station, startFromIMU: f.startFromIMU, sight: both[0].StationFromBoard.Position.Unit(),
		stationFromBoard: [2]geom.Quat{both[0].StationFromBoard.Rotation, both[1].StationFromBoard.Rotation},
	}
	var e evidence
	if f.running(s.At) {
		gravityMPerS2 := f.forceMPerS2
		if swung {
			gravityMPerS2 = f.startFromIMU.Inverse().Rotate(f.meanMPerS2)
		}
		e.addGravity(&now, station.up, gravityMPerS2)
		if f.last.station == now.station && f.last.at > f.sinceAt && within(now.at, f.last.at, 2*lookPeriod) {
			e.addTurn(&f.last, &now)
		}
	}
	inUse := f.board.IMU.BoardFromIMU.Rotation.Mat()
	f.ballot.vote(&e, inUse)
	f.support, f.last = f.Support(s.At)+1-e.objection(inUse), now
	if f.KeepLooks && e.turned() {
		f.kept = append(f.kept, e)
	}
}

// Verdict judges the described axes by the latest looks, against every mounting along the board's own.
func (f *Finder) Verdict() Verdict { return f.ballot.verdict() }

// Support counts the recent looks in which the light fitted the described board, and the IMU did not object.
// Older ones fade, so that a slight preference never adds up to a lead.
func (f *Finder) Support(now time.Duration) float64 {
	const memoryS = 5
	return f.support * math.Exp(-(now-f.last.at).Abs().Seconds()/memoryS)
}

func within(a, b, tolerance time.Duration) bool { return (a - b).Abs() < tolerance }
