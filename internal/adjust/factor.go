package adjust

import (
	"gonum.org/v1/gonum/floats"

	"trackd/internal/adjust/skyline"
	"trackd/internal/geom"
)

// held is the column of a value that is not being estimated.
const held = -1

// factor is a few residuals, each divided by its standard deviation, and the
// columns of their Jacobian that are not zero. One is reused for every term.
type factor struct {
	linearize bool // whether the Jacobian is wanted
	residuals []float64
	columns   []int
	jacobian  []float64 // column after column
}

// begin starts a factor of that many zero residuals.
func (f *factor) begin(rows int) {
	f.residuals = append(f.residuals[:0], make([]float64, rows)...)
	f.columns, f.jacobian = f.columns[:0], f.jacobian[:0]
}

// beginVec starts a factor of three residuals.
func (f *factor) beginVec(r geom.Vec) {
	f.begin(0)
	f.residuals = append(f.residuals, r.X, r.Y, r.Z)
}

// add appends a column of the Jacobian, unless it is held.
func (f *factor) add(column int, derivatives ...float64) {
	if column != held {
		f.columns, f.jacobian = append(f.columns, column), append(f.jacobian, derivatives...)
	}
}

func (f *factor) addVec(column int, d geom.Vec) { f.add(column, d.X, d.Y, d.Z) }

// addMat appends a 3×3 block at three neighbouring columns.
func (f *factor) addMat(column int, m geom.Mat) {
	for k, d := range m.T().Rows() {
		f.addVec(column+k, d)
	}
}

// addTriple appends a 3×3 block at the columns of three parameters.
func (f *factor) addTriple(t *triple, m geom.Mat) {
	for k, d := range m.T().Rows() {
		f.addVec(t[k].column, d)
	}
}

// column returns the derivatives in the kth column that was added.
func (f *factor) column(k int) []float64 {
	rows := len(f.residuals)
	return f.jacobian[k*rows : (k+1)*rows]
}

func (f *factor) cost() float64 { return floats.Dot(f.residuals, f.residuals) }

// accumulate adds JᵀJ to hessian and -Jᵀr to descent.
func (f *factor) accumulate(hessian *skyline.Matrix, descent []float64) {
	for k, i := range f.columns {
		a, others := f.column(k), f.jacobian
		descent[i] -= floats.Dot(a, f.residuals)
		for _, j := range f.columns[:k+1] {
			b, sum := others[:len(a)], 0.0
			for row, value := range a { // This is the hot loop, and too short to repay a call.
				sum += value * b[row]
			}
			*hessian.At(i, j) += sum
			others = others[len(a):]
		}
	}
}
