package score

import (
	"gonum.org/v1/gonum/mat"

	"trackd/internal/geom"
)

// NearestRotation returns the rotation R that maximizes trace(Rᵀ m). For
// m = Σ b aᵀ it is the one that best turns each a to its b (Kabsch):
//
//	m = U S Vᵀ        R = U diag(1, 1, det U Vᵀ) Vᵀ
func NearestRotation(m geom.Mat) geom.Quat {
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(3, 3, []float64{m.X.X, m.X.Y, m.X.Z, m.Y.X, m.Y.Y, m.Y.Z, m.Z.X, m.Z.Y, m.Z.Z}), mat.SVDFull) {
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

// meanRotation returns the chordal mean, which ignores a quaternion's sign.
func meanRotation(path []Sample) geom.Quat {
	var sum geom.Mat
	for _, s := range path {
		sum = sum.Add(s.Pose.Rotation.Mat())
	}
	return NearestRotation(sum)
}

// scatterDeg returns each rotation's angle from their mean.
func scatterDeg(path []Sample) []float64 {
	middle := meanRotation(path)
	angles := make([]float64, len(path))
	for i, s := range path {
		angles[i] = s.Pose.Rotation.AngleTo(middle) / geom.Degree
	}
	return angles
}

func centre(path []Sample) geom.Vec {
	var sum geom.Vec
	for _, s := range path {
		sum = sum.Add(s.Pose.Position)
	}
	return sum.Scale(1 / float64(len(path)))
}

// align returns the rigid transform that brings the estimate's positions closest to the truth's.
func align(estimate, truth []Sample) (truthFromEstimate geom.Pose) {
	from, to := centre(estimate), centre(truth)
	var correlation geom.Mat
	for i, s := range estimate {
		correlation = correlation.Add(geom.Outer(truth[i].Pose.Position.Sub(to), s.Pose.Position.Sub(from)))
	}
	rotation := NearestRotation(correlation)
	return geom.Pose{Rotation: rotation, Position: to.Sub(rotation.Rotate(from))}
}
