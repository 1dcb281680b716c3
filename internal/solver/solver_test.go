package solver

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"trackd/internal/model/geom"
)

var vrduino = []geom.Vec{{X: -0.042, Y: 0.025}, {X: 0.042, Y: 0.025}, {X: 0.042, Y: -0.025}, {X: -0.042, Y: -0.025}}

func gaussian(rng *rand.Rand, sigma float64) geom.Vec {
	return geom.Vec{X: rng.NormFloat64(), Y: rng.NormFloat64(), Z: rng.NormFloat64()}.Scale(sigma)
}

func randomPose(rng *rand.Rand) geom.Pose {
	spin := geom.Exp(geom.Vec{Z: 2 * math.Pi * rng.Float64()})
	return geom.Pose{Rotation: spin.Turn(gaussian(rng, 0.3)), Position: gaussian(rng, 0.2).Add(geom.Vec{Z: -1.3})}
}

func see(points []geom.Vec, pose geom.Pose, rng *rand.Rand, noise float64) []Sighting {
	sightings := make([]Sighting, len(points))
	for i, p := range points {
		c := Project(pose.Apply(p))
		sightings[i] = Sighting{PointM: p, Coords: [2]float64{c[0] + noise*rng.NormFloat64(), c[1] + noise*rng.NormFloat64()}}
	}
	return sightings
}

func same(a, b geom.Pose, tolerance float64) bool {
	return a.Position.Sub(b.Position).Norm() < tolerance && a.Rotation.AngleTo(b.Rotation) < tolerance
}

func TestHomographyIsExactWithoutNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		want := randomPose(rng)
		if got, ok := Start(see(vrduino, want, rng, 0)); !ok || !same(got, want, 1e-8) {
			t.Fatalf("Start = %v, %v, want %v", got, ok, want)
		}
	}
}

func TestSolveFindsThePoseOfAnyConstellation(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	cloud := func(n int, squash geom.Vec) []geom.Vec {
		points := make([]geom.Vec, n)
		for i := range points {
			points[i] = gaussian(rng, 0.04).Times(squash).Add(geom.Vec{X: 0.05})
		}
		return points
	}
	for _, c := range []struct {
		name   string
		points []geom.Vec
	}{
		{"vrduino", vrduino},
		{"three diodes", vrduino[:3]},
		{"three of four in a line", append([]geom.Vec{{Y: 0.025}}, vrduino[:3]...)},
		{"twelve in a plane", cloud(12, geom.Vec{X: 1, Y: 1})},
		{"a tetrahedron", append([]geom.Vec{{Z: 0.04}}, vrduino[:3]...)},
		{"a cloud of 32", cloud(32, geom.Vec{X: 1, Y: 1, Z: 1})},
	} {
		missed := 0
		for range 200 {
			want := randomPose(rng)
			both, ok := Solve(see(c.points, want, rng, 0), DefaultOptions())
			// Three points fit two poses exactly, so either may come first.
			found := same(both[0].StationFromBoard, want, 1e-4) ||
				len(c.points) == 3 && same(both[1].StationFromBoard, want, 1e-4)
			if !ok || !found {
				missed++
			}
		}
		// Seen face on, three points have up to four solutions a few degrees apart.
		if allowed := map[bool]int{true: 6}[len(c.points) == 3]; missed > allowed {
			t.Errorf("%s: missed %d of 200 poses, want at most %d", c.name, missed, allowed)
		}
	}
}

func TestSolveGivesBothPlanarSolutions(t *testing.T) {
	want := geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 25 * geom.Degree}), Position: geom.Vec{Z: -1.5}}
	both, _ := Solve(see(vrduino, want, rand.New(rand.NewPCG(3, 3)), 0), DefaultOptions())
	mirrored := geom.Exp(geom.Vec{Y: -25 * geom.Degree})
	if off := both[1].StationFromBoard.Rotation.AngleTo(mirrored); off > 2*geom.Degree {
		t.Errorf("the second solution is %.1f degrees from the mirror image", off/geom.Degree)
	}
	if both[0].Residual > 1e-9 || both[1].Residual < 1e-4 || both[1].Residual > 5e-4 {
		t.Errorf("residuals = %g and %g, want zero and a few 1e-4", both[0].Residual, both[1].Residual)
	}
}

func TestDegenerateInputIsRefused(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	with := func(c [2]float64) []Sighting {
		s := see(vrduino, randomPose(rng), rng, 0)
		for i := range s {
			s[i].Coords = c
		}
		return s
	}
	for name, sightings := range map[string][]Sighting{
		"nothing":       nil,
		"two points":    see(vrduino[:2], randomPose(rng), rng, 0),
		"a line":        see([]geom.Vec{{X: -0.1}, {}, {X: 0.05}, {X: 0.1}}, randomPose(rng), rng, 0),
		"a point image": with([2]float64{}),
		"NaN":           with([2]float64{math.NaN(), 0}),
	} {
		if both, ok := Solve(sightings, DefaultOptions()); ok {
			t.Errorf("%s: got the pose %v, want a refusal", name, both[0].StationFromBoard)
		}
	}
}

func TestJacobianMatchesFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	pose := randomPose(rng)
	sightings := see(append([]geom.Vec{{Z: 0.04}}, vrduino...), pose, rng, 1e-2)
	residuals := func(r, delta []float64) {
		for i, s := range sightings {
			c := Project(pose.Nudge(geom.VecOf(delta), geom.VecOf(delta[3:])).Apply(s.PointM))
			r[2*i], r[2*i+1] = c[0]-s.Coords[0], c[1]-s.Coords[1]
		}
	}
	jacobian, r := mat.NewDense(10, 6, nil), make([]float64, 10)
	fd.Jacobian(jacobian, residuals, make([]float64, 6), &fd.JacobianSettings{Formula: fd.Central})
	residuals(r, make([]float64, 6))

	var l linearization
	l.at(sightings, pose)
	for i := range 6 {
		if want := -mat.Dot(jacobian.ColView(i), mat.NewVecDense(10, r)); math.Abs(l.gradient[i]-want) > 1e-8 {
			t.Errorf("Jᵀr[%d] = %g, want %g", i, l.gradient[i], want)
		}
		for j := 0; j <= i; j++ {
			if want := mat.Dot(jacobian.ColView(i), jacobian.ColView(j)); math.Abs(l.information[i][j]-want) > 1e-7 {
				t.Errorf("JᵀJ[%d][%d] = %g, want %g", i, j, l.information[i][j], want)
			}
		}
	}
}

func TestCovariancePredictsTheScatter(t *testing.T) {
	const noise, trials = 3e-5, 2000
	rng := rand.New(rand.NewPCG(6, 6))
	truth := geom.Pose{Rotation: geom.Exp(geom.Vec{X: 0.4, Y: 0.5}), Position: geom.Vec{X: 0.2, Z: -1}}
	var scatter [6]float64
	var s Solution
	for range trials {
		s, _ = Refine(see(vrduino, truth, rng, noise), truth, DefaultOptions())
		move, turn := s.StationFromBoard.Position.Sub(truth.Position).
			Array(),
			s.StationFromBoard.Rotation.Minus(truth.Rotation).
				Array()
		for i, e := range append(move[:], turn[:]...) {
			scatter[i] += e * e / trials
		}
	}
	c, _ := s.Covariance(noise)
	for i, got := range scatter {
		if ratio := got / c[i][i]; !(ratio > 0.85 && ratio < 1.15) {
			t.Errorf("component %d: the variance is %.2f times the predicted one", i, ratio)
		}
	}
}

func TestIterationsStayWithinTheirBounds(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for _, o := range []Options{DefaultOptions(), {1, 2, 1}, {12, 12, 1e-6}} {
		for range 100 {
			sightings := see(vrduino, randomPose(rng), rng, 2e-4)
			start, _ := Start(sightings)
			s, _ := Refine(sightings, start, o)
			if s.Iterations < o.MinIterations || s.Iterations > o.MaxIterations || s.Residual > Residual(sightings, start) {
				t.Fatalf(
					"%+v: %d iterations took the residual from %g to %g",
					o,
					s.Iterations,
					Residual(sightings, start),
					s.Residual,
				)
			}
		}
	}
}

func TestCourseEulerRebuildsTheRotation(t *testing.T) {
	compose := func(yaw, pitch, roll float64) geom.Quat {
		return geom.Exp(geom.Vec{Z: roll}).Mul(geom.Exp(geom.Vec{X: pitch})).Mul(geom.Exp(geom.Vec{Y: yaw}))
	}
	if yaw, pitch, roll := CourseEuler(
		compose(0.5, 0.3, -0.2),
	); math.Abs(
		yaw-0.5,
	)+math.Abs(
		pitch-0.3,
	)+math.Abs(
		roll+0.2,
	) > 1e-12 {
		t.Errorf("angles = %g %g %g, want 0.5 0.3 -0.2", yaw, pitch, roll)
	}
	for _, pitch := range []float64{-math.Pi / 2, -1, 1.57, math.Pi / 2} {
		want := compose(2.5, pitch, -1)
		if off := compose(CourseEuler(want)).AngleTo(want); off > 1e-7 {
			t.Errorf("pitch %g: the angles are %g rad from the rotation", pitch, off)
		}
	}
}

func BenchmarkHomographyAndRefine(b *testing.B) {
	rng := rand.New(rand.NewPCG(8, 8))
	frames := make([][]Sighting, 256)
	for i := range frames {
		frames[i] = see(vrduino, randomPose(rng), rng, 2e-4)
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		start, _ := Start(frames[i%len(frames)])
		Refine(frames[i%len(frames)], start, DefaultOptions())
	}
}
