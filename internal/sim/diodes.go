package sim

import (
	"math"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// vrduinoDiodesM is the layout that a host assumes when it gets no DI lines.
var vrduinoDiodesM = func() []geom.Vec {
	b, _ := board.Profile(board.VRduino)
	return b.DiodesM
}()

// normal returns the way that a diode faces.
func (d *Diodes) normal(diode int) geom.Vec {
	if d.Normals == nil {
		return geom.Vec{Z: 1}
	}
	return d.Normals[diode]
}

// wire returns the number under which the board reports a diode.
func (d *Diodes) wire(diode int) int {
	switch diode {
	case d.Crossed[0]:
		return d.Crossed[1]
	case d.Crossed[1]:
		return d.Crossed[0]
	default:
		return diode
	}
}

// Disc returns that many diodes spread over a flat disc 12 cm across.
func Disc(count int) Diodes {
	const radiusM = 0.06
	d := Diodes{ErrorM: 1e-4}
	for i := range count {
		d.NominalM = append(d.NominalM, sunflower(i, count).Scale(radiusM))
	}
	return d
}

// Dome returns that many diodes on a cap of a sphere 16 cm across, which
// reaches 50 degrees from +z. Each faces outwards, so a station sees only some.
func Dome(count int) Diodes {
	const radiusM = 0.08
	d := Diodes{ErrorM: 1e-4}
	for i := range count {
		normal := sunflower(i, count).Scale(math.Sin(50 * geom.Degree))
		normal.Z = math.Sqrt(1 - normal.Dot(normal))
		d.Normals = append(d.Normals, normal)
		d.NominalM = append(d.NominalM, normal.Sub(geom.Vec{Z: 0.8}).Scale(radiusM))
	}
	return d
}

// sunflower spreads points evenly over the unit disc, with no symmetry: each
// is the golden angle further round than the one before.
func sunflower(i, count int) geom.Vec {
	sin, cos := math.Sincos(float64(i) * math.Pi * (3 - math.Sqrt(5)))
	return geom.Vec{X: cos, Y: sin}.Scale(math.Sqrt((float64(i) + 0.5) / float64(count)))
}
