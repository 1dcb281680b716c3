package adjust

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"trackd/internal/model/geom"
	"trackd/internal/offline/adjust/skyline"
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

// normalEquations sums factors into JᵀJ and -Jᵀr. Neighbouring readings have
// the same columns, so it stacks their rows and visits each entry once for all.
type normalEquations struct {
	hessian *skyline.Matrix
	descent []float64

	columns []int
	stacked [][]float64 // the Jacobian, by column
}

func (n *normalEquations) add(f *factor) {
	if !slices.Equal(n.columns, f.columns) {
		n.flush()
		n.columns = append(n.columns, f.columns...)
		n.stacked = append(n.stacked, make([][]float64, max(0, len(f.columns)-len(n.stacked)))...)
	}
	for k, i := range f.columns {
		n.descent[i] -= floats.Dot(f.column(k), f.residuals)
		n.stacked[k] = append(n.stacked[k], f.column(k)...)
	}
}

// flush must follow the last add.
func (n *normalEquations) flush() {
	for k, i := range n.columns {
		a := n.stacked[k]
		for l, j := range n.columns[:k+1] {
			b, sum := n.stacked[l][:len(a)], 0.0
			for row, value := range a { // This is the hot loop, and too short to repay a call.
				sum += value * b[row]
			}
			*n.hessian.At(i, j) += sum
		}
	}
	for k := range n.columns {
		n.stacked[k] = n.stacked[k][:0]
	}
	n.columns = n.columns[:0]
}
