package integrity

import (
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
)

// axis is the record of one rotor.
type axis struct {
	at          time.Duration
	unsteadyFor time.Duration // of the time that it was in sight

	// When it was first refused since it last moved, at movedAt, the filter expected this angle of diode 0.
	movedAt     time.Duration
	expectedRad float64
}

// ForgetStation trusts the station of that index again, since it is now another.
func (m *Monitor) ForgetStation(index int) {
	m.axes[index] = [2]axis{}
	for axis := range m.axes[index] {
		m.judge(inspect.Source{Kind: inspect.Axis, Station: index, Index: axis}, inspect.Trusted)
	}
}

// Screen returns the hits of a sweep that come from trusted sources, valid until the next call.
func (m *Monitor) Screen(s *sensor.Sweep) []sensor.Hit {
	source := inspect.Source{Kind: inspect.Axis, Station: s.Station, Index: s.Axis}
	if *m.Trust.Of(source) == inspect.Stuck {
		if s.At-m.rest.AxisMovedAt(s.Station, s.Axis) > m.tune.StuckAxis {
			return nil
		}
		m.judge(source, inspect.Trusted)
	}
	distrusted := func(h sensor.Hit) bool { return m.Trust.Diodes[h.Diode] != inspect.Trusted }
	return slices.DeleteFunc(append(m.kept[:0], s.Hits...), distrusted)
}

// CheckAxis judges a rotor by the leader's fit to the trusted hits of its sweep, and reports whether it is stuck.
func (m *Monitor) CheckAxis(s *sensor.Sweep, fit kalman.Fit, leader *hypothesis.Hypothesis) (stuck bool) {
	a, t := &m.axes[s.Station][s.Axis], &m.tune
	source := inspect.Source{Kind: inspect.Axis, Station: s.Station, Index: s.Axis}
	if leader.IMU() != nil && m.leftBehind(s, fit, leader) {
		m.judge(source, inspect.Stuck)
		return true
	}

	described := geom.Square(m.board.Noise.SweepRad)
	sigma := math.Sqrt(leader.Noise(s.Station, s.Axis).SharedRad2 - described)
	if sigma > max(t.UnsteadyRad, 2*m.board.Noise.SweepRad) {
		a.unsteadyFor += min(s.At-a.at, frame.OutOfSight)
		if a.unsteadyFor > t.UnsteadyFor {
			m.judge(source, inspect.Unsteady)
		}
	} else if sigma < t.UnsteadyRad/4 {
		a.unsteadyFor = 0
		m.judge(source, inspect.Trusted)
	}
	a.at = s.At
	return false
}

// leftBehind reports whether an axis's angles stay as they were while the IMU and another axis show motion. The filter
// then either refuses them as its expectation moves on, or follows them by blaming the IMU.
// A bumped station is refused too, but its angles follow.
func (m *Monitor) leftBehind(s *sensor.Sweep, fit kalman.Fit, leader *hypothesis.Hypothesis) bool {
	a, t, movedAt := &m.axes[s.Station][s.Axis], &m.tune, m.rest.AxisMovedAt(s.Station, s.Axis)
	unchanged := m.rest.SeenMovingAt() - movedAt
	switch {
	case s.At-m.rest.SeenMovingAt() >= t.StuckAxis || m.rest.Steady():
		return false
	case fit.Missed <= fit.Used:
		return unchanged > 2*t.Probation && leader.Struggles()
	}
	expectedRad, _, _ := leader.PredictHit(s.Station, s.Axis, 0, s.At)
	if a.movedAt != movedAt {
		a.movedAt, a.expectedRad = movedAt, expectedRad
	}
	wait := t.StuckAxis
	if !leader.Proven(s.At) {
		wait = t.Probation
	}
	// What it has missed must stand out from its jitter, and account for the refusal.
	const standsOut = 12 // deviations
	jitterRad := math.Sqrt(leader.Noise(s.Station, s.Axis).SharedRad2)
	noticeableRad := max(t.StuckRad, standsOut*jitterRad, math.Abs(fit.Median)/4)
	return unchanged > wait && leader.Refuses(s.Station, s.At) && math.Abs(expectedRad-a.expectedRad) > noticeableRad
}

// CheckDiodes judges each diode of a whole sweep, given the leader's fit to its trusted hits.
func (m *Monitor) CheckDiodes(whole, trusted *sensor.Sweep, fit kalman.Fit, leader *hypothesis.Hypothesis) {
	// Three diodes fit a wrong pose as well as the right one, so it takes a proven IMU, or more, to blame a fourth.
	const quorum = 3
	t, row := &m.tune, 0
	if fit.Used < quorum || fit.Missed > 1 || leader.IMU() == nil && fit.Used == quorum {
		return
	}
	if !leader.Proven(whole.At) || leader.Refusing(whole.At) {
		return
	}
	for hits := range trusted.ByDiode() {
		m.countDiode(hits[0].Diode, fit.Rows&(1<<row) == 0)
		row++
	}
	for hits := range whole.ByDiode() {
		if first := hits[0]; m.Trust.Diodes[first.Diode] != inspect.Trusted {
			angle, _, _ := leader.PredictHit(whole.Station, whole.Axis, first.Diode, first.At)
			near := func(h sensor.Hit) bool { return math.Abs(h.AngleRad-angle) < t.DiodeRad }
			m.countDiode(first.Diode, !slices.ContainsFunc(hits, near))
		}
	}
}

func (m *Monitor) countDiode(diode int, missed bool) {
	share, source := &m.diodeMisses[diode], inspect.Source{Kind: inspect.Diode, Index: diode}
	*share *= 1 - m.tune.DiodeGain
	if missed {
		*share += m.tune.DiodeGain
	}
	if *share > m.tune.DropShare {
		m.judge(source, inspect.Inconsistent)
	} else if *share < m.tune.KeepShare {
		*share = 0
		m.judge(source, inspect.Trusted)
	}
}

// PardonDiodes takes back every diode, since the filter that blamed them has been replaced.
func (m *Monitor) PardonDiodes() {
	for diode := range m.diodeMisses {
		m.diodeMisses[diode] = 0
		m.judge(inspect.Source{Kind: inspect.Diode, Index: diode}, inspect.Trusted)
	}
}
