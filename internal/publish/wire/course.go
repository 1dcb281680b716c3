package wire

import (
	"strconv"

	"trackd/internal/model/geom"
)

// CourseStation tells the EE 267 pages that the station is level, as the world
// frame is. Any later change would make their viewer jump.
const CourseStation = "BS 0.000 0.000 1"

// AppendCoursePosition appends the course's PS line, in millimetres.
func AppendCoursePosition(b []byte, positionM geom.Vec) []byte {
	mm := positionM.Scale(1000)
	return courseLine(b, "PS", 3, mm.X, mm.Y, mm.Z)
}

// AppendCourseOrientation appends a line such as QC or QH, with w first.
func AppendCourseOrientation(b []byte, tag string, q geom.Quat) []byte {
	return courseLine(b, tag, 6, q.W, q.X, q.Y, q.Z)
}

func courseLine(b []byte, tag string, decimals int, values ...float64) []byte {
	b = append(b, tag...)
	for _, x := range values {
		b = strconv.AppendFloat(append(b, ' '), x, 'f', decimals, 64)
	}
	return b
}
