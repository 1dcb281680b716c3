//go:build !purego

package kalman

import "golang.org/x/sys/cpu"

// addProduct is addProductPortable, bit for bit, with the sums kept in vector
// registers. It may also change out from n up to the next multiple of four.
func addProduct(out *line, n int, r *Row, m []line) {
	if cpu.X86.HasAVX {
		addProductAVX(out, n, &r.index, &r.value, r.n, &m[0])
	} else {
		addProductPortable(out, n, r, m)
	}
}

//go:noescape
func addProductAVX(out *line, n int, index *[maxTerms]uint8, value *[maxTerms]float64, terms int, m *line)
