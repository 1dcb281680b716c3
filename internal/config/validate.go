package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// maxMountM catches an offset written in millimetres.
const maxMountM, mountOffsetKey = 2, "mount_offset, in metres"

// Validate says which setting is wrong and what is allowed, if any is. It
// opens no file, port or socket. What only the outputs can judge is left to them.
func (c *Config) Validate() error {
	if c.Version != Version {
		return fmt.Errorf("version: there is no version %d: use %d", c.Version, Version)
	}
	_, portErr := c.Ports()
	return cmp.Or(
		portErr,
		oneOf("station_mode", strings.ToUpper(cmp.Or(c.StationMode, "A")), "A", "B", "C"),
		oneOf("estimator", c.Fusion().Method, fusion.Methods()...),
		oneOf("motion", c.Fusion().Motion, fusion.Motions()...),
		about("lm_min_iterations, lm_max_iterations, lm_lambda", c.Fusion().Solver.Validate()),
		oneOf("log_level", c.LogLevel, "debug", "info", "warn", "error"),
		oneOf("log_format", c.LogFormat, "text", "json"),
		c.validateBoards(), c.checkToken(), about("predict", c.Predict.unreadable),
	)
}

func (c *Config) checkToken() error {
	if c.Token != "" && c.TokenFile != "" {
		return errors.New("token and token_file are both set: keep one")
	}
	return nil
}

func (c *Config) validateBoards() error {
	err := cmp.Or(c.check(), about(mountOffsetKey, checkPoint(c.MountOffsetM, maxMountM)))
	for _, name := range slices.Sorted(maps.Keys(c.Boards)) {
		own := c.Boards[name]
		err = cmp.Or(err, about("board."+name, cmp.Or(checkBoardName(name), own.check())))
	}
	return err
}

// check judges the settings that were given.
func (b *Board) check() error {
	if _, known := board.Profile(b.Profile); b.Profile != "" && !known {
		return fmt.Errorf("profile: unknown profile %q: use one of %v", b.Profile, board.Profiles())
	}
	_, imuAxesErr := parseAxes(b.IMUAxes)
	_, mountAxesErr := board.ParseMountAxes(b.MountAxes)
	for _, setting := range []struct {
		key   string
		given bool
		fault error
	}{
		{"diodes_mm", len(b.DiodesMM) > 0, checkDiodes(b.DiodesMM)},
		{"imu_axes", b.IMUAxes != "", imuAxesErr},
		{"imu_position_mm", len(b.IMUPositionMM) > 0, checkPoint(b.IMUPositionMM, maxReachMM)},
		{"imu_delay", b.IMUDelay != nil, checkDelay(cmp.Or(b.IMUDelay, new(Duration)))},
		{"gyro_noise", b.GyroNoise != 0, checkNoise(b.GyroNoise)},
		{"accel_noise", b.AccelNoise != 0, checkNoise(b.AccelNoise)},
		{"hit_noise", b.HitNoise != 0, checkNoise(b.HitNoise)},
		{"baud", b.Baud != 0, device.CheckBaud(b.Baud)},
		{"mount_axes", b.MountAxes != "", mountAxesErr},
		{mountOffsetKey, len(b.MountOffsetM) > 0, checkPoint(b.MountOffsetM, maxMountM)},
	} {
		if setting.given && setting.fault != nil {
			return about(setting.key, setting.fault)
		}
	}
	return nil
}

func checkDelay(delay *Duration) error {
	if delay.value < 0 || delay.value > maxIMUDelay {
		return fmt.Errorf("%v is out of range: use 0s to %v", delay.value, maxIMUDelay)
	}
	return delay.unreadable
}

func checkNoise(sigma float64) error {
	const least, most = 1e-7, 1.0
	if !(sigma >= least && sigma <= most) {
		return fmt.Errorf("%g is out of range: use %g to %g, or 0 for the profile's", sigma, least, most)
	}
	return nil
}

func oneOf[T ~string](key string, value T, allowed ...T) error {
	if !slices.Contains(allowed, value) {
		return fmt.Errorf("%s: %q is unknown: use one of %v", key, value, allowed)
	}
	return nil
}

// about names the setting that an error concerns.
func about(key string, err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

func checkPoint(point []float64, limit float64) error {
	if len(point) != 3 {
		return fmt.Errorf("%v is not three numbers: give x, y and z", point)
	}
	if slices.ContainsFunc(point, func(v float64) bool { return !(math.Abs(v) <= limit) }) {
		return fmt.Errorf("%v is out of range: use -%g to %g", point, limit, limit)
	}
	return nil
}

func checkDiodes(diodesMM [][]float64) error {
	if len(diodesMM) < board.MinDiodes || len(diodesMM) > board.MaxDiodes {
		return fmt.Errorf("there are %d diodes: give %d to %d", len(diodesMM), board.MinDiodes, board.MaxDiodes)
	}
	var fromFirst []geom.Vec
	for i, mm := range diodesMM {
		if err := checkPoint(mm, maxReachMM); err != nil {
			return fmt.Errorf("diode %d: %w", i, err)
		}
		offset := geom.VecOf(mm).Sub(geom.VecOf(diodesMM[0]))
		if twin := slices.Index(fromFirst, offset); twin >= 0 {
			return fmt.Errorf("diodes %d and %d are in the same place", twin, i)
		}
		fromFirst = append(fromFirst, offset)
	}
	along := slices.MaxFunc(fromFirst, func(a, b geom.Vec) int { return cmp.Compare(a.Norm(), b.Norm()) }).Unit()
	if !slices.ContainsFunc(fromFirst, func(v geom.Vec) bool { return v.Cross(along).Norm() >= minWidthMM }) {
		return errors.New("the diodes lie within 1 mm of one line, which fixes no pose: check that the unit is millimetres")
	}
	return nil
}
