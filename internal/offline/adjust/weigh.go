package adjust

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/geom/fit"
	"trackd/internal/model/lighthouse"
)

// believed is the share of a profile's noise below which no measured noise is
// believed. A profile allows for a poor unit, and for what a filter leaves out.
const believed = 0.5

// weigher decides how much each term counts.
type weigher struct {
	*terms
	hitRad, sweepRad float64 // the light's noise, as the residuals show it
}

// weigh sets the weight of every term from the residuals as they stand. A width
// above 1 is lenient, for a start that is far off.
func (w *weigher) weigh(width float64) {
	w.weighLight(width)
	for _, g := range w.segments {
		w.weighReadings(g, width <= 4)
		for m := range g.motion {
			g.motion[m].weigh(&g.path, width*width*width)
		}
	}
}

// weighLight weighs every sweep, and measures the light's noise for next time.
//
// It goes by differences, between one sweep's hits and between one sweep's
// shared error and the next, which a poor fit hardly changes. If a poor fit
// could pass for noise, its light would count for less and it would stay poor.
func (w *weigher) weighLight(width float64) {
	var hits spread
	var steps []float64
	var rotors [lighthouse.MaxStations][2]struct {
		sharedRad float64
		diodes    [board.MaxDiodes]run
	}
	for _, g := range w.segments {
		for i := range g.sweeps {
			s := &g.sweeps[i]
			seen, shared := w.weighSweep(g, s, width)
			rotor := &rotors[s.station][s.axis]
			steps, rotor.sharedRad = append(steps, math.Abs(shared-rotor.sharedRad)/math.Sqrt2), shared
			for k := 1; k < len(seen); k++ {
				if seen[k].weight > 0 && seen[k-1].weight > 0 {
					hits.add(&rotor.diodes[seen[k].diode], s.atS, (seen[k].errorRad-seen[k-1].errorRad)/math.Sqrt2)
				}
			}
		}
	}
	w.hitRad = max(hits.sigma(w.noise.HitRad), believed*w.noise.HitRad)
	w.sweepRad = max(robustSigma(steps, 0), w.hitRad*w.noise.SweepRad/w.noise.HitRad)
}

// weighSweep chooses at most one hit for each diode, about the shared error that
// explains the sweep best, and returns that error. A hit gets Geman and McClure's
// weight, which falls so fast that a lasting reflection cannot drag the path.
// The shared error gets Cauchy's, which still pulls a path that is far off.
func (w *weigher) weighSweep(g *segment, s *sweep, width float64) (seen []sighting, sharedRad float64) {
	const sigmas, widestHit = 4, 3
	seen = w.sight(g, s, false)
	rate := seen[0].gradient.Dot(seen[0].instant.Linear(1))
	hitVariance := geom.Square(max(w.hitRad, s.roundingRad))
	sweepVariance := geom.Square(w.sweepRad) + geom.Square(rate*s.jitterS)
	sweepScale := geom.Square(sigmas*width) * sweepVariance
	hitScale := geom.Square(sigmas*min(width, widestHit)) * hitVariance
	// Candidates are compared by the product of each error's 1 + r²/scale.
	weigh := func(shared float64) (loss float64) {
		loss = 1 + shared*shared/sweepScale
		s.weight = 1 / (sweepVariance * loss)
		for end := 0; end < len(seen); {
			best := end
			for ; end < len(seen) && seen[end].diode == seen[best].diode; end++ {
				seen[end].weight = 0
				if math.Abs(seen[end].errorRad-shared) < math.Abs(seen[best].errorRad-shared) {
					best = end
				}
			}
			e := 1 + geom.Square(seen[best].errorRad-shared)/hitScale
			loss, seen[best].weight = loss*e, 1/(hitVariance*e*e)
		}
		return loss
	}
	least := weigh(0)
	for i := range seen {
		if loss := weigh(seen[i].errorRad); loss < least {
			least, sharedRad = loss, seen[i].errorRad
		}
	}
	for range 2 {
		weigh(sharedRad)
		sum, total := 0.0, s.weight
		for i := range seen {
			sum, total = sum+seen[i].weight*seen[i].errorRad, total+seen[i].weight
		}
		sharedRad = sum / total
	}
	weigh(sharedRad)
	return seen, sharedRad
}

// spread measures the white noise that would say as little as some errors do.
// Real errors last, since they depend on where the board is: n of them in a
// row then sum to more than √n times one, and must count for less.
type spread struct{ singles, sums []float64 }

// run is the latest errors of one series.
type run struct{ fromS, sum, count float64 }

func (s *spread) add(r *run, atS, e float64) {
	const runS = 3 // about as long as a board stays in one part of the view
	if r.count > 0 && atS-r.fromS > runS {
		s.sums, *r = append(s.sums, math.Abs(r.sum)/math.Sqrt(r.count)), run{}
	}
	if r.count == 0 {
		r.fromS = atS
	}
	s.singles, r.sum, r.count = append(s.singles, math.Abs(e)), r.sum+e, r.count+1
}

func (s *spread) sigma(otherwise float64) float64 {
	return max(robustSigma(s.singles, otherwise), robustSigma(s.sums, 0))
}

// robustSigma returns the standard deviation that the median of these absolute
// errors implies, or otherwise if they are too few. It reorders them.
func robustSigma(sizes []float64, otherwise float64) float64 {
	const fewest, sigmasPerMedian = 30, 1.4826
	if len(sizes) < fewest {
		return otherwise
	}
	return sigmasPerMedian * fit.Median(sizes)
}

// attitudeDensity is the noise of a stock attitude's rate, from three decimals
// and the host's timing, in rad/s per root hertz.
const attitudeDensity = 2e-3

// weighReadings sets each reading's standard deviation: the least believed, or what
// the errors nearby show if that is more. Vibration, a knock or a glitch then
// counts for less without being cut out of the integral. Until the path is
// trusted, the errors are the readings' own second differences, so that the
// IMU can still pull a jump or a flip out of it.
func (w *weigher) weighReadings(g *segment, trusted bool) {
	const windowS = 0.25
	densities := [sensors]float64{
		gyro: believed * w.noise.GyroDensity, accel: believed * w.noise.AccelDensity, attitude: attitudeDensity,
	}
	for kind, readings := range g.readings {
		if len(readings) == 0 {
			continue
		}
		power := make([]float64, len(readings)) // the square of the density that each residual implies
		for i, r := range readings {
			// A sample less the mean of its neighbours has 3/2 of its variance.
			between := readings[max(i-1, 0)].value.Lerp(readings[min(i+1, len(readings)-1)].value, 0.5)
			e := r.value.Sub(between).Scale(math.Sqrt(2.0 / 3))
			if trusted {
				e = w.readingError(g, imuSensor(kind), r)
			}
			power[i] = e.Dot(e) / 3 * r.spanS
		}
		for i, mean := range movingMean(power, int(windowS/2/readings[len(readings)/2].spanS)) {
			readings[i].sigma = math.Sqrt(max(geom.Square(densities[kind]), mean) / readings[i].spanS)
		}
	}
}

// movingMean returns the mean of the values within reach of each. A running
// sum would be quicker, but would lose small values after a huge one.
func movingMean(values []float64, reach int) []float64 {
	means := make([]float64, len(values))
	for i := range values {
		window := values[max(0, i-reach):min(len(values), i+reach+1)]
		means[i] = stat.Mean(window, nil)
	}
	return means
}
