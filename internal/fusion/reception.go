package fusion

import (
	"time"

	"trackd/internal/fusion/kalman"
)

const (
	// A station is being refused when more than this share of an axis's recent
	// hits are. A station that is panned or tilted spoils one axis alone.
	refusedShare, missGain = 0.6, 0.4
	// It is strained when more than this share of all are, over a longer time.
	strainedShare, strainGain = 0.15, 0.02
	// Agreement for this long is steady.
	steadyTime = time.Second
	// A station unheard for this long has been out of sight.
	outOfSight = 2 * maxFrameAge
)

// reception is how well one station's light has fitted a hypothesis lately.
type reception struct {
	missed [2]float64 // share of each axis's rows, over a short time
	strain float64    // share of all rows, over a long time
	excess float64    // noise variance beyond the profile's, as a share of it

	heardAt                 time.Duration
	agreeingSince, agreedAt time.Duration // the latest unbroken run of agreement
	refusedAt               time.Duration // when the present unbroken run of refusals began
	abrupt                  bool          // that was straight after steady agreement
}

func (r *reception) refused() bool  { return max(r.missed[0], r.missed[1]) > refusedShare }
func (r *reception) strained() bool { return r.strain > strainedShare }

// suspect reports whether the light fits worse than it should. That may be the
// light's fault, which only a challenger can show.
func (r *reception) suspect() bool { return r.strained() || r.excess > 0.25 }

// enter takes in the fit to a sweep, and reports whether it counts as light.
func (r *reception) enter(axis int, fit kalman.Fit, at time.Duration) bool {
	if at-r.heardAt > outOfSight {
		r.missed = [2]float64{}
	}
	wasRefused, share := r.refused(), float64(fit.Missed)/float64(fit.Used+fit.Missed)
	r.missed[axis] += missGain * (share - r.missed[axis])
	r.strain += strainGain * (share - r.strain)
	r.heardAt = at
	switch {
	case !r.refused() && fit.Used > 0:
		if wasRefused || at-r.agreedAt > outOfSight {
			r.agreeingSince = at
		}
		r.agreedAt = at
		r.adapt(fit)
	case r.refused() && !wasRefused:
		r.refusedAt = at
		r.abrupt = !r.strained() && r.agreedAt-r.agreeingSince > steadyTime && at-r.agreedAt < outOfSight
	}
	return fit.Used > 0 && r.missed[axis] <= refusedShare
}

// adapt follows the light's real noise, which grows with distance and daylight.
// If the filter's predictions are honest, each hit's squared deviation averages
// 1. The profile's noise is the floor, since it also covers errors that last.
func (r *reception) adapt(fit kalman.Fit) {
	const step, mostPerSweep, most = 0.01, 8, 100
	mean := min(fit.Chi2/float64(fit.Used), mostPerSweep)
	r.excess = max(0, min((1+r.excess)*(1+step*(mean-1))-1, most))
}
