package wiring

import (
	"math"
	"slices"

	"trackd/internal/model/geom"
	"trackd/internal/solver"
)

// order gives for each wire the described diode that it leads to.
type order [mostDiodes]uint8

var asDescribed = order{0, 1, 2, 3, 4, 5, 6, 7}

// exchange returns the two diodes that have each other's wires, if all the others have their own.
func (o order) exchange() (p Pair, ok bool) {
	moved := 0
	for wire, diode := range o {
		if int(diode) != wire {
			p, moved = Pair{int(diode), wire}, moved+1
		}
	}
	return p, moved == 2
}

// layout is a flat board's diodes, as they are described.
type layout []geom.Vec

func (l layout) inOrder(o order) []geom.Vec {
	diodesM := slices.Clone(l)
	for wire := range diodesM {
		diodesM[wire] = l[o[wire]]
	}
	return diodesM
}

// runsAs reports whether, in that order, each triangle among the image's points turns the way that it
// does on the board's face. Perspective keeps that sense. A slim triangle may turn either way.
func (l layout) runsAs(o order, image []solver.Sighting) bool {
	const slim = 0.2 // the sine of an angle
	seen := func(i int) geom.Vec { return geom.Vec{X: image[i].Coords[0], Y: image[i].Coords[1]} }
	for k := range image {
		for j := range k {
			for i := range j {
				sense := l[o[j]].Sub(l[o[i]]).Unit().Cross(l[o[k]].Sub(l[o[i]]).Unit()).Z
				if math.Abs(sense) > slim && sense*seen(j).Sub(seen(i)).Cross(seen(k).Sub(seen(i))).Z < 0 {
					return false
				}
			}
		}
	}
	return true
}

// search appends the orders that begin with so many wires of o and run as the image does, until found is full.
func (l layout) search(found []order, o order, fixed int, image []solver.Sighting) []order {
	if len(found) == cap(found) || !l.runsAs(o, image[:fixed]) {
		return found
	}
	if fixed == len(l) {
		return append(found, o)
	}
	for next := fixed; next < len(l); next++ {
		o[fixed], o[next] = o[next], o[fixed]
		found = l.search(found, o, fixed+1, image)
	}
	return found
}
