package adjust

import (
	"fmt"
	"math"

	"trackd/internal/model/lighthouse"
)

// residuals says how well the model fits. Each deviation is the robust one
// that the median implies, so that reflections and knocks do not set it.
type residuals struct {
	lightRad [lighthouse.MaxStations]float64
	readings [sensors]float64
	hits     int
	outliers int // hits too far from the model to have had a say
}

// farSigmas, in the deviations of the board's profile, makes a hit an outlier.
const farSigmas = 8

func (t *terms) residuals() (r residuals) {
	var light [lighthouse.MaxStations][]float64
	var felt [sensors][]float64
	for _, g := range t.segments {
		for i := range g.sweeps {
			s := &g.sweeps[i]
			far := farSigmas * (math.Hypot(t.noise.HitRad, t.noise.SweepRad) + s.roundingRad)
			for _, seen := range t.sight(g, s, false) {
				light[s.station], r.hits = append(light[s.station], math.Abs(seen.errorRad)), r.hits+1
				if !(math.Abs(seen.errorRad) < far) {
					r.outliers++
				}
			}
		}
		for kind, readings := range g.readings {
			for _, one := range readings {
				for _, e := range t.readingError(g, imuSensor(kind), one).Array() {
					felt[kind] = append(felt[kind], math.Abs(e))
				}
			}
		}
	}
	for index := range light {
		r.lightRad[index] = robustSigma(light[index], 0)
	}
	for kind := range felt {
		r.readings[kind] = robustSigma(felt[kind], 0)
	}
	return r
}

func (r *residuals) outlierShare() float64 { return float64(r.outliers) / float64(r.hits) }

// check refuses a fit that would otherwise go wrong in silence.
func (r *residuals) check() error {
	if r.outlierShare() > mostOutliers {
		return refusal(fmt.Sprintf("the best fit leaves %.0f %% of the hits unexplained", 100*r.outlierShare()),
			"cover mirrors and glass, fix the stations firmly, and check the diode layout")
	}
	return nil
}
