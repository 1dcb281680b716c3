package adjust

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/sim"
)

// problemOf returns a scene's problem, numbered and weighed but not solved.
func problemOf(t *testing.T, scene sim.Scene) *solver {
	t.Helper()
	epochs, err := new(collector).observe(playing(scene), defaults())
	must(t, err)
	m, err := newModel(epochs[len(epochs)-1])
	must(t, err)
	p := newSolver(m)
	p.freeRipples(1e-4)
	p.number()
	p.weigher.weigh(1)
	return p
}

// along returns every residual, and its derivative along p.step by the Jacobian.
func (p *solver) along() (residuals, derivatives []float64) {
	p.visit(true, func(f *factor) {
		sum := make([]float64, len(f.residuals))
		for k, column := range f.columns {
			for row, d := range f.column(k) {
				sum[row] += d * p.step[column]
			}
		}
		residuals, derivatives = append(residuals, f.residuals...), append(derivatives, sum...)
	})
	return residuals, derivatives
}

// checkDirection compares the Jacobian along p.step with central differences.
func checkDirection(t *testing.T, p *solver, name string, which int) {
	t.Helper()
	const h, tolerance = 1e-7, 2e-3
	_, got := p.along()
	p.move(h)
	after, _ := p.along()
	p.move(-2 * h)
	before, _ := p.along()
	p.move(h)
	var off, size float64
	for i := range got {
		want := (after[i] - before[i]) / (2 * h)
		off, size = off+geom.Square(got[i]-want), size+want*want
	}
	if !(off < geom.Square(tolerance)*size) {
		t.Errorf("%s %d: the Jacobian is off by %.2g of its size", name, which, math.Sqrt(off/size))
	}
}

func TestJacobians(t *testing.T) {
	for name, scene := range map[string]sim.Scene{
		"two stations and an IMU": sim.TwoStations(1).Ideal(), "stock": sim.StockSketch(1).Ideal(),
		"2.0": sim.FourStations(1),
	} {
		t.Run(name, func(t *testing.T) {
			scene.Duration, scene.Motion.Rests = 7*time.Second, nil
			scene.Light.IncidenceRad = math.Pi / 2 // Every station stays in view.
			p, random := problemOf(t, scene), rand.New(rand.NewPCG(1, 2))
			g := p.segments[0]
			p.segments = p.segments[:1]
			// A few measurements from the end, when the stations are placed, keep this quick.
			g.sweeps = g.sweeps[len(g.sweeps)-40:]
			for kind, readings := range g.readings {
				g.readings[kind] = readings[max(0, len(readings)-40):]
			}
			for _, x := range p.free { // Nothing may rely on a zero.
				x.value += x.sigma * random.NormFloat64() / 10
			}
			p.refresh()
			constants := p.free
			p.free = nil // Their priors would hide a wrong column, and so would the motion's.
			motion := g.motion
			g.motion = nil
			for i, x := range constants {
				clear(p.step)
				p.free, p.step[x.column], x.sigma = constants[i:i+1], 1, math.Inf(1)
				checkDirection(t, p, "constant", i)
			}
			p.free = nil
			var biases []int
			for _, b := range g.biases {
				biases = append(biases, b.column)
			}
			check := func(name string, columns []int) {
				for k := range poseColumns {
					clear(p.step)
					for _, column := range columns {
						p.step[column+k] = random.NormFloat64()
					}
					checkDirection(t, p, name, k)
				}
			}
			check("control column", g.columns)
			check("bias column", biases)
			sweeps := g.sweeps
			g.readings = [sensors][]reading{}
			check("control column, by light alone", g.columns)
			g.sweeps = sweeps[:0]
			for m := range motion {
				motion[m].unless = nil
				motion[m].weigh(&g.path, 1)
				g.motion = motion[m : m+1]
				clear(p.step)
				for i := range p.step {
					p.step[i] = random.NormFloat64()
				}
				g.biases = nil
				checkDirection(t, p, "motion prior", m)
			}
		})
	}
}

// The time to factor a row depends on its length and on those of the rows it
// meets, so entries in proportion to length mean time in proportion too.
func TestSizeIsLinearInLength(t *testing.T) {
	size := func(length time.Duration) (bytes, longestBandRow float64) {
		scene := sim.Seated(1).Ideal()
		scene.Duration = length
		p := problemOf(t, scene)
		var widths []int
		for i, columns := 3, p.segments[0].columns; i < len(columns); i++ {
			widths = append(widths, columns[i]-columns[i-3])
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		p.number() // The normal equations are nearly all that it allocates.
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc), float64(slices.Max(widths))
	}
	short, shortRow := size(8 * time.Second)
	long, longRow := size(80 * time.Second)
	if long > 10.5*short || longRow > 1.3*shortRow {
		t.Errorf("ten times the length takes %.2f times the memory, and rows of %v for %v", long/short, longRow, shortRow)
	}
}
