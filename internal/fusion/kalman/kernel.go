package kalman

import "gonum.org/v1/gonum/floats"

// line is one row of a dense matrix. Its length is a multiple of four, and not a
// power of two, which would put a whole column in one set of the cache.
type line = [MaxStates]float64

// addProductPortable adds r M to the first n elements of out. Nearly all of a
// filter's time is spent in this one product.
func addProductPortable(out *line, n int, r *Row, m []line) {
	for t, k := range r.value[:r.n] {
		floats.AddScaled(out[:n], k, m[r.index[t]][:n])
	}
}
