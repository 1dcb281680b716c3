package fusion

import (
	"math"
	"math/rand/v2"
	"time"

	"trackd/internal/geom"
)

const (
	particleCount = 512
	// Frames closer together than this say the same, and cost time.
	particleInterval = 16 * time.Millisecond
	// A cloud that has had no frame for this long is drawn afresh.
	particleLife = 500 * time.Millisecond
	// The likelihood is this much sharper than the locator's tolerance, and
	// still far broader than the noise, so that 512 particles can find it.
	particleSharpness = 3.0
	// Each frame shakes every particle by this much, which also follows the gyro's drift.
	particleShakeRad = 0.5 * geom.Degree
	// The prior on the tilt is applied again at this strength on each frame.
	// Otherwise the shaking would erase it.
	particlePrior = 0.03
	// The cloud has one mode when this share of it lies this near its mean.
	modeShare, modeRad = 0.85, 14 * geom.Degree
)

// cloud is a particle filter for a start with two or three diodes.
//
// The IMU knows the board's rotation in a level frame. What gravity leaves open
// is that frame's heading in the map, and its tilt as far as the station's is
// unknown. A particle is one such rotation. It does not change as the board
// moves, and the position that goes with it follows in closed form.
type cloud struct {
	source    rand.PCG
	rng       *rand.Rand
	at        time.Duration
	upInMap   geom.Vec
	upRad     float64
	particles [particleCount]geom.Quat // map from level
	spare     [particleCount]geom.Quat
	weights   [particleCount]float64
}

// scatter draws the cloud from the prior. The seed is fixed, so a replay repeats.
func (c *cloud) scatter() {
	c.source.Seed(1, 1)
	if c.rng == nil {
		c.rng = rand.New(&c.source)
	}
	level := geom.Between(up, c.upInMap)
	for i := range c.particles {
		heading := geom.Exp(up.Scale(2 * math.Pi * float64(i) / particleCount))
		c.particles[i] = level.Mul(heading).Turn(c.gaussian(c.upRad))
		c.weights[i] = 1
	}
}

func (c *cloud) gaussian(sigma float64) geom.Vec {
	return geom.Vec{X: c.rng.NormFloat64(), Y: c.rng.NormFloat64(), Z: c.rng.NormFloat64()}.Scale(sigma)
}

// search takes in the frames that the locator holds, and returns the board's
// rotation in the map once the cloud has one mode.
func (r *rig) search(levelFromBoard geom.Quat, upInMap geom.Vec, upRad float64, at time.Duration) (geom.Quat, bool) {
	c := &r.cloud
	if at-c.at < particleInterval {
		return geom.Quat{}, false
	}
	if at-c.at > particleLife || upInMap != c.upInMap {
		c.upInMap, c.upRad = upInMap, upRad
		c.scatter()
	}
	c.at = at

	best := math.Inf(1)
	for i, q := range c.particles {
		_, misfit := r.position(q.Mul(levelFromBoard))
		tilt := q.Rotate(up).Sub(upInMap)
		// The heavy tail keeps one bad frame from emptying the cloud.
		c.weights[i] *= math.Exp(-particlePrior*tilt.Dot(tilt)/(2*upRad*upRad)) / square(1+square(particleSharpness*misfit))
		best = min(best, misfit)
	}
	if !c.resample() {
		c.at = never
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
		c.spare[i] = c.particles[from].Turn(c.gaussian(particleShakeRad))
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
		if q.AngleTo(centre) < modeRad {
			near++
		}
	}
	return centre, near >= modeShare*particleCount
}
