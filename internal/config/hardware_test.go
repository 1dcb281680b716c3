package config

import (
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// described returns a VRduino after the overrides for that name.
func described(c *Config, name string) board.Board {
	b, _ := board.Profile(board.VRduino)
	c.Describe(name)(&b)
	return b
}

func TestAxesSayWhereTheIMUsAxesPoint(t *testing.T) {
	for text, want := range map[string][2]geom.Vec{
		"x,y,z":      {{X: 1}, {Y: 1}},
		"-x,y,-z":    {{X: -1}, {Y: 1}},
		"+Y, -X, +Z": {{Y: 1}, {X: -1}},
		"y z x":      {{Y: 1}, {Z: 1}},
	} {
		q, err := parseAxes(text)
		x, y := q.Rotate(geom.Vec{X: 1}), q.Rotate(geom.Vec{Y: 1})
		if err != nil || x.Sub(want[0]).Norm()+y.Sub(want[1]).Norm() > 1e-12 {
			t.Errorf("%q turns x and y to %v and %v (%v), want %v", text, x, y, err, want)
		}
	}
}

func TestABoardsOwnTableAddsToTheCommonKeys(t *testing.T) {
	c, err := parse([]byte(`
		imu_delay = "0s"
		gyro_noise = 0.01
		[board.wand]
		profile = "vive"
		diodes_mm = [[0, 0, 0], [50, 0, 0], [0, 40, 10]]
		imu_position_mm = [0, 0, -5]
		imu_delay = "4ms"`))
	if err != nil {
		t.Fatal(err)
	}
	wand, other := described(c, "wand"), described(c, "other")
	if wand.Profile != board.Vive || len(wand.DiodesM) != 3 || wand.DiodesM[2] != (geom.Vec{Y: 0.04, Z: 0.01}) ||
		wand.IMU.BoardFromIMU.Position.Z != -0.005 || wand.IMU.AccelDelay != 4*time.Millisecond ||
		wand.Noise.GyroDensity != 0.01 {
		t.Errorf("the wand is %+v", wand)
	}
	if other.Profile != board.VRduino || len(other.DiodesM) != 4 || other.IMU.GyroDelay != 0 ||
		other.Noise.GyroDensity != 0.01 {
		t.Errorf("another board is %+v", other)
	}
}

func TestAnotherProfileKeepsTheGeometryThatTheBoardSent(t *testing.T) {
	c := &Config{Board: Board{Hardware: Hardware{Profile: board.Crazyflie}}}
	want, _ := board.Profile(board.Crazyflie)
	if silent := described(c, ""); silent.DiodesM[0] != want.DiodesM[0] || silent.IMU != want.IMU {
		t.Errorf("a board that sent nothing is %+v, want %+v", silent, want)
	}
	sent, _ := board.Profile(board.VRduino)
	sent.DiodesM, sent.IMU.BoardFromIMU.Position.X = []geom.Vec{{}, {X: 1}, {Y: 1}}, 0.02
	c.Describe("")(&sent)
	if len(sent.DiodesM) != 3 || sent.IMU.BoardFromIMU.Position.X != 0.02 || sent.Noise != want.Noise {
		t.Errorf("a board that sent DI and IX is %+v", sent)
	}
}
