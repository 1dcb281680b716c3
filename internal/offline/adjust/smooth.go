// Package adjust fits a whole recording at once: the trajectory, the stations
// and the board, by Levenberg-Marquardt with a robust loss. Smooth returns the
// trajectory and Calibrate the rest. docs/calibration.md lists what is estimated.
//
// A causal pass of the tracker supplies the measurements and the first guess.
// Time and memory grow in proportion to the recording's length.
//
// The trajectory is a cubic B-spline whose origin is the IMU, so its second derivative is what the
// accelerometer feels. With C the rotation from the IMU to the world one delay before a reading, and
// G = diag(1 + scale)⁻¹ (I + cross-axis gains), the terms and their weights are:
//
//   - A hit: the station's optics at the diode's place and the hit's own time, plus the diode's delay.
//     Geman-McClure, with one hit a diode. The error that a sweep shares is eliminated in closed form: Cauchy.
//   - The gyro, G (Cᵀ ω + bias), and the accelerometer, G (Cᵀ (p̈ + g) + bias): by the residuals within 0.25 s.
//     Clipped samples are left out. QC's rate is the gyro's plus k (force / g) × up, with k estimated.
//   - Biases, linear between knots 1.28 s apart: the profile's random walk.
//   - Zero jerk, which stands in where there are no readings: by the jerk nearby.
//   - Zero velocity: by the speed nearby, and heavily wherever the causal pass found the board at rest.
//   - The constants: their priors.
//
// Weights are renewed before each iteration, and the robust losses narrow over the first four. The light's
// noise is measured over 3 s at a time, so that an error which persists gets less weight. Diodes' delays and
// cross-axis gains are fitted but not stored, since tracking learns them. Of the rotors' offsets only the
// stagger is fitted: a rotor moved sideways looks the same as a moved station. IMU axes that are far off are
// first found from single frames, as the doctor finds them.
package adjust

import (
	"slices"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/track"
)

// Smooth returns the estimates of a causal replay with these options, at the
// same times and in the same states, each improved by all that came after it.
// Their uncertainties stay the causal ones, which are an upper bound. It plays
// the source once.
func Smooth(play Source, options track.Options) ([]nav.Estimate, error) {
	epochs, err := new(collector).observe(play, options)
	if err != nil {
		return nil, err
	}
	var all [][]nav.Estimate
	for _, o := range epochs {
		if err := smooth(o, &options); err != nil {
			return nil, err
		}
		all = append(all, o.estimates)
	}
	return slices.Concat(all...), nil
}

// smooth improves an epoch's estimates in place.
func smooth(o *observations, options *track.Options) error {
	m, err := newModel(o)
	if err != nil || len(m.segments) == 0 {
		return err
	}
	if !m.tieToKnownStations(o, options.Calibration) {
		m.anchor()
	}
	m.believeIMUAxes()
	m.freeRipples(options.Fusion.Tuning.Filter.RippleRad)
	if err := newSolver(m).solve(approach[:]); err != nil {
		return err
	}
	for _, g := range m.segments {
		for i := range g.estimates {
			m.improve(g, &g.estimates[i])
		}
	}
	return nil
}

// improve replaces what an estimate knows by the fitted path.
func (m *model) improve(g *segment, e *nav.Estimate) {
	if !e.State.HasOrientation() {
		return
	}
	now := g.path.At(e.At.Seconds())
	e.WorldFromBoard.Rotation = now.Pose.Rotation
	e.AngularRadPerS, _ = now.Angular()
	if e.State.HasPosition() {
		arm := geom.Vec{}.Sub(now.Pose.Rotation.Rotate(m.board.imuPosition.vec()))
		e.WorldFromBoard.Position = now.Pose.Position.Add(arm)
		e.VelocityMPerS = now.Linear(1).Add(e.AngularRadPerS.Cross(arm))
	}
}
