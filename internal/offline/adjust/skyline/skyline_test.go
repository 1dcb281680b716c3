package skyline

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ragged returns one random matrix in both forms: a band of uneven width, with
// three full rows below it.
func ragged(n int) (*Matrix, *mat.SymDense) {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	first := make([]int, n)
	for i := range n - 3 {
		first[i] = max(0, i-random.IntN(8))
	}
	sparse, dense := New(first), mat.NewSymDense(n, nil)
	for i := range n {
		for j := first[i]; j <= i; j++ {
			value := random.Float64() - 0.5
			if i == j {
				value += 6
			}
			*sparse.At(j, i) = value
			dense.SetSym(i, j, value)
		}
	}
	return sparse, dense
}

func TestAgreesWithDenseInverse(t *testing.T) {
	for _, n := range []int{1, 4, 60} {
		sparse, dense := ragged(n)
		var inverse mat.Dense
		if err := inverse.Inverse(dense); err != nil || !sparse.Factor() {
			t.Fatalf("size %d: not invertible (%v)", n, err)
		}
		for k := range n {
			got := make([]float64, n)
			got[k] = 1
			sparse.Solve(got)
			want := mat.Col(nil, k, &inverse)
			if !floats.EqualApprox(got, want, 1e-12) {
				t.Fatalf("size %d: column %d of the inverse = %v, want %v", n, k, got, want)
			}
			if got := sparse.Variance(map[int]float64{k: 1}); math.Abs(got-want[k]) > 1e-12 {
				t.Fatalf("size %d: InverseDiagonal(%d) = %v, want %v", n, k, got, want[k])
			}
		}
	}
}

func TestFactorRefusesWhatIsNotPositiveDefinite(t *testing.T) {
	for _, value := range []float64{-1, 0, math.NaN(), math.Inf(1)} {
		m, _ := ragged(10)
		*m.At(5, 5) = value
		if m.Factor() {
			t.Errorf("factored a matrix with %v on its diagonal", value)
		}
	}
}
