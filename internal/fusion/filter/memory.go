package filter

import (
	"math"

	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
)

// The errors that belong to the board and not to one run are this many of the IMU's, and then the diodes'.
const lastingIMUSize = 28

// lasting returns the index of the kth of them, in the order of prior.Board.
func (s *state) lasting(k int) (index int) {
	switch {
	case k >= lastingIMUSize:
		return s.firstDiode + k - lastingIMUSize
	case iGyroBias+k >= iWarming:
		return iGyroBias + k + iDelay - iWarming
	}
	return iGyroBias + k
}

func (f *inertial) describe(remembers bool) {
	noise, c, chip := &f.in.Board.Noise, &f.cov, &f.in.Board.IMU
	f.imu = imu.Model{
		GyroGain: geom.Diag(chip.GyroScale), AccelGain: geom.Diag(chip.AccelScale),
		IMUFromBoard: chip.BoardFromIMU.Inverse(), MapFromLevel: f.imu.MapFromLevel,
	}
	f.resetDiodes()
	c.Forget(iGyroBias, 3, noise.GyroBiasRadPerS)
	c.Forget(iAccelBias, 3, noise.AccelBiasMPerS2)
	f.warming = [2]geom.Vec{}
	c.Forget(iWarming, 3, noise.GyroWarmUpRadPerS/noise.WarmUpS)
	c.Forget(iWarming+3, 3, noise.AccelWarmUpMPerS2/noise.WarmUpS)
	c.Forget(iDelay, 1, noise.DelayS)
	c.Forget(iGyroGain, 9, noise.CrossAxis)
	for i := range 3 {
		c.Forget(iGyroGain+4*i, 1, noise.Scale)
	}
	c.Forget(iAccelScale, 3, noise.Scale)
	c.Forget(iAccelCross, 3, noise.CrossAxis/math.Sqrt2) // the other half of it is a turn of the mount
	c.Forget(iMountMove, 3, noise.IMUPositionM)
	c.Forget(iMountTurn, 3, noise.IMUAxesRad)

	if f.in.GuessedClock { // it may be half or twice the true rate, which scales all three gyros alike
		f.doubtGyroGain()
	}
	if m := f.in.Memory; remembers && f.recall(0) {
		f.imu = imu.Model{
			GyroBias: m.GyroBiasRadPerS, AccelBias: m.AccelBiasMPerS2, GyroGain: m.GyroGain, AccelGain: m.AccelGain,
			DelayS: m.DelayS, IMUFromBoard: m.IMUFromBoard, MapFromLevel: f.imu.MapFromLevel,
		}
	}
}

func (k *kinematic) describe(remembers bool) {
	k.resetDiodes()
	if remembers {
		k.recall(lastingIMUSize)
	}
}

// wrongGain is the deviation of a gyro's gain that is not the described one, as under another range or clock.
const wrongGain = 0.5

// doubtGyroGain admits such an error in the gain that all three gyros share.
func (f *inertial) doubtGyroGain() {
	alike := f.mem.rows[0].Reset()
	for i := range 3 {
		alike.Add(iGyroGain+4*i, 1)
	}
	f.cov.WidenAlong(alike, square(wrongGain))
}

// resetDiodes takes the diodes back to the board's description.
func (s *state) resetDiodes() {
	s.diodes = [maxDiodes]prior.Diode{}
	for i := range s.diodeCount {
		s.cov.Forget(s.diodeAt(i), 3, s.in.Board.Noise.DiodeM)
		s.cov.Forget(s.diodeAt(i)+3, 1, s.in.Board.Noise.DiodeDelayRad)
	}
}

// recall replaces the described errors, from that lasting one on, by those learned earlier, and reports
// whether there are any. Parts age, and biases change at each power-up, so they are widened.
func (s *state) recall(first int) bool {
	m := s.in.Memory
	if len(m.Covariance) == 0 || len(m.Diodes) != s.diodeCount {
		return false
	}
	copy(s.diodes[:], m.Diodes)
	for i, n := first, m.Size(); i < n; i++ {
		index, share := s.lasting(i), s.tune.Ageing
		switch {
		case index < iAccelBias: // found again within a second, and the first sign of another board under this name
			share = 1
		case index < iWarming:
			share = s.tune.BiasAgeing
		}
		s.cov.Forget(index, 1, share*math.Sqrt(s.cov.At(index, index)))
		for j := first; j <= i; j++ {
			s.cov.Add(index, s.lasting(j), m.Covariance[i*n+j])
		}
	}
	return true
}

// Memorize writes what an inertial filter has learned of its board, reusing m's slices.
func (f *Filter) Memorize(m *prior.Board) {
	s, model := f.model.state(), f.IMU()
	*m = prior.Board{
		GyroBiasRadPerS: model.GyroBias, AccelBiasMPerS2: model.AccelBias,
		GyroGain: model.GyroGain, AccelGain: model.AccelGain,
		DelayS: model.DelayS, IMUFromBoard: model.IMUFromBoard,
		Diodes: append(m.Diodes[:0], f.Diodes()...), Covariance: m.Covariance[:0],
	}
	for i := range m.Size() {
		for j := range m.Size() {
			m.Covariance = append(m.Covariance, s.cov.At(s.lasting(i), s.lasting(j)))
		}
	}
}
