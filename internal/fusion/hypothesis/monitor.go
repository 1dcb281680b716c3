package hypothesis

import (
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/kalman"
)

// OutOfSight is how long a station goes unheard before it counts as hidden.
const OutOfSight = 2 * frame.MaxAge

// Monitor follows one station's innovations in one filter.
type Monitor struct {
	// Refused says that most of one axis's hits are. A station that is panned or tilted spoils one axis alone.
	Refused bool
	// Excess is a hit's own variance beyond the board's description, as a share of it.
	Excess float64

	AgreeingSince, AgreedAt time.Duration // the latest unbroken run of agreement
	Agreement               time.Duration // for how long it has agreed while in sight, since it was last refused
	RefusedAt               time.Duration // when the present unbroken run of refusals began
	Abrupt                  bool          // that was straight after steady agreement

	litAt    [2]time.Duration // of each axis's last sweep that counted
	common   [2]float64       // its normalized innovation
	missed   [2]float64       // share of each axis's rows, over a short time
	strain   float64          // share of all rows, over a long time
	strained bool
	heardAt  time.Duration
}

// Suspect reports whether the light fits worse than it should. That may be the
// light's fault, which only a challenger can show.
func (m *Monitor) Suspect() bool { return m.strained || m.Excess > 0.25 }

// add takes in the fit to a sweep, and reports whether it counts as light.
func (m *Monitor) add(t *Tuning, axis int, fit kalman.Fit, at time.Duration) bool {
	if at-m.heardAt > OutOfSight {
		m.missed, m.Refused = [2]float64{}, false
	}
	wasRefused, share := m.Refused, float64(fit.Missed)/float64(fit.Used+fit.Missed)
	m.missed[axis] += t.RefusedGain * (share - m.missed[axis])
	m.strain += t.StrainedGain * (share - m.strain)
	m.heardAt, m.Refused, m.strained = at, max(m.missed[0], m.missed[1]) > t.RefusedShare, m.strain > t.StrainedShare
	switch {
	case !m.Refused && fit.Used > 0:
		if wasRefused || at-m.AgreedAt > OutOfSight {
			m.AgreeingSince = at
		} else {
			m.Agreement += at - m.AgreedAt
		}
		m.AgreedAt = at
		m.adapt(t, fit)
	case m.Refused && !wasRefused:
		m.RefusedAt, m.Agreement = at, 0
		m.Abrupt = !m.strained && m.AgreedAt-m.AgreeingSince > t.Steady && at-m.AgreedAt < OutOfSight
	}
	return fit.Used > 0 && m.missed[axis] <= t.RefusedShare
}

// adapt follows a hit's own noise, which grows with distance and daylight. If the filter's
// predictions are honest, the normalized innovation squared averages 1 once what the hits
// share is taken out. The board's noise is the floor, since it also covers errors that last.
func (m *Monitor) adapt(t *Tuning, fit kalman.Fit) {
	const mostPerSweep, most = 8, 100
	if fit.Used > 1 {
		mean := min((fit.Chi2-fit.Common*fit.Common)/float64(fit.Used-1), mostPerSweep)
		m.Excess = max(0, min((1+m.Excess)*(1+t.NoiseGain*(mean-1))-1, most))
	}
}

// correlate returns the product of an axis's normalized innovation and its last one, each clipped.
func (m *Monitor) correlate(axis int, fit kalman.Fit) (product float64) {
	const most = 3
	z := max(-most, min(fit.Common, most))
	product, m.common[axis] = z*m.common[axis], z
	return product
}
