package board

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"trackd/internal/model/geom"
)

// Axis is one of a board's six directions, by its name: x, y or z, with a minus sign or none.
type Axis string

var directions = map[Axis]geom.Vec{
	"x": {X: 1}, "y": {Y: 1}, "z": {Z: 1}, "-x": {X: -1}, "-y": {Y: -1}, "-z": {Z: -1},
}

// Direction returns the axis as a unit vector, or zero if it is none.
func (a Axis) Direction() geom.Vec { return directions[a] }

// NearestAxis returns the axis that is nearest to a direction.
func NearestAxis(direction geom.Vec) Axis {
	return slices.MaxFunc([]Axis{"x", "y", "z", "-x", "-y", "-z"}, func(a, b Axis) int {
		return cmp.Compare(a.Direction().Dot(direction), b.Direction().Dot(direction))
	})
}

// SplitAxes returns the words of a list such as "-x,y,-z". They need not be axes.
func SplitAxes(text string) (axes []Axis) {
	for word := range strings.FieldsSeq(strings.ReplaceAll(strings.ToLower(text), ",", " ")) {
		axes = append(axes, Axis(strings.TrimPrefix(word, "+")))
	}
	return axes
}

// MountAxes names the board's axes that point forward and up for its wearer. The
// zero value says that the user has named none.
type MountAxes struct{ Forward, Up Axis }

// ParseMountAxes reads FORWARD,UP.
func ParseMountAxes(text string) (MountAxes, error) {
	axes := SplitAxes(text)
	if len(axes) != 2 || axes[0].Direction().Cross(axes[1].Direction()).Norm() == 0 {
		return MountAxes{}, fmt.Errorf("%q is not two axes at right angles: give FORWARD,UP, such as y,z or -x,z", text)
	}
	return MountAxes{axes[0], axes[1]}, nil
}

// OrDefault returns the axes, or if there are none, those of a board that stands on the front of a headset.
func (a MountAxes) OrDefault() MountAxes { return cmp.Or(a, MountAxes{"z", "y"}) }

// String returns what ParseMountAxes reads.
func (a MountAxes) String() string { return string(a.Forward + "," + a.Up) }

// Mount is how a board sits on its wearer or its vehicle.
type Mount struct {
	EyesM geom.Vec // in the board frame
	Axes  MountAxes
}
