package config

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// Hardware overrides what a board says about itself and what its profile
// holds. A field left at its zero value overrides nothing.
type Hardware struct {
	Profile       string      `toml:"profile"`
	DiodesMM      [][]float64 `toml:"diodes_mm"`
	IMUAxes       string      `toml:"imu_axes"`
	IMUPositionMM []float64   `toml:"imu_position_mm"`
	IMUDelay      *Duration   `toml:"imu_delay"`
	GyroNoise     float64     `toml:"gyro_noise"`  // rad/s/√Hz
	AccelNoise    float64     `toml:"accel_noise"` // m/s²/√Hz
	HitNoise      float64     `toml:"hit_noise"`   // rad
}

const (
	metresPerMM = 1e-3
	maxReachMM  = 2000 // of a sensor from the board's origin
	minWidthMM  = 1    // of the diodes' layout; a narrower one was written in metres, or is a line
	maxIMUDelay = 50 * time.Millisecond
)

// Describe returns a function that applies the overrides for the board of that
// name: first those for all boards, then its own. The Config must be valid.
func (c *Config) Describe(name string) func(*board.Board) {
	all, own := c.Hardware, c.Boards[name].Hardware
	if own.Profile != "" {
		all.Profile, own.Profile = own.Profile, ""
	}
	return func(b *board.Board) {
		all.apply(b)
		own.apply(b)
	}
}

func (h *Hardware) apply(b *board.Board) {
	if h.Profile != "" {
		changeProfile(b, h.Profile)
	}
	if len(h.DiodesMM) > 0 {
		b.DiodesM = make([]geom.Vec, len(h.DiodesMM))
		for i, mm := range h.DiodesMM {
			b.DiodesM[i] = geom.VecOf(mm).Scale(metresPerMM)
		}
	}
	if boardFromIMU, err := parseAxes(h.IMUAxes); err == nil {
		b.IMU.BoardFromIMU.Rotation = boardFromIMU
	}
	if len(h.IMUPositionMM) > 0 {
		b.IMU.BoardFromIMU.Position = geom.VecOf(h.IMUPositionMM).Scale(metresPerMM)
	}
	if h.IMUDelay != nil {
		b.IMU.GyroDelay, b.IMU.AccelDelay = h.IMUDelay.value, h.IMUDelay.value
	}
	b.Noise.GyroDensity = cmp.Or(h.GyroNoise, b.Noise.GyroDensity)
	b.Noise.AccelDensity = cmp.Or(h.AccelNoise, b.Noise.AccelDensity)
	b.Noise.HitRad = cmp.Or(h.HitNoise, b.Noise.HitRad)
}

// changeProfile swaps in another profile, but keeps all that the
// board said of itself, which is whatever differs from the profile it had.
func changeProfile(b *board.Board, name string) {
	old, _ := board.Profile(b.Profile)
	changed, _ := board.Profile(name)
	if !slices.Equal(b.DiodesM, old.DiodesM) {
		changed.DiodesM = b.DiodesM
	}
	if b.IMU.BoardFromIMU != old.IMU.BoardFromIMU {
		changed.IMU.BoardFromIMU = b.IMU.BoardFromIMU
	}
	if b.IMU.GyroRangeRadPerS != old.IMU.GyroRangeRadPerS || b.IMU.AccelRangeMPerS2 != old.IMU.AccelRangeMPerS2 {
		changed.IMU.GyroRangeRadPerS, changed.IMU.AccelRangeMPerS2 = b.IMU.GyroRangeRadPerS, b.IMU.AccelRangeMPerS2
	}
	changed.Serial, changed.BoardFromHead, changed.HasHead = b.Serial, b.BoardFromHead, b.HasHead
	*b = changed
}

// parseAxes reads the board directions in which the IMU's x, y and z point,
// such as "-x,y,-z". They are the columns of the rotation that it returns.
func parseAxes(text string) (boardFromIMU geom.Quat, err error) {
	var axes []geom.Vec
	for _, axis := range board.SplitAxes(text) {
		axes = append(axes, axis.Direction())
	}
	if len(axes) == 3 {
		switch axes[0].Cross(axes[1]).Dot(axes[2]) {
		case 1:
			return geom.Mat{X: axes[0], Y: axes[1], Z: axes[2]}.T().Quat(), nil
		case -1:
			return geom.Quat{}, fmt.Errorf("%q is a mirror image, which no mounting gives: change one sign", text)
		}
	}
	return geom.Quat{}, fmt.Errorf("%q is not three different axes: write them as in \"-x,y,-z\"", text)
}
