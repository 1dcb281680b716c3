package kalman

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// randomProduct returns a row of that many terms and a full matrix, whose sizes differ
// enough for the order of a sum to show.
func randomProduct(rng *rand.Rand, terms int) (*Row, []line) {
	r, m := new(Row), make([]line, MaxStates)
	for range terms {
		r.Add(rng.IntN(MaxStates), rng.NormFloat64())
	}
	for i := range m {
		for j := range m[i] {
			m[i][j] = math.Ldexp(rng.NormFloat64(), rng.IntN(20))
		}
	}
	return r, m
}

func TestTheKernelEqualsThePortableOneBitForBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, terms := range []int{0, 1, 2, 7, maxTerms} {
		r, m := randomProduct(rng, terms)
		for n := range MaxStates + 1 {
			got, want := [2]line{m[0], m[1]}, [2]line{m[0], m[1]} // the second shows a write past the end
			addProduct(&got[0], n, r, m)
			addProductPortable(&want[0], n, r, m)
			copy(got[0][n:(n+3)&^3], want[0][n:]) // which it may change
			if got != want {
				t.Fatalf("%d terms, %d columns:\n got %v\nwant %v", terms, n, got, want)
			}
		}
	}
}

func BenchmarkAddProduct(b *testing.B) {
	r, m := randomProduct(rand.New(rand.NewPCG(4, 4)), 16)
	for _, kernel := range []struct {
		name string
		add  func(*line, int, *Row, []line)
	}{{"native", addProduct}, {"portable", addProductPortable}} {
		for _, n := range []int{74, MaxStates} { // one station, and the most
			b.Run(fmt.Sprint(kernel.name, "/", n), func(b *testing.B) {
				out := new(line)
				for b.Loop() {
					kernel.add(out, n, r, m)
				}
			})
		}
	}
}
