package solver

import (
	"math"

	"trackd/internal/model/geom"
)

// triangle solves the three-point problem under weak perspective, which is
// close enough for Refine while the body is smaller than its distance.
//
// Looking straight at the triangle, its image is an affine map A of its plane,
// and A is the top two rows of the rotation's first two columns, divided by
// the depth. Those columns are orthonormal, so the depth is one over A's larger
// singular value, and their third row t follows, but for its sign, from
// t tᵀ = I - depth² AᵀA.
func (p *plane) triangle(sightings []Sighting) (geom.Pose, bool) {
	var rays, points [3]geom.Vec
	for i, corner := range p.corners {
		s := &sightings[corner]
		rays[i], points[i] = geom.Vec{X: s.Coords[0], Y: s.Coords[1], Z: -1}.Unit(), p.local(s.PointM)
		points[i].Z = 1
	}
	stationFromView := geom.Between(geom.Vec{Z: -1}, rays[0].Add(rays[1]).Add(rays[2]))
	var xs, ys [3]float64
	for i, ray := range rays {
		seen := Project(stationFromView.Inverse().Rotate(ray))
		xs[i], ys[i] = seen[0], seen[1]
	}
	inverse, ok := geom.Mat{X: points[0], Y: points[1], Z: points[2]}.Inverse()
	if !ok {
		return geom.Pose{}, false
	}
	rowX, rowY := inverse.Apply(geom.VecOf(xs[:])), inverse.Apply(geom.VecOf(ys[:]))

	aa, bb, ab := rowX.X*rowX.X+rowY.X*rowY.X, rowX.Y*rowX.Y+rowY.Y*rowY.Y, rowX.X*rowX.Y+rowY.X*rowY.Y
	largest := (aa+bb)/2 + math.Hypot((aa-bb)/2, ab)
	depthM := 1 / math.Sqrt(largest)
	x := geom.Vec{X: depthM * rowX.X, Y: depthM * rowY.X, Z: math.Sqrt(max(0, 1-aa/largest))}
	y := geom.Vec{X: depthM * rowX.Y, Y: depthM * rowY.Y, Z: -math.Copysign(math.Sqrt(max(0, 1-bb/largest)), ab)}
	origin := geom.Vec{X: rowX.Z, Y: rowY.Z, Z: -1}.Scale(depthM)

	pose, ok := p.pose(stationFromView.Rotate(x), stationFromView.Rotate(y), stationFromView.Rotate(origin))
	if !ok {
		return pose, false
	}
	// Points off the plane tell the two signs apart.
	twin := Mirror(pose, p.originM, p.axes.Z)
	if Residual(sightings, twin) < Residual(sightings, pose) {
		return twin, true
	}
	return pose, true
}
