// Package integrity decides which sources of measurements to trust: the gyro,
// the accelerometer, each axis of each station, and each diode.
//
// A source loses trust when it is the odd one out: the others agree with each
// other and not with it. It is then left out but still watched, and is taken
// back when it has agreed for a while.
package integrity

import (
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/rest"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// Tuning says how much evidence a verdict takes.
type Tuning struct {
	// A source that has not changed for this long, while another shows motion, is stuck.
	// A real IMU's last digit changes with every few samples; an axis has only its averages to go by.
	StuckIMU, StuckAxis time.Duration
	// An axis must also have been expected to move by this much, which the test for rest could not miss.
	StuckRad float64
	// A stuck sensor is taken back after it has changed for this long.
	Probation time.Duration

	// The IMU is inconsistent when the filter has been at odds with good light for
	// DiscordShare of the last DiscordS. It gets another try after Retry, which
	// doubles with each failure.
	DiscordShare, DiscordS float64
	Retry                  time.Duration
	// So is needing over Useless times the described noise.
	Useless float64

	// An axis whose sweeps scatter by UnsteadyRad is named once that has
	// lasted UnsteadyFor, which a burst of stray light does not.
	UnsteadyRad float64
	UnsteadyFor time.Duration

	// A diode is dropped when it has missed DropShare of the recent sweeps that the others
	// fitted, and is taken back under KeepShare. DiodeGain is the weight of one sweep.
	DropShare, KeepShare, DiodeGain float64
	// A dropped diode fits a sweep if it is this near its predicted angle.
	DiodeRad float64
}

// DefaultTuning acts within about 0.2 s on a source that fails outright.
func DefaultTuning() Tuning {
	const ms = time.Millisecond
	return Tuning{
		StuckIMU: 40 * ms, StuckAxis: 80 * ms, StuckRad: 1e-3, Probation: 500 * ms,
		DiscordShare: 0.5, DiscordS: 4, Retry: 10 * time.Second, Useless: 200,
		UnsteadyRad: 1.5e-3, UnsteadyFor: 2 * time.Second,
		DropShare: 0.35, KeepShare: 0.02, DiodeGain: 0.04, DiodeRad: 6e-4,
	}
}

// Monitor holds the verdicts on one board's sources.
type Monitor struct {
	Trust inspect.Trust

	tune   Tuning
	board  *board.Board
	rest   *rest.Detector
	notify func(inspect.Notice)

	gyro, accel repeats
	discord     discord
	axes        [lighthouse.MaxStations][2]axis
	diodeMisses [board.MaxDiodes]float64
	kept        [sensor.MaxHits]sensor.Hit
}

// New returns a monitor that trusts everything. It calls notify when a verdict changes.
func New(t Tuning, b *board.Board, r *rest.Detector, notify func(inspect.Notice)) *Monitor {
	return &Monitor{tune: t, board: b, rest: r, notify: notify, discord: discord{at: timing.Never, retry: t.Retry}}
}

// ForgetBoard trusts the IMU and the diodes again, since they are now others or are described anew.
func (m *Monitor) ForgetBoard() {
	m.discord = discord{at: timing.Never, retry: m.tune.Retry}
	m.judge(inspect.Source{Kind: inspect.Gyro}, inspect.Trusted)
	m.judge(inspect.Source{Kind: inspect.Accelerometer}, inspect.Trusted)
	m.PardonDiodes()
}

func (m *Monitor) judge(source inspect.Source, fault inspect.Fault) {
	if verdict := m.Trust.Of(source); *verdict != fault {
		*verdict = fault
		m.notify(inspect.Notice{Event: inspect.TrustChanged, Station: source.Station, Source: source, Fault: fault})
	}
}
