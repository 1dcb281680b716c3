// Package doctor says what a board's stream shows, and why it gives no pose.
//
// A Watcher only counts, so it can see every event of a running daemon. Its
// Report is plain data for the metrics, the live page, the log and the doctor
// command. Nothing here owns a clock or a goroutine.
package doctor

import (
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/track/imuaxes"
)

// Watcher keeps statistics of one board. It is a decode.Handler that allocates
// nothing. All its methods belong on one goroutine.
type Watcher struct {
	total    tally
	window   window
	latestAt time.Duration // stream time of the latest event

	// When the port was last found closed, silent, and sending, on Input's clock.
	closedAt, silentAt, heardAt time.Duration

	board     board.Board
	stations  [lighthouse.MaxStations]stationWatch
	imu       imuWatch
	motion    reckoning
	axes      imuaxes.Finder
	gaps      gapWatch
	rivals    rivalWatch
	outcome   outcomeWatch
	aftermath aftermath
}

// NewWatcher returns a Watcher whose reports cover the last few seconds.
func NewWatcher() *Watcher {
	w := &Watcher{}
	vrduino, _ := board.Profile(board.VRduino)
	w.Board(&vrduino)
	return w
}

// Board implements decode.Handler.
func (w *Watcher) Board(b *board.Board) {
	w.board = *b
	w.axes.Board(b)
	w.imu.reset(&b.Noise)
	w.motion, w.gaps = reckoning{leverM: leverM(b)}, gapWatch{}
	for i := range w.stations {
		w.stations[i] = stationWatch{Station: w.stations[i].Station}
	}
}

// Station implements decode.Handler.
func (w *Watcher) Station(index int, s *decode.Station) {
	w.stations[index].Station = *s
	w.axes.Station(index, s)
}

// IMU implements decode.Handler.
func (w *Watcher) IMU(s sensor.IMUSample) {
	w.latestAt = s.At
	w.total.imu.samples++
	w.gaps.pass(s.At, &w.total)
	w.gaps.imuAt = s.At
	w.imu.gyroRepeats.take(s.GyroRadPerS, s.At, w.imu.still.Resting())
	w.imu.accelRepeats.take(s.AccelMPerS2, s.At, w.imu.still.Resting())
	if w.outcome.imuStuck { // That is no rest, and its axes would get the blame.
		return
	}
	w.imu.take(s, within(s.At, w.gaps.sweepAt, 2*longestStep), &w.total.imu)
	w.motion.take(s)
	s.GyroRadPerS = s.GyroRadPerS.Sub(w.imu.rest.GyroBiasRadPerS)
	w.axes.IMU(s)
}

// accuse adds the sensors that have frozen unnoticed by the estimator.
func (w *Watcher) accuse(trust *inspect.Trust) {
	if w.imu.gyroRepeats.frozen {
		trust.Gyro = inspect.Stuck
	}
	if w.imu.accelRepeats.frozen {
		trust.Accelerometer = inspect.Stuck
	}
}

// acquit overrules the estimator where it finds an axis frozen, unless it is heard, and the
// IMU and the station's other axis have gone on without it. Two rotors do not fail together.
func (w *Watcher) acquit(trust *inspect.Trust) {
	const behind = 500 * time.Millisecond // longer than a sound axis pauses at a turning point
	still := &w.imu.still
	for s, fault := range trust.Faults() {
		if s.Kind != inspect.Axis || fault != inspect.Stuck {
			continue
		}
		heard := within(w.latestAt, w.stations[s.Station].trails[s.Index].at, 2*longestStep)
		since := max(still.AxisMovedAt(s.Station, s.Index), w.imu.restedAt)
		leftBehind := still.AxisMovedAt(s.Station, 1-s.Index)-since > behind
		if !heard || !leftBehind || still.Steady() {
			*trust.Of(s) = inspect.Trusted
		}
	}
}

// Attitude implements decode.Handler.
func (w *Watcher) Attitude(a sensor.Attitude) {
	w.latestAt = a.At
	w.axes.Attitude(a)
}

// Sweep implements decode.Handler.
func (w *Watcher) Sweep(s *sensor.Sweep) {
	if s.Repeat {
		return
	}
	w.latestAt = s.At
	w.gaps.pass(s.At, &w.total)
	w.gaps.sweepAt = s.At
	w.stations[s.Station].take(s, &w.board, &w.motion, &w.total.stations[s.Station])
	const allowance = 3 * 3 // times the variance of sound light, so that noisy light does not pass for motion
	w.imu.still.AddSweep(s, allowance*geom.Square(w.board.Noise.HitRad), allowance*geom.Square(w.board.Noise.SweepRad))
	w.axes.Sweep(s)
}

// Restart implements decode.Handler. The board may be another one now.
func (w *Watcher) Restart() {
	w.outcome.lit = 0
	w.Board(&w.board)
}

// within reports whether two times are closer than that.
func within(a, b, tolerance time.Duration) bool { return (a - b).Abs() < tolerance }
