// Package skyline solves symmetric positive-definite systems whose rows start
// close to the diagonal.
//
// Cholesky's method fills in nothing to the left of a row's first entry. A band
// with a few full rows at the bottom, which is what a trajectory and the
// constants that it shares make, therefore costs time and memory in proportion
// to its length. Eliminating down to those last rows forms their Schur complement.
package skyline

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// negligible entries are set to zero. A full row decays along the band, and
// would otherwise reach denormal numbers, which are a hundred times slower.
const negligible = 1e-100

// Matrix is the lower triangle of a symmetric matrix A or, after Factor, the L
// for which L Lᵀ = A.
type Matrix struct {
	first  []int // each row's first column
	origin []int // entry (i, j) is values[origin[i]+j]
	values []float64
}

// New returns a zero matrix in which row i has columns first[i] to i.
func New(first []int) *Matrix {
	m := &Matrix{first: first, origin: make([]int, len(first))}
	size := 0
	for i, column := range first {
		m.origin[i] = size - column
		size += i + 1 - column
	}
	m.values = make([]float64, size)
	return m
}

// Reset sets every entry to zero.
func (m *Matrix) Reset() { clear(m.values) }

// At returns a pointer to entry (i, j), which is entry (j, i) too. It panics
// outside the skyline.
func (m *Matrix) At(i, j int) *float64 {
	i, j = max(i, j), min(i, j)
	if j < m.first[i] {
		panic("skyline: entry outside the skyline")
	}
	return &m.values[m.origin[i]+j]
}

// span returns columns from to to-1 of row i.
func (m *Matrix) span(i, from, to int) []float64 { return m.values[m.origin[i]+from : m.origin[i]+to] }

func (m *Matrix) diagonal(i int) float64 { return m.values[m.origin[i]+i] }

// Factor replaces A by L. It returns false, leaving the entries useless, if A
// is not positive definite.
func (m *Matrix) Factor() bool {
	for i, first := range m.first {
		for j := first; j <= i; j++ {
			from := max(first, m.first[j])
			entry := &m.values[m.origin[i]+j]
			rest := *entry - floats.Dot(m.span(i, from, j), m.span(j, from, j))
			switch {
			case j == i && !(rest > 0 && rest < math.MaxFloat64):
				return false
			case j == i:
				*entry = math.Sqrt(rest)
			case math.Abs(rest) < negligible:
				*entry = 0
			default:
				*entry = rest / m.diagonal(j)
			}
		}
	}
	return true
}

// Solve replaces b by A⁻¹ b. It follows Factor.
func (m *Matrix) Solve(b []float64) {
	for i, first := range m.first {
		b[i] = (b[i] - floats.Dot(m.span(i, first, i), b[first:i])) / m.diagonal(i)
	}
	for i := len(b) - 1; i >= 0; i-- {
		b[i] /= m.diagonal(i)
		floats.AddScaled(b[m.first[i]:i], -b[i], m.span(i, m.first[i], i))
	}
}

// Variance returns dᵀ A⁻¹ d, which is |L⁻¹ d|², for the d with those entries and
// no others. It follows Factor, and reads only the rows from d's first entry on,
// so it is quick for the last few.
func (m *Matrix) Variance(d map[int]float64) float64 {
	k := slices.Min(slices.Collect(maps.Keys(d)))
	x := make([]float64, len(m.first)-k)
	for i := k; i < len(m.first); i++ {
		from := max(k, m.first[i])
		x[i-k] = (d[i] - floats.Dot(m.span(i, from, i), x[from-k:i-k])) / m.diagonal(i)
	}
	return floats.Dot(x, x)
}
