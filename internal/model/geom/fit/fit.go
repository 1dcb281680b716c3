// Package fit finds the geometry that best suits many measurements. It
// allocates, and is not for the per-sample path.
package fit

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"trackd/internal/model/geom"
)

// Rotation returns the rotation R that maximizes trace(Rᵀ m). For
// m = Σ b aᵀ it is the one that best turns each a to its b (Kabsch):
//
//	m = U S Vᵀ        R = U diag(1, 1, det U Vᵀ) Vᵀ
func Rotation(m geom.Mat) geom.Quat {
	var svd mat.SVD
	dense := mat.NewDense(3, 3, []float64{m.X.X, m.X.Y, m.X.Z, m.Y.X, m.Y.Y, m.Y.Z, m.Z.X, m.Z.Y, m.Z.Z})
	if !svd.Factorize(dense, mat.SVDFull) {
		return geom.Identity()
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	column := func(d *mat.Dense, j int) geom.Vec { return geom.VecOf(mat.Col(nil, j, d)) }
	u0, u1, v0, v1 := column(&u, 0), column(&u, 1), column(&v, 0), column(&v, 1)
	// Completing both bases by a cross product is what the determinant does.
	return geom.Outer(u0, v0).Add(geom.Outer(u1, v1)).Add(geom.Outer(u0.Cross(u1), v0.Cross(v1))).Quat()
}

// Centre returns the mean of one or more points.
func Centre(points []geom.Vec) (centre geom.Vec) {
	for _, p := range points {
		centre = centre.Add(p.Scale(1 / float64(len(points))))
	}
	return centre
}

// Median returns the middle value, the lower of two, or 0 of none. It sorts the values.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}
