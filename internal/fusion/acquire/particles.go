package acquire

import (
	"math"
	"math/rand/v2"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

const particleCount = 512

// ParticleTuning shapes the particle filter.
type ParticleTuning struct {
	// Frames closer together than Interval say the same, and cost time. A cloud
	// that has had no frame for Life is drawn afresh.
	Interval, Life time.Duration
	// TiltRad is how well the board is taken to know its own tilt.
	TiltRad float64
	// The likelihood is this much sharper than the locator's tolerance, and
	// still far broader than the noise, so that 512 particles can find it.
	Sharpness float64
	// Each frame shakes every particle by this much, which also follows the gyro's drift.
	ShakeRad float64
	// The prior on the tilt is applied again at this strength on each frame.
	// Otherwise the shaking would erase it.
	Prior float64
	// The cloud has one mode when ModeShare of it lies within ModeRad of its mean.
	ModeShare, ModeRad float64
}

// cloud is a particle filter for a start with two or three diodes.
//
// The IMU knows the board's rotation in a level frame. What gravity leaves open
// is that frame's heading in the map, and its tilt as far as the station's is
// unknown. A particle is one such rotation. It does not change as the board
// moves, and the position that goes with it follows in closed form.
type cloud struct {
	tune      *ParticleTuning
	source    rand.PCG
	rng       *rand.Rand
	at        time.Duration
	upInMap   geom.Vec
	upRad     float64
	particles [particleCount]geom.Quat // map from level
	spare     [particleCount]geom.Quat
	weights   [particleCount]float64
}

func (c *cloud) reset() { c.at = timing.Never }

// scatter draws the cloud from the prior. The seed is fixed, so a replay repeats.
func (c *cloud) scatter() {
	c.source.Seed(1, 1)
	if c.rng == nil {
		c.rng = rand.New(&c.source)
	}
	level := geom.Between(geom.Up, c.upInMap)
	for i := range c.particles {
		heading := geom.Exp(geom.Up.Scale(2 * math.Pi * float64(i) / particleCount))
		c.particles[i] = level.Mul(heading).Turn(c.gaussian(c.upRad))
		c.weights[i] = 1
	}
}

func (c *cloud) gaussian(sigma float64) geom.Vec {
	return geom.Vec{X: c.rng.NormFloat64(), Y: c.rng.NormFloat64(), Z: c.rng.NormFloat64()}.Scale(sigma)
}

// search takes in the frames that the locator holds, and returns the board's
// rotation in the map once the cloud has one mode.
func (c *cloud) search(l *locator, levelFromBoard geom.Quat, upInMap geom.Vec, upRad float64, at time.Duration) (geom.Quat, bool) {
	if at-c.at < c.tune.Interval {
		return geom.Quat{}, false
	}
	if at-c.at > c.tune.Life || upInMap != c.upInMap {
		c.upInMap, c.upRad = upInMap, upRad
		c.scatter()
	}
	c.at = at

	best := math.Inf(1)
	for i, q := range c.particles {
		_, misfit := l.position(q.Mul(levelFromBoard))
		tilt := q.Rotate(geom.Up).Sub(upInMap)
		// The heavy tail keeps one bad frame from emptying the cloud.
		c.weights[i] *= math.Exp(-c.tune.Prior*tilt.Dot(tilt)/(2*upRad*upRad)) / geom.Square(1+geom.Square(c.tune.Sharpness*misfit))
		best = min(best, misfit)
	}
	if !c.resample() {
		c.reset()
		return geom.Quat{}, false
	}
	mode, ok := c.mode()
	return mode.Mul(levelFromBoard), ok && best < 1
}

// resample draws a new cloud by weight, systematically, and shakes it. It
// returns false if no particle has any weight.
func (c *cloud) resample() bool {
	sum := 0.0
	for _, w := range c.weights {
		sum += w
	}
	if !(sum > 0) {
		return false
	}
	from, reached, offset := 0, c.weights[0], c.rng.Float64()
	for i := range c.spare {
		for from < particleCount-1 && reached < (float64(i)+offset)*sum/particleCount {
			from++
			reached += c.weights[from]
		}
		c.spare[i] = c.particles[from].Turn(c.gaussian(c.tune.ShakeRad))
	}
	c.particles = c.spare
	for i := range c.weights {
		c.weights[i] = 1
	}
	return true
}

// mode returns the cloud's mean, and whether nearly all of the cloud is near it.
func (c *cloud) mode() (geom.Quat, bool) {
	first := c.particles[particleCount/2]
	var mean geom.Vec
	for _, q := range c.particles {
		mean = mean.Add(q.Minus(first).Scale(1.0 / particleCount))
	}
	centre, near := first.Turn(mean), 0.0
	for _, q := range c.particles {
		if q.AngleTo(centre) < c.tune.ModeRad {
			near++
		}
	}
	return centre, near >= c.tune.ModeShare*particleCount
}
