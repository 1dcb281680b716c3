package learned

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// rounding is how far from symmetric and positive a matrix of unit scale may be.
const rounding = 1e-6

// Check reports why a filter could not start from r. Its limits are far past any real board.
func (r *Record) Check() error {
	size := func(m geom.Mat) float64 { return math.Sqrt(m.X.Dot(m.X) + m.Y.Dot(m.Y) + m.Z.Dot(m.Z)) }
	var offsetM, delayRad float64
	for _, d := range r.Diodes {
		offsetM, delayRad = max(offsetM, d.OffsetM.Norm()), max(delayRad, math.Abs(d.DelayRad))
	}
	for _, c := range []struct {
		what         string
		value, limit float64
	}{
		{"the gyro's bias", r.GyroBiasRadPerS.Norm(), 1},
		{"the accelerometer's bias", r.AccelBiasMPerS2.Norm(), 5},
		{"the delay", math.Abs(r.DelayS), 0.2},
		{"the gyro's gain", size(r.GyroGain), 0.5},
		{"the accelerometer's gain", size(r.AccelGain), 0.5},
		{"the asymmetry of that gain", size(r.AccelGain.Add(r.AccelGain.T().Scale(-1))), rounding},
		{"the board's distance from its IMU", r.IMUFromBoard.Position.Norm(), 2},
		{"the rotation's departure from unit length", math.Abs(r.IMUFromBoard.Rotation.Norm() - 1), rounding},
		{"the number of diodes", float64(len(r.Diodes)), board.MaxDiodes},
		{"a diode's offset", offsetM, 0.05},
		{"a diode's delay", delayRad, 0.05},
	} {
		if !(c.value <= c.limit) {
			return fmt.Errorf("%s is %g, but must be at most %g", c.what, c.value, c.limit)
		}
	}
	return checkCovariance(r.Covariance, r.Size())
}

// checkCovariance works on the correlations, since the variances span many orders of magnitude.
func checkCovariance(p []float64, n int) error {
	const maxVariance = 100
	if len(p) != n*n {
		return fmt.Errorf("the covariance has %d numbers, not %d", len(p), n*n)
	}
	correlation := mat.NewSymDense(n, nil)
	for i := range n {
		if variance := p[i*n+i]; !(variance >= 0 && variance <= maxVariance) {
			return fmt.Errorf("variance %d is %g, but must be from 0 to %d", i+1, variance, maxVariance)
		}
		for j := range i {
			scale := math.Sqrt(p[i*n+i]*p[j*n+j]) + math.SmallestNonzeroFloat32
			if !(math.Abs(p[i*n+j]-p[j*n+i]) <= rounding*scale) {
				return errors.New("the covariance is not finite and symmetric")
			}
			correlation.SetSym(i, j, p[i*n+j]/scale)
		}
		correlation.SetSym(i, i, 1+rounding)
	}
	if !new(mat.Cholesky).Factorize(correlation) {
		return errors.New("the covariance is not positive semi-definite")
	}
	return nil
}
