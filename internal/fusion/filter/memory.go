package filter

import (
	"math"

	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// lasting is the error states that belong to the board and not to one run, in the order of prior.Board.
func lasting(k int) (index int) {
	index = iGyroBias + k
	if index >= iWarming {
		index += iDelay - iWarming
	}
	return index
}

// describedIMU returns the IMU as the board's description has it.
func describedIMU(b *board.Board) imu.Model {
	gyro, accel := geom.Diag(b.IMU.GyroScale), geom.Diag(b.IMU.AccelScale)
	return imu.Model{GyroGain: gyro, AccelGain: accel, IMUFromBoard: b.IMU.BoardFromIMU.Inverse()}
}

// describe takes the sensors back to the board's description, or if it remembers, to what was learned earlier.
func describe(f *inertial, remembers bool) {
	noise, c, model := &f.in.Board.Noise, &f.cov, describedIMU(f.in.Board)
	model.MapFromLevel = f.imu.MapFromLevel
	f.imu = model
	f.resetDiodes(false)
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
		alike := f.mem.rows[0].Reset()
		for i := range 3 {
			alike.Add(iGyroGain+4*i, 1)
		}
		c.WidenAlong(alike, square(0.5))
	}
	if remembers {
		recall(f)
	}
}

// resetDiodes takes the diodes back to the board's description, or if it remembers, to what was learned earlier.
func (s *state) resetDiodes(remembers bool) {
	noise, m := &s.in.Board.Noise, s.in.Memory
	s.diodes = [maxDiodes]prior.Diode{}
	share, n := 1.0, diodeSize*s.diodeCount
	if remembers && len(m.Covariance) > 0 && len(m.Diodes) == s.diodeCount {
		share = s.tune.Ageing
		copy(s.diodes[:], m.Diodes)
	}
	for i := range s.diodeCount {
		s.cov.Forget(s.diodeAt(i), 3, share*noise.DiodeM)
		s.cov.Forget(s.diodeAt(i)+3, 1, share*noise.DiodeDelayRad)
	}
	for i := 0; i < n && share < 1; i++ {
		learned := m.Covariance[(m.Size()-n+i+1)*m.Size()-n:]
		for j := range i + 1 {
			s.cov.Add(s.firstDiode+i, s.firstDiode+j, learned[j])
		}
	}
}

// recall follows describe, and takes what was learned earlier as the prior. Parts
// age, and biases change at each power-up, so it is widened.
func recall(f *inertial) {
	m := f.in.Memory
	if len(m.Covariance) == 0 || len(m.Diodes) != f.diodeCount {
		return
	}
	f.imu = imu.Model{
		GyroBias: m.GyroBiasRadPerS, AccelBias: m.AccelBiasMPerS2, GyroGain: m.GyroGain, AccelGain: m.AccelGain,
		DelayS: m.DelayS, IMUFromBoard: m.IMUFromBoard, MapFromLevel: f.imu.MapFromLevel,
	}
	copy(f.diodes[:], m.Diodes)
	for i, n := 0, m.Size(); i < n; i++ {
		share := f.tune.Ageing
		switch index := lasting(i); {
		case index < iAccelBias: // found again within a second, and the first sign of another board under this name
			share = 1
		case index < iWarming:
			share = f.tune.BiasAgeing
		}
		f.cov.Forget(lasting(i), 1, share*math.Sqrt(f.cov.At(lasting(i), lasting(i))))
		for j := range i + 1 {
			f.cov.Add(lasting(i), lasting(j), m.Covariance[i*n+j])
		}
	}
}

// memorize writes what a filter has learned of its board, reusing m's slices.
func memorize(f *inertial, m *prior.Board) {
	model := &f.imu
	*m = prior.Board{
		GyroBiasRadPerS: model.GyroBias, AccelBiasMPerS2: model.AccelBias,
		GyroGain: model.GyroGain, AccelGain: model.AccelGain,
		DelayS: model.DelayS, IMUFromBoard: model.IMUFromBoard,
		Diodes: append(m.Diodes[:0], f.diodes[:f.diodeCount]...), Covariance: m.Covariance[:0],
	}
	for i := range m.Size() {
		for j := range m.Size() {
			m.Covariance = append(m.Covariance, f.cov.At(lasting(i), lasting(j)))
		}
	}
}
