// Package adjust fits a whole recording at once: the trajectory, the stations
// and the board, by Levenberg-Marquardt with a robust loss. Smooth returns the
// trajectory and Calibrate the rest. docs/calibration.md gives the method.
//
// A causal pass of the tracker supplies the measurements and the first guess.
// Time and memory grow in proportion to the recording's length.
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
