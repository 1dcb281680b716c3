package doctor

import (
	"math"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
)

// tally holds sums that only grow, so that any stretch of time is the
// difference of two tallies.
type tally struct {
	at      time.Duration
	parsed  device.Counts
	decoded decode.Counts

	rivalFlashes uint64        // of a station that is surely foreign
	gapTime      time.Duration // in which nothing came, though the board's clock ran on

	stations [lighthouse.MaxStations]stationTally
	imu      imuTally
	outcome  outcomeTally
}

// neverTallied is where every tally starts. It is only read.
var neverTallied tally

type stationTally struct {
	sweeps uint64
	alone  [2]uint64        // by axis: sweeps with none of the other axis near them
	shaken [2]time.Duration // by axis: when the station moved, and not the board
	inView time.Duration
	diodes [board.MaxDiodes]diodeTally
}

type diodeTally struct {
	hit, reflected uint64 // sweeps with at least one hit, and with more
	noise          average
	// Hits whose noise was measured, and those beyond the median of a diode that is too noisy.
	measured, scattered uint64
}

// noisySince is a sign test: it reports whether clearly more than half of the hits have scattered.
func (t *diodeTally) noisySince(from *diodeTally) bool {
	const deviations = 3
	measured, scattered := float64(t.measured-from.measured), float64(t.scattered-from.scattered)
	return 2*scattered-measured > deviations*math.Sqrt(measured)
}

type imuTally struct {
	samples, shaken, clipped uint64
	gyroNoise, accelNoise    average
}

type average struct {
	sum   float64
	count uint64
}

func (a *average) add(value float64) { a.sum, a.count = a.sum+value, a.count+1 }

// since returns the mean of the values added after an earlier state.
func (a average) since(earlier average) float64 {
	if a.count == earlier.count {
		return 0
	}
	return (a.sum - earlier.sum) / float64(a.count-earlier.count)
}

// share returns part/whole, and 0 of nothing.
func share(part, whole uint64) float64 { return float64(part) / float64(max(whole, 1)) }

// Reports look back over 1.5 to 2 s.
const (
	markPeriod = 500 * time.Millisecond
	markCount  = 4
)

// window remembers earlier tallies, from the oldest to the newest.
type window struct{ marks [markCount]tally }

func (w *window) start() *tally { return &w.marks[0] }

func (w *window) advance(now *tally) {
	if now.at-w.marks[markCount-1].at >= markPeriod {
		copy(w.marks[:], w.marks[1:])
		w.marks[markCount-1] = *now
	}
}

// stretch is the time between two tallies.
type stretch struct{ from, to *tally }

func (s stretch) rate(count uint64) float64 {
	if s.to.at <= s.from.at {
		return 0
	}
	return float64(count) / (s.to.at - s.from.at).Seconds()
}

// lasting returns for how much of the stretch a condition must hold to be more than a passing moment.
func (s stretch) lasting() time.Duration { return max(patience, (s.to.at-s.from.at)/10) }

func (s stretch) messages(kinds ...device.Kind) (count uint64) {
	for _, kind := range kinds {
		count += s.to.parsed.Messages[kind] - s.from.parsed.Messages[kind]
	}
	return count
}

// flashes counts those of our own stations.
func (s stretch) flashes() uint64 {
	from, to := &s.from.decoded.Flashes, &s.to.decoded.Flashes
	return to[0] - from[0] + to[1] - from[1]
}

// presence returns the share of the time for which a station was in view. A
// sweep that hits no diode leaves no trace, so time has to stand in for a count.
func (s stretch) presence(station int) float64 {
	if s.to.at <= s.from.at {
		return 1
	}
	return float64(s.to.stations[station].inView-s.from.stations[station].inView) / float64(s.to.at-s.from.at)
}

// sight returns the share of the sweeps seen that hit a diode, and the share
// of those that hit it more than once. The stock sketch withholds a frame in
// which any diode is dark, so there only its NP lines can tell.
func (s stretch) sight(station, diode int) (hitShare, reflections float64) {
	if from, to := &s.from.decoded, &s.to.decoded; to.HitCountLines > from.HitCountLines && !to.BuiltInRecording {
		if station > 0 || diode >= len(to.Occluded) {
			return 0, 0
		}
		lines := to.HitCountLines - from.HitCountLines
		lit := lines - (to.Occluded[diode] - from.Occluded[diode])
		return share(lit, lines), min(1, share(to.Reflected[diode]-from.Reflected[diode], lit))
	}
	from, to := &s.from.stations[station], &s.to.stations[station]
	lit := to.diodes[diode].hit - from.diodes[diode].hit
	return share(lit, to.sweeps-from.sweeps), share(to.diodes[diode].reflected-from.diodes[diode].reflected, lit)
}

func (s stretch) lines() Lines {
	from, to := &s.from.parsed, &s.to.parsed
	l := Lines{
		Count:       to.Lines - from.Lines,
		PassedOver:  to.PassedOver - from.PassedOver,
		Broken:      to.Drops.Total() - from.Drops.Total(),
		Unsent:      to.BoardDropped - from.BoardDropped,
		Drops:       to.Drops.Plus(s.to.decoded.Drops),
		GapTime:     s.to.gapTime - s.from.gapTime,
		Restarts:    to.Restarts - from.Restarts,
		PulseRateHz: s.rate(s.messages(device.KindPulse)),
		FlashRateHz: s.rate(s.flashes()),
	}
	l.RateHz = s.rate(l.Count)
	for reason, earlier := range from.Drops.Plus(s.from.decoded.Drops) {
		l.Drops[reason] -= earlier
	}
	return l
}
