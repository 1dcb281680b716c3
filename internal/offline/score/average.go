package score

import (
	"trackd/internal/model/geom"
	"trackd/internal/model/geom/fit"
)

// meanRotation returns the chordal mean, which ignores a quaternion's sign.
func meanRotation(path []Sample) geom.Quat {
	var sum geom.Mat
	for _, s := range path {
		sum = sum.Add(s.Pose.Rotation.Mat())
	}
	return fit.Rotation(sum)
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
	positions := make([]geom.Vec, len(path))
	for i, s := range path {
		positions[i] = s.Pose.Position
	}
	return fit.Centre(positions)
}

// align returns the rigid transform that brings the estimate's positions closest to the truth's.
func align(estimate, truth []Sample) (truthFromEstimate geom.Pose) {
	from, to := centre(estimate), centre(truth)
	var correlation geom.Mat
	for i, s := range estimate {
		correlation = correlation.Add(geom.Outer(truth[i].Pose.Position.Sub(to), s.Pose.Position.Sub(from)))
	}
	rotation := fit.Rotation(correlation)
	return geom.Pose{Rotation: rotation, Position: to.Sub(rotation.Rotate(from))}
}
