// Package solver finds a rigid body's pose from one station's view of it.
//
// A closed form gives a first pose: the homography for four or more points in
// a plane, and a three-point construction otherwise. Levenberg-Marquardt then
// minimises the reprojection error. A flat body has two minima, mirror images
// of each other, and Solve returns both. docs/mathematics.md has the derivations.
//
// Nothing here allocates or keeps its arguments.
package solver

import "trackd/internal/model/geom"

// Sighting is one point of the body as a station saw it.
type Sighting struct {
	PointM geom.Vec   // board frame
	Coords [2]float64 // normalized: x/-z and y/-z in the station frame
	// Unseen marks a coordinate that was not measured. Only Refine allows it.
	Unseen [2]bool
}

// Project returns the normalized coordinates of p, given in the station frame.
func Project(p geom.Vec) [2]float64 { return [2]float64{-p.X / p.Z, -p.Y / p.Z} }

// Start returns a pose (station from board) in closed form, and false if
// there are fewer than three points or they lie on a line.
func Start(sightings []Sighting) (geom.Pose, bool) {
	plane, ok := spanPlane(sightings)
	if !ok {
		return geom.Pose{}, false
	}
	return plane.start(sightings)
}

// Solve returns the minimum reached from Start's pose and the one reached from
// its mirror image, the lower residual first. Seen face on, or where the body
// is far from flat, the two are the same.
func Solve(sightings []Sighting, o Options) (both [2]Solution, ok bool) {
	plane, ok := spanPlane(sightings)
	if !ok {
		return both, false
	}
	start, ok := plane.start(sightings)
	if !ok {
		return both, false
	}
	both[0], ok = Refine(sightings, start, o)
	if !ok {
		return both, false
	}
	twin := Mirror(both[0].StationFromBoard, plane.originM, plane.axes.Z)
	both[1], ok = Refine(sightings, twin, o)
	if !ok {
		both[1] = both[0]
	}
	if both[1].Residual < both[0].Residual {
		both[0], both[1] = both[1], both[0]
	}
	return both, true
}

// Mirror returns the other pose that gives nearly the same image of a flat
// body with that centre and unit normal. With v the line of sight to the centre,
//
//	R' = (I - 2 v vᵀ) R (I - 2 n nᵀ)
//
// reflects depth and leaves the image unchanged to first order.
func Mirror(stationFromBoard geom.Pose, centreM, normal geom.Vec) geom.Pose {
	centre := stationFromBoard.Apply(centreM)
	// A reflection is minus a half turn about its normal, and the two signs cancel.
	rotation := halfTurn(centre.Unit()).Mul(stationFromBoard.Rotation).Mul(halfTurn(normal))
	return geom.Pose{Rotation: rotation, Position: centre.Sub(rotation.Rotate(centreM))}
}

func halfTurn(axis geom.Vec) geom.Quat { return geom.Quat{X: axis.X, Y: axis.Y, Z: axis.Z} }
