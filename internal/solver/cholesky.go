package solver

// maxOrder is the size of the largest system here, the homography's.
const maxOrder = 8

type vector [maxOrder]float64

// square is a symmetric matrix, of which only the lower triangle is used.
type square [maxOrder]vector

// accumulate adds the equation row · x = value to the normal equations m x = rhs.
func (m *square) accumulate(rhs, row *vector, value float64) {
	for i, r := range row {
		if r == 0 {
			continue
		}
		rhs[i] += r * value
		for j := 0; j <= i; j++ {
			m[i][j] += r * row[j]
		}
	}
}

// factor replaces the leading n×n block by L and 1/D of its L D Lᵀ, and
// reports whether it is positive definite by more than rounding.
func (m *square) factor(n int) bool {
	var scaled vector // this row of L D
	for i := range m[:n] {
		row := &m[i]
		pivot := row[i]
		for j := range i {
			sum := row[j]
			for k := range j {
				sum -= scaled[k] * m[j][k]
			}
			scaled[j], row[j] = sum, sum*m[j][j]
			pivot -= sum * row[j]
		}
		if !(pivot > 1e-13*row[i]) {
			return false
		}
		row[i] = 1 / pivot
	}
	return true
}

// solve replaces x by m⁻¹ x, after factor.
func (m *square) solve(n int, x *vector) {
	for i := range m[:n] {
		sum := x[i]
		for j := range i {
			sum -= m[i][j] * x[j]
		}
		x[i] = sum
	}
	for i := n - 1; i >= 0; i-- {
		sum := x[i] * m[i][i]
		for j := i + 1; j < n; j++ {
			sum -= m[j][i] * x[j]
		}
		x[i] = sum
	}
}
