package kalman

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func dense(c *Covariance) *mat.Dense {
	m := mat.NewDense(c.n, c.n, nil)
	m.Apply(func(i, j int, _ float64) float64 { return c.At(i, j) }, m)
	return m
}

func identity(n int) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	for i := range n {
		m.Set(i, i, 1)
	}
	return m
}

func randomCovariance(rng *rand.Rand, n int) *Covariance {
	c, zero := new(Covariance), new(Covariance)
	c.Resize(n)
	zero.Resize(n)
	d, work := make([]float64, n), new(Workspace)
	for range 2 * n {
		for i := range d {
			d[i] = rng.NormFloat64()
		}
		c.Mix(1/float64(2*n), zero, d, make([]float64, n), work)
	}
	return c
}

// fill gives r some random terms and writes the same into a dense row.
func fill(rng *rand.Rand, r *Row, full []float64) {
	clear(full)
	for range 1 + rng.IntN(9) {
		i, k := rng.IntN(len(full)), rng.NormFloat64()
		r.Add(i, k)
		full[i] += k
	}
}

func checkEqual(t *testing.T, c *Covariance, want mat.Matrix) {
	t.Helper()
	if got := dense(c); !mat.EqualApprox(got, want, 1e-9) || !mat.Equal(got, got.T()) {
		t.Fatalf("P =\n%.3f\nwant, exactly symmetric,\n%.3f", mat.Formatted(got), mat.Formatted(want))
	}
}

func TestTransformMatchesDenseAlgebra(t *testing.T) {
	const n, first = 12, 2
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		c, phi, rows := randomCovariance(rng, n), identity(n), make([]Row, 5)
		for i := range rows {
			fill(rng, &rows[i], phi.RawRowView(first+i))
		}
		var want mat.Dense
		want.Product(phi, dense(c), phi.T())
		between := c.Between(&rows[0], &rows[1])
		c.Transform(first, rows, new(Workspace))
		checkEqual(t, c, &want)
		if math.Abs(between-want.At(first, first+1)) > 1e-9 {
			t.Fatalf("Between = %g, want %g", between, want.At(first, first+1))
		}
	}
}

func TestUpdateMatchesTheTextbook(t *testing.T) {
	const n, own, shared = 12, 0.3, 0.2
	rng := rand.New(rand.NewPCG(2, 2))
	u := new(Update)
	for m := 1; m <= 9; m++ {
		c, h, r, v := randomCovariance(rng, n), mat.NewDense(m, n, nil), mat.NewDense(m, m, nil), mat.NewVecDense(m, nil)
		r.Apply(func(int, int, float64) float64 { return shared }, r)
		u.Begin()
		for i := range m {
			fill(rng, u.Measure(own), h.RawRowView(i))
			v.SetVec(i, rng.NormFloat64())
			u.Offer(v.AtVec(i))
			r.Set(i, i, own+shared)
		}
		u.Share(shared)

		var s, inverse, gain, want, wantDelta mat.Dense
		s.Product(h, dense(c), h.T())
		s.Add(&s, r)
		if err := inverse.Inverse(&s); err != nil {
			t.Fatal(err)
		}
		gain.Product(dense(c), h.T(), &inverse)
		wantDelta.Mul(&gain, v)
		want.Product(&gain, h, dense(c))
		want.Sub(dense(c), &want)
		wantCost := mat.Inner(v, &inverse, v) + math.Log(mat.Det(&s)) - float64(m)*math.Log(own)

		if fit := u.Associate(c, math.Inf(1)); fit.Used != m || math.Abs(fit.Cost-wantCost) > 1e-9 {
			t.Fatalf("%d rows: fit = %+v, want all used at cost %g", m, fit, wantCost)
		}
		if delta := u.Apply(c); !mat.EqualApprox(mat.NewDense(n, 1, delta), &wantDelta, 1e-9) {
			t.Fatalf("%d rows: δ = %v, want %v", m, delta, wantDelta.RawMatrix().Data)
		}
		checkEqual(t, c, &want)
	}
}

// measureOffset returns one state of that deviation, and rows of variance 1 that measure it.
func measureOffset(sigma float64, candidates [][]float64) (*Covariance, *Update) {
	cov, u := new(Covariance), new(Update)
	cov.Resize(1)
	cov.Forget(0, 1, sigma)
	for _, row := range candidates {
		u.Measure(1).Add(0, 1)
		for _, v := range row {
			u.Offer(v)
		}
	}
	return cov, u
}

// Every row measures one uncertain offset, as the hits of a sweep do after a blackout.
func TestAssociationIsJoint(t *testing.T) {
	for _, c := range []struct {
		name       string
		candidates [][]float64
		used       int
		offset     float64
	}{
		{"clean", [][]float64{{50}, {50}, {50}, {50}}, 4, 50},
		{"a ghost nearer the prediction than the true hit", [][]float64{{1, 50}, {50}, {50}, {50}}, 4, 50},
		{"a ghost in place of the first hit", [][]float64{{1}, {50}, {50}, {50}}, 3, 50},
		{"a ghost on every diode", [][]float64{{10, 50}, {50, -20}, {90, 50}, {50, 30}}, 4, 50},
		{"far beyond the gate", [][]float64{{5000}, {5000}, {5000}, {5000}}, 0, 0},
		{"not a number", [][]float64{{math.NaN()}, {50}}, 1, 50},
	} {
		cov, u := measureOffset(100, c.candidates)
		fit := u.Associate(cov, 30)
		if offset := u.Apply(cov)[0]; fit.Used != c.used || !(math.Abs(offset-c.offset) < 0.1) {
			t.Errorf("%s: used %d rows for an offset of %.1f, want %d and %.1f", c.name, fit.Used, offset, c.used, c.offset)
		}
	}
}

// With e the state's unit vector and d the direction, P becomes T P Tᵀ for T = I - d eᵀ.
func TestEliminateMatchesDenseAlgebra(t *testing.T) {
	const n, state = 7, 4
	type term struct {
		index int
		k     float64
	}
	for name, terms := range map[string][]term{
		"the state alone":      {{state, 1}},
		"with others":          {{0, 0.5}, {state, 1}, {6, -2}},
		"terms that are split": {{1, 0.5}, {state, 0.25}, {1, 3}, {state, 0.75}},
	} {
		t.Run(name, func(t *testing.T) {
			c, direction, T := randomCovariance(rand.New(rand.NewPCG(3, 3)), n), new(Row), identity(n)
			for _, term := range terms {
				direction.Add(term.index, term.k)
				T.Set(term.index, state, T.At(term.index, state)-term.k)
			}
			var want mat.Dense
			want.Product(T, dense(c), T.T())
			c.Eliminate(state, direction)
			checkEqual(t, c, &want)
			if left := c.At(state, state); left != 0 {
				t.Errorf("the state keeps a variance of %g", left)
			}
		})
	}
}

// With K the identity but for the states taken, and S their choice of the other's, P becomes K P Kᵀ + S Q Sᵀ.
func TestTakeMatchesDenseAlgebra(t *testing.T) {
	const n, m = 7, 9
	for name, c := range map[string]struct{ states, theirs []int }{
		"none":         {},
		"a block":      {[]int{2, 3, 4}, []int{6, 7, 8}},
		"out of order": {[]int{6, 0, 3}, []int{1, 8, 0}},
		"all":          {[]int{0, 1, 2, 3, 4, 5, 6}, []int{2, 3, 4, 5, 6, 7, 8}},
	} {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(4, 4))
			P, Q, K, S := randomCovariance(rng, n), randomCovariance(rng, m), identity(n), mat.NewDense(n, m, nil)
			for i, state := range c.states {
				K.Set(state, state, 0)
				S.Set(state, c.theirs[i], 1)
			}
			var want, taken mat.Dense
			want.Product(K, dense(P), K.T())
			taken.Product(S, dense(Q), S.T())
			want.Add(&want, &taken)
			P.Take(c.states, Q, c.theirs)
			checkEqual(t, P, &want)
		})
	}
}

// The innovation of a state that is δ further on is ν - H δ, for every candidate.
func TestShiftMatchesDenseAlgebra(t *testing.T) {
	const n = 8
	for name, counts := range map[string][]int{
		"one candidate each": {1, 1, 1}, "several": {3, 1, 2}, "a row with none": {2, 0, 1},
	} {
		rng, u, delta, h := rand.New(rand.NewPCG(7, 7)), new(Update), make([]float64, n), make([]float64, n)
		for i := range delta {
			delta[i] = rng.NormFloat64()
		}
		var want []float64
		for _, count := range counts {
			fill(rng, u.Measure(1), h)
			for range count {
				innovation := rng.NormFloat64()
				u.Offer(innovation)
				want = append(want, innovation-floats.Dot(h, delta))
			}
		}
		u.Shift(delta)
		if got := u.candidates[:len(want)]; !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("%s: innovations = %v, want %v", name, got, want)
		}
	}
}

func TestUnknownIsTheLargestVarianceThatComesFromTheState(t *testing.T) {
	cov, u := measureOffset(3, [][]float64{{0}})
	u.Measure(100).Add(0, 2)
	u.Offer(0)
	u.Share(50)
	if got := u.Associate(cov, 30).Unknown; got != 36 {
		t.Errorf("Unknown = %g, want (2 × 3)²", got)
	}
}

func TestScaleMatchesDenseAlgebra(t *testing.T) {
	const n, state, k = 5, 2, -0.3
	c, T := randomCovariance(rand.New(rand.NewPCG(8, 8)), n), identity(n)
	T.Set(state, state, k)
	var want mat.Dense
	want.Product(T, dense(c), T.T())
	c.Scale(state, k)
	checkEqual(t, c, &want)
}

func TestHealthy(t *testing.T) {
	for variance, want := range map[float64]bool{0: true, 1: true, -1e-9: false, math.Inf(1): false, math.NaN(): false} {
		c := new(Covariance)
		c.Resize(3)
		c.Widen(1, 1, variance)
		if c.Healthy() != want {
			t.Errorf("variance %g: Healthy = %v, want %v", variance, !want, want)
		}
	}
}

func TestRemoveMarginalizes(t *testing.T) {
	const n = 9
	for _, cut := range []struct{ first, count int }{{0, 2}, {3, 4}, {6, 3}, {4, 0}} {
		c := randomCovariance(rand.New(rand.NewPCG(5, 5)), n)
		keep := mat.NewDense(n, n, nil) // its last rows are the states added afterwards
		for i := range n - cut.count {
			if i < cut.first {
				keep.Set(i, i, 1)
			} else {
				keep.Set(i, i+cut.count, 1)
			}
		}
		var want mat.Dense
		want.Product(keep, dense(c), keep.T())
		c.Remove(cut.first, cut.count)
		if c.Len() != n-cut.count {
			t.Fatalf("%+v leaves %d states", cut, c.Len())
		}
		c.Resize(n)
		checkEqual(t, c, &want)
	}
}

func TestWidenAlongAddsAnOuterProduct(t *testing.T) {
	const n, variance = 6, 0.7
	rng := rand.New(rand.NewPCG(6, 6))
	c, direction, full := randomCovariance(rng, n), new(Row), make([]float64, n)
	fill(rng, direction, full)
	var want mat.Dense
	want.RankOne(dense(c), variance, mat.NewVecDense(n, full), mat.NewVecDense(n, full))
	c.WidenAlong(direction, variance)
	checkEqual(t, c, &want)
}

// Four hits of variance 1 share an error of variance 2, so their mean has a deviation of 1.5.
func TestCommonAndOffsetAreInDeviationsOfTheMean(t *testing.T) {
	for name, c := range map[string]struct {
		candidates     [][]float64
		rows           uint32
		common, offset float64
	}{
		"all shifted":        {[][]float64{{3}, {3}, {3}, {3}}, 0b1111, 2, 2},
		"the other way":      {[][]float64{{-3}, {-3}, {-3}, {-3}}, 0b1111, -2, -2},
		"scattered about 0":  {[][]float64{{-1}, {1}, {-1}, {1}}, 0b1111, 0, 0},
		"one outlier":        {[][]float64{{3}, {300}, {3}, {3}}, 0b1101, 3 / math.Sqrt(2+1.0/3), 2},
		"beside reflections": {[][]float64{{90, 3}, {3, -70}, {3}, {3}}, 0b1111, 2, 2},
		"all refused":        {[][]float64{{300}, {300}, {300}, {300}}, 0, 0, 200},
	} {
		cov, u := measureOffset(1, c.candidates)
		u.Share(1)
		fit := u.Associate(cov, 30)
		if fit.Used > 0 {
			u.Apply(cov)
			fit.Common = u.Common()
		}
		if fit.Rows != c.rows || !(math.Abs(fit.Common-c.common) < 1e-9) || !(math.Abs(fit.Offset-c.offset) < 1e-9) {
			t.Errorf("%s: fit = %+v, want rows %04b, common %g and offset %g", name, fit, c.rows, c.common, c.offset)
		}
	}
}
