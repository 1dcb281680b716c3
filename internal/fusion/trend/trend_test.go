package trend

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

const ahead = 20 * time.Millisecond

// path gives a place and a speed at each time in seconds.
type path func(s float64) (x, v float64)

// follow moves a board along x and turns it about x by the same path, for two seconds. It
// calls see with the true value 20 ms on, and the place and turn that were predicted for then.
func follow(p path, period time.Duration, measured bool, see func(s, later float64, predicted [2]float64)) {
	var trend Trend
	for at := time.Duration(0); at < 2*time.Second; at += period {
		x, v := p(at.Seconds())
		e := nav.Estimate{At: at, VelocityMPerS: geom.Vec{X: v}, AngularRadPerS: geom.Vec{X: v}}
		e.WorldFromBoard = geom.Origin().Nudge(geom.Vec{X: x}, geom.Vec{X: x})
		trend.Follow(&e, measured && at > 0)
		later, _ := p((at + ahead).Seconds())
		pose := e.Predict(ahead).WorldFromBoard
		see(at.Seconds(), later, [2]float64{pose.Position.X, pose.Rotation.Log().X})
	}
}

// gains returns a figure's largest value with the accelerations over that without, for the place and the turn.
func gains(p path, period time.Duration, figure func(later, predicted float64) float64) (ratios [2]float64) {
	worst := func(measured bool) (most [2]float64) {
		follow(p, period, measured, func(s, later float64, predicted [2]float64) {
			for i := range most {
				if s > 0.5 {
					most[i] = max(most[i], figure(later, predicted[i]))
				}
			}
		})
		return most
	}
	with, without := worst(true), worst(false)
	return [2]float64{with[0] / without[0], with[1] / without[1]}
}

func miss(later, predicted float64) float64 { return math.Abs(predicted - later) }

func reach(_, predicted float64) float64 { return math.Abs(predicted) }

func sway(hz, size float64) path {
	return func(s float64) (x, v float64) {
		sin, cos := math.Sincos(2 * math.Pi * hz * s)
		return size * sin, 2 * math.Pi * hz * size * cos
	}
}

// tap knocks a mount to 0.1 m/s at one second. It then rings at hz, and dies away within a few cycles.
func tap(hz float64) path {
	return func(s float64) (x, v float64) {
		if s < 1 {
			return 0, 0
		}
		omega := 2 * math.Pi * hz
		sin, cos := math.Sincos(omega * (s - 1))
		speed := 0.1 * math.Exp(-0.3*omega*(s-1))
		return speed * sin / omega, speed * (cos - 0.3*sin)
	}
}

func TestOnlyAnAccelerationThatLastsIsPredicted(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	noise := make([]float64, 3000)
	for i := range noise {
		noise[i] = 0.002 * random.NormFloat64()
	}
	for name, c := range map[string]struct {
		path   path
		figure func(later, predicted float64) float64
		most   float64 // of the figure with velocity alone
	}{
		"a head that sways":      {sway(1, 0.1), miss, 0.3},
		"a hand that shakes":     {sway(3, 0.05), miss, 0.5},
		"a tap on a soft mount":  {tap(12), reach, 1.1},
		"a tap on a strap":       {tap(40), reach, 1.1},
		"a tap on a stiff mount": {tap(150), reach, 1.1},
		"a motor":                {sway(90, 1e-4), reach, 1.02},
		"a noisy sensor":         {func(s float64) (x, v float64) { return 0, noise[int(1000*s)] }, reach, 1.02},
	} {
		for _, period := range []time.Duration{time.Millisecond, 2 * time.Millisecond, 4 * time.Millisecond} {
			if got := gains(c.path, period, c.figure); !(got[0] <= c.most && got[1] <= c.most) {
				t.Errorf("%s, sampled every %v: %.3f times velocity alone, want at most %v", name, period, got, c.most)
			}
		}
	}
}

func TestRestAndBadNumbersLeaveNoTrend(t *testing.T) {
	var trend Trend
	e := nav.NoEstimate()
	next := func(speedMPerS float64, measured bool) geom.Vec {
		e.At, e.VelocityMPerS.X = e.At+time.Millisecond, speedMPerS
		trend.Follow(&e, measured)
		return e.AccelMPerS2
	}
	push := func() {
		t.Helper()
		for i := range 500 {
			next(0.002*float64(i), true)
		}
		if math.Abs(e.AccelMPerS2.X-2) > 0.01 {
			t.Errorf("acceleration = %v, want 2 m/s² along x", e.AccelMPerS2)
		}
	}
	push()
	if got := next(0, false); got != (geom.Vec{}) {
		t.Errorf("at rest, acceleration = %v", got)
	}
	next(math.NaN(), true)
	push()
}
