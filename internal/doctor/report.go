package doctor

import (
	"slices"
	"strconv"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/track/imuaxes"
	"trackd/internal/track/wiring"
)

const (
	// longestPause is a little less than the outputs wait for a board before they call it lost.
	longestPause = 350 * time.Millisecond
	// trickle is so few lines in a report's window that such a pause is usual.
	trickle = 10
)

// Input is what a Watcher cannot see for itself.
type Input struct {
	// Now counts from when watching began: host time for a port, so that a
	// board that falls silent shows, and stream time for a file.
	Now time.Duration

	Port      string // for people to read; empty for a file, or while none is found
	LinkError error  // why the port is not open; nil while it is
	// ModemManager says that it is known to be running; see ModemManagerRuns.
	ModemManager bool
	// PortEchoed says that the port sent the board its own output until it was made raw.
	PortEchoed bool

	Dialect device.Dialect
	Parsed  device.Counts
	Decoded decode.Counts
	Status  inspect.Status
	Wiring  wiring.Verdict

	silent bool // the lines have stopped, though the window may still hold some
}

// Report is what a stream showed over a stretch of time. It shares no memory
// with its Watcher, and making it allocates only for Findings.
type Report struct {
	Window  time.Duration
	Port    string
	Dialect device.Dialect
	Profile string
	State   nav.State

	Lines    Lines
	IMU      IMU
	Stations [lighthouse.MaxStations]Station
	// DiodeCount is how many of each station's Diodes the board has.
	DiodeCount int

	// Findings lists what is wrong, the gravest first.
	Findings []Finding
	// Reason is why the board is not tracking. While it is, Reason is zero.
	Reason Finding
}

// Has reports whether one of those faults has been found.
func (r *Report) Has(faults ...Fault) bool {
	return slices.ContainsFunc(r.Findings, func(f Finding) bool { return slices.Contains(faults, f.Fault) })
}

func (r *Report) stationsInView() (count int) {
	for i := range r.Stations {
		if r.Stations[i].InView {
			count++
		}
	}
	return count
}

// Lines is about the stream as text.
type Lines struct {
	RateHz     float64
	Count      uint64
	PassedOver uint64       // of no use to trackd
	Broken     uint64       // the part of Drops that were lines
	Unsent     uint64       // dropped on the board
	Drops      device.Drops // the parser's and the decoder's
	Restarts   uint64
	// GapTime is for how long the light and the IMU both stopped, while the board's clock ran on.
	GapTime time.Duration

	PulseRateHz, FlashRateHz float64 // PU lines, and the sync flashes found in them
}

// IMU is about the inertial sensor. Noise is one sample's standard deviation.
type IMU struct {
	RateHz           float64
	AttitudeRateHz   float64 // QC lines, which a stock sketch sends instead
	GyroNoiseRadPerS float64
	AccelNoiseMPerS2 float64
	Rest             Rest
	// The readings at which the sensors have been found to clip; zero if they have not.
	GyroRangeRadPerS, AccelRangeMPerS2 float64
	// The biases as the filter has them, in the IMU's axes.
	GyroBiasRadPerS, AccelBiasMPerS2 geom.Vec
	Axes                             imuaxes.Verdict
}

// Rest is what the IMU read when the board last lay still, if that was Seen.
type Rest struct {
	Seen            bool
	GyroBiasRadPerS geom.Vec
	GravityMPerS2   geom.Vec
}

// Station is one base station as the board sees it.
type Station struct {
	InView      bool
	SweepRateHz float64
	Info        lighthouse.Info // without HasInfo, only its generation and channel
	HasInfo     bool
	Mode        string // "A", "B" or "C", or the channel of a 2.0 station; empty if unknown
	Diodes      [board.MaxDiodes]Diode
}

// Diode is one photodiode under one station.
type Diode struct {
	// Visibility is the share of the station's sweeps that hit it, counting
	// those that the whole board missed. hitShare leaves them out, and so
	// compares one diode with the others.
	Visibility, hitShare float64

	Reflections float64 // share of the sweeps that hit it which did so more than once
	NoiseRad    float64 // standard deviation of a hit; zero if unknown
	noisy       bool

	// AnglesRad is its latest horizontal and vertical angle, without the
	// factory's correction. Lit says that both are fresh.
	AnglesRad [2]float64
	Lit       bool
}

// Report covers the last two seconds. Call it at least twice a second.
func (w *Watcher) Report(in Input) Report {
	if in.Parsed.Lines > w.total.parsed.Lines {
		w.heardAt = in.Now
	}
	w.note(&in)
	w.window.advance(&w.total)
	from := w.window.start()
	// The estimator cannot tell, since it learns the time only from the board.
	wasFlowing := in.Parsed.Lines-from.parsed.Lines > trickle
	in.silent = in.Port != "" && wasFlowing && in.Now-w.heardAt > longestPause
	if in.silent {
		in.Status.Estimate.State = nav.Lost
	}
	if in.LinkError != nil {
		w.closedAt = in.Now
	}
	if in.LinkError != nil || in.silent || in.Parsed.Lines == from.parsed.Lines {
		w.silentAt = in.Now
	}
	return w.report(&in, from, in.Now-w.silentAt < patience)
}

// Summary covers everything since the Watcher was made. It is a last word, so
// it does not wait for what may yet come.
func (w *Watcher) Summary(in Input) Report {
	w.note(&in)
	return w.report(&in, &neverTallied, false)
}

// note brings the total up to the present. A station was in view since the last
// note if it has swept the board, or the stock sketch has counted its hits.
func (w *Watcher) note(in *Input) {
	counted := in.Decoded.HitCountLines > w.total.decoded.HitCountLines
	for i := range w.stations {
		if w.stations[i].swept || i == 0 && counted {
			w.total.stations[i].inView += in.Now - w.total.at
		}
		if !w.stations[i].swept || w.imu.still.Resting() { // The filter cannot measure it, so its figure is an old one.
			in.Status.Stations[i].SwayRad = 0
		}
		w.stations[i].swept = false
	}
	if in.LinkError == nil && in.Parsed.Lines > w.total.parsed.Lines { // else the status is an old one
		elapsed := min(in.Now-w.total.at, markPeriod)
		w.accuse(&in.Status.Trust)
		w.acquit(&in.Status.Trust)
		w.outcome.take(&in.Status, elapsed, &w.total.outcome)
		w.total.rivalFlashes += w.rivals.take(&w.total.decoded, &in.Decoded, elapsed)
	}
	w.total.at, w.total.parsed, w.total.decoded = in.Now, in.Parsed, in.Decoded
}

func (w *Watcher) report(in *Input, from *tally, early bool) Report {
	r := Report{
		Window: w.total.at - from.at, Port: in.Port, Dialect: in.Dialect, Profile: w.board.Profile,
		State: in.Status.Estimate.State, DiodeCount: len(w.board.DiodesM),
	}
	s := stretch{from: from, to: &w.total}
	r.Lines = s.lines()
	r.IMU = IMU{
		RateHz:           s.rate(s.to.imu.samples - from.imu.samples),
		AttitudeRateHz:   s.rate(s.messages(device.KindAttitude)),
		GyroNoiseRadPerS: s.to.imu.gyroNoise.since(from.imu.gyroNoise),
		AccelNoiseMPerS2: s.to.imu.accelNoise.since(from.imu.accelNoise),
		Rest:             w.imu.rest,
		GyroRangeRadPerS: w.imu.gyroRange.limit,
		AccelRangeMPerS2: w.imu.accelRange.limit,
		GyroBiasRadPerS:  in.Status.GyroBiasRadPerS,
		AccelBiasMPerS2:  in.Status.AccelBiasMPerS2,
	}
	if !in.Wiring.Wrong { // else the light gives no pose to compare the IMU with
		r.IMU.Axes = w.axes.Verdict()
	}
	for i := range r.Stations {
		w.describeStation(&r.Stations[i], i, s)
	}
	(&exam{&r, w, in, s, early}).run()
	return r
}

func (w *Watcher) describeStation(station *Station, index int, s stretch) {
	const freshFor = 200 * time.Millisecond
	watch, from, to := &w.stations[index], &s.from.stations[index], &s.to.stations[index]
	station.SweepRateHz, station.Info, station.HasInfo = s.rate(to.sweeps-from.sweeps), watch.Info, watch.HasInfo
	if channel := watch.Info.Channel; channel != 0 {
		station.Mode = strconv.Itoa(channel)
	} else if watch.HasInfo {
		station.Mode = modeName(watch.Info.Mode)
	}
	if signs := &s.to.decoded.Signs; index == 0 && signs.HasStationMode {
		station.Mode = modeName(signs.StationMode)
	}
	for i := range w.board.DiodesM {
		d, h, v := &station.Diodes[i], watch.trails[0].latest[i].At, watch.trails[1].latest[i].At
		d.hitShare, d.Reflections = s.sight(index, i)
		d.Visibility = d.hitShare * s.presence(index)
		d.NoiseRad = to.diodes[i].noise.since(from.diodes[i].noise)
		d.noisy = to.diodes[i].noisySince(&from.diodes[i])
		d.AnglesRad = watch.bearingRad(i)
		d.Lit = d.hitShare > 0 && min(h, v) > 0 && within(min(h, v), w.latestAt, freshFor)
		station.InView = station.InView || d.hitShare > 0
	}
}

func modeName(mode int) string {
	if names := [...]string{"A", "B", "C"}; mode >= 0 && mode < len(names) {
		return names[mode]
	}
	return ""
}
