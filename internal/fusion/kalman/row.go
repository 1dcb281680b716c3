package kalman

import "trackd/internal/model/geom"

// maxTerms is the most states that one measurement or transition depends on.
const maxTerms = 40

// Row is a sparse row of a Jacobian: a linear function of the error state.
type Row struct {
	n     int
	index [maxTerms]uint8
	value [maxTerms]float64
}

// Reset empties the row and returns it.
func (r *Row) Reset() *Row {
	r.n = 0
	return r
}

// Add adds k times the state of that index.
func (r *Row) Add(index int, k float64) {
	if k != 0 {
		r.index[r.n], r.value[r.n] = uint8(index), k
		r.n++
	}
}

// AddVec adds k · the three states from first on.
func (r *Row) AddVec(first int, k geom.Vec) {
	r.Add(first, k.X)
	r.Add(first+1, k.Y)
	r.Add(first+2, k.Z)
}

// AddRow adds k times another row.
func (r *Row) AddRow(other *Row, k float64) {
	for t, v := range other.value[:other.n] {
		r.Add(int(other.index[t]), k*v)
	}
}

// Dot applies the row to a dense vector.
func (r *Row) Dot(x []float64) (sum float64) {
	values := r.value[:r.n]
	for t, i := range r.index[:len(values)] {
		sum += values[t] * x[i]
	}
	return sum
}
