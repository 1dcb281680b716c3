package survive

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// Bounds on the factory's values, far beyond any real device's.
const (
	maxSizeM           = 2
	minScale, maxScale = 0.5, 2
)

// config is what trackd uses of a CONFIG line. Places are in the frame of the diodes, in metres.
type config struct {
	Serial string `json:"device_serial_number"`
	Class  string `json:"device_class"`
	Diodes struct {
		PointsM [][3]float64 `json:"modelPoints"`
		Ports   []int        `json:"channelMap"`
	} `json:"lighthouse_config"`
	IMU struct {
		place
		scales
	} `json:"imu"`
	Head place `json:"head"`

	// The first Vive headset has these instead: qx qy qz qw x y z.
	scales
	FromIMU  *[7]float64 `json:"trackref_from_imu"`
	FromHead *[7]float64 `json:"trackref_from_head"`
}

type scales struct {
	Accel *[3]float64 `json:"acc_scale"`
	Gyro  *[3]float64 `json:"gyro_scale"`
}

// place is a frame, by its origin and two of its axes.
type place struct {
	PositionM [3]float64 `json:"position"`
	X         [3]float64 `json:"plus_x"`
	Z         [3]float64 `json:"plus_z"`
}

// pose returns the frame in whichever form the device gave it, or nil if it gave no sound one.
func (p *place) pose(other *[7]float64) *geom.Pose {
	z := geom.VecOf(p.Z[:]).Unit()
	y := z.Cross(geom.VecOf(p.X[:])).Unit()
	pose := geom.Pose{Rotation: geom.Mat{X: y.Cross(z), Y: y, Z: z}.T().Quat(), Position: geom.VecOf(p.PositionM[:])}
	sound := y.Norm() > 0.5
	if other != nil {
		q := geom.QuatOf(other[:])
		pose, sound = geom.Pose{Rotation: q.Unit(), Position: geom.VecOf(other[4:])}, math.Abs(q.Norm()-1) < 0.1
	}
	if !sound || !pose.Finite() || pose.Position.Exceeds(maxSizeM) {
		return nil
	}
	return &pose
}

// scaleOf returns a sensor's factory scale, or ones where that is absent or absurd.
func scaleOf(scale *[3]float64) geom.Vec {
	if scale == nil || slices.Min(scale[:]) < minScale || slices.Max(scale[:]) > maxScale {
		return geom.Vec{X: 1, Y: 1, Z: 1}
	}
	return geom.VecOf(scale[:])
}

// configure reads a CONFIG line's JSON.
func (d *Device) configure(text []byte) error {
	var c config
	if err := json.Unmarshal(text, &c); err != nil {
		return errors.New("its CONFIG line is not the JSON of a device (record it again)")
	}
	if board.IsName(c.Serial) {
		d.Serial = c.Serial
	}
	points := c.Diodes.PointsM
	absurd := slices.ContainsFunc(points, func(p [3]float64) bool { return geom.VecOf(p[:]).Exceeds(maxSizeM) })
	if len(points) < board.MinDiodes || len(points) > board.MaxDiodes || absurd {
		return fmt.Errorf("its CONFIG line has %d diodes, where trackd needs %d to %d within %d m (choose another device)",
			len(points), board.MinDiodes, board.MaxDiodes, maxSizeM)
	}
	d.diodesM, d.ports = points, c.Diodes.Ports[:min(len(points), len(c.Diodes.Ports))]
	d.boardFromIMU, d.boardFromHead = c.IMU.pose(c.FromIMU), c.Head.pose(c.FromHead)
	d.gyroScale, d.accelScale = scaleOf(cmp.Or(c.IMU.Gyro, c.Gyro)), scaleOf(cmp.Or(c.IMU.Accel, c.Accel))
	d.gyroRangeDegPerS, d.accelRangeG = 2000, 8
	if c.Class == "hmd" || d.Name == "HMD" {
		d.gyroRangeDegPerS, d.accelRangeG = 500, 4
	}
	return nil
}
