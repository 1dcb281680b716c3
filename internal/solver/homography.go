package solver

import "trackd/internal/model/geom"

// homography fits the projective map from plane coordinates (a, b) to the image,
//
//	xn = (h1 a + h2 b + h3) / w     yn = (h4 a + h5 b + h6) / w     w = h7 a + h8 b + 1
//
// by linear least squares, and reads the pose from its columns. Both sides are
// centred first, which keeps the normal equations well conditioned.
func (p *plane) homography(sightings []Sighting) (geom.Pose, bool) {
	var centreX, centreY float64
	for i := range sightings {
		centreX += sightings[i].Coords[0] / float64(len(sightings))
		centreY += sightings[i].Coords[1] / float64(len(sightings))
	}
	var normal square
	var h vector
	for i := range sightings {
		at := p.local(sightings[i].PointM).Scale(1 / p.sizeM)
		a, b := at.X, at.Y
		x, y := sightings[i].Coords[0]-centreX, sightings[i].Coords[1]-centreY
		normal.accumulate(&h, &vector{a, b, 1, 0, 0, 0, -a * x, -b * x}, x)
		normal.accumulate(&h, &vector{0, 0, 0, a, b, 1, -a * y, -b * y}, y)
	}
	if !normal.factor(maxOrder) {
		return geom.Pose{}, false // three of four points on a line
	}
	normal.solve(maxOrder, &h)

	column := func(x, y, w float64) geom.Vec { return geom.Vec{X: x + centreX*w, Y: y + centreY*w, Z: -w} }
	first, second, origin := column(h[0], h[3], h[6]), column(h[1], h[4], h[7]), column(h[2], h[5], 1)
	depthM := 2 * p.sizeM / (first.Norm() + second.Norm())
	x := first.Unit()
	y := second.Sub(x.Scale(x.Dot(second))).Unit()
	return p.pose(x, y, origin.Scale(depthM))
}
