package solver

import (
	"math"

	"trackd/internal/model/geom"
)

const (
	// Points within this fraction of the body's size from a plane count as flat.
	flatness = 0.02
	// A triangle lower than this fraction of its base counts as a line.
	thinness = 0.02
)

// plane is that of a wide triangle among the points.
type plane struct {
	corners [3]int
	originM geom.Vec // the triangle's centre, or that of all points if flat
	axes    geom.Mat // plane from board: two axes in the plane, then the normal
	sizeM   float64
	flat    bool
}

func spanPlane(sightings []Sighting) (plane, bool) {
	if len(sightings) < 3 {
		return plane{}, false
	}
	var centre geom.Vec
	for i := range sightings {
		centre = centre.Add(sightings[i].PointM)
	}
	centre = centre.Scale(1 / float64(len(sightings)))

	i := farthest(sightings, centre, geom.Vec{})
	a := sightings[i].PointM
	j := farthest(sightings, a, geom.Vec{})
	base := sightings[j].PointM.Sub(a)
	k := farthest(sightings, a, base.Unit())
	side := sightings[k].PointM.Sub(a)
	normal := base.Cross(side)
	if !(normal.Norm() > thinness*base.Dot(base)) {
		return plane{}, false
	}
	normal = normal.Unit()

	// Keeping the board's x axis where it can makes the homography the course's.
	x := geom.Vec{X: 1}.Sub(normal.Scale(normal.X)).Unit()
	if math.Abs(normal.X) > 0.9 {
		x = normal.Perpendicular()
	}
	p := plane{
		corners: [3]int{i, j, k}, originM: centre, sizeM: base.Norm(), flat: true,
		axes: geom.Mat{X: x, Y: normal.Cross(x), Z: normal},
	}
	for i := range sightings {
		if math.Abs(sightings[i].PointM.Sub(a).Dot(normal)) > flatness*p.sizeM {
			p.flat, p.originM = false, a.Add(base.Add(side).Scale(1.0/3))
		}
	}
	return p, true
}

// farthest returns the point farthest from the line through a point along a
// unit direction, or from the point itself if the direction is zero.
func farthest(sightings []Sighting, from, along geom.Vec) (index int) {
	most := 0.0
	for i := range sightings {
		d := sightings[i].PointM.Sub(from)
		if distance2 := d.Dot(d) - d.Dot(along)*d.Dot(along); distance2 > most {
			index, most = i, distance2
		}
	}
	return index
}

// local returns a point's coordinates in the plane's frame.
func (p *plane) local(pointM geom.Vec) geom.Vec { return p.axes.Apply(pointM.Sub(p.originM)) }

// pose returns station from board, given where the plane's axes and origin
// are in the station frame.
func (p *plane) pose(x, y, originM geom.Vec) (geom.Pose, bool) {
	rotation := geom.Mat{X: x, Y: y, Z: x.Cross(y)}.T().Mul(p.axes).Quat()
	pose := geom.Pose{Rotation: rotation, Position: originM.Sub(rotation.Rotate(p.originM))}
	return pose, pose.Finite()
}

func (p *plane) start(sightings []Sighting) (geom.Pose, bool) {
	if p.flat && len(sightings) >= 4 {
		if pose, ok := p.homography(sightings); ok {
			return pose, true
		}
	}
	return p.triangle(sightings)
}
