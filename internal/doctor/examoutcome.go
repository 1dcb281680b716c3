package doctor

import (
	"fmt"
	"slices"
	"strings"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/nav"
	"trackd/internal/track/explain"
)

// checkOutcome reports the estimator's own verdicts, and judges what it delivers.
func (e *exam) checkOutcome() {
	e.checkTrust(IMUContradicts, inspect.Gyro, inspect.Inconsistent)
	e.checkTrust(FrozenAxis, inspect.Axis, inspect.Stuck)
	e.checkTrust(UnsteadyStation, inspect.Axis, inspect.Unsteady)
	e.checkTrust(BadDiode, inspect.Diode, inspect.Inconsistent)
	if !slices.ContainsFunc(e.r.Findings, func(f Finding) bool { return f.Fault != NoIMU && f.Fault != DiodeOrder }) {
		e.checkEstimate()
	}
}

// checkTrust names the sources of that kind which the estimator has distrusted for more than a moment.
// The gyro stands for the whole IMU, and any fault but Stuck for the others.
func (e *exam) checkTrust(finding Fault, kind inspect.SourceKind, like inspect.Fault) {
	var names []string
	var latest inspect.Fault
	least := patience
	if like == inspect.Stuck {
		least /= 4 // The stream has borne it out.
	}
	for s, fault := range e.w.outcome.faults.Faults() {
		akin := s.Kind == kind || explain.Inertial(s.Kind) && explain.Inertial(kind)
		lasted := *e.to.outcome.distrusted(s) - *e.from.outcome.distrusted(s)
		if akin && (fault == inspect.Stuck) == (like == inspect.Stuck) && lasted >= least {
			names, latest = append(names, explain.Source(s, e.r.Stations[s.Station].Info.Optics.Generation)), fault
		}
	}
	// On a body with dozens of diodes, some are always lit at a grazing angle.
	grazing := kind == inspect.Diode && !e.w.board.Flat() && 4*len(names) < e.r.DiodeCount
	if names != nil && !grazing && !e.r.Has(finding) {
		problem := "Not trusted: " + strings.Join(names, " and ") + ", which " + explain.Symptom(kind, latest, len(names))
		e.warn(finding, problem+".", explain.Advice(kind, latest))
	}
}

// checkEstimate is for an estimate that is poor although no cause has been found.
func (e *exam) checkEstimate() {
	from, to := &e.from.outcome, &e.to.outcome
	switch {
	case to.absurdIMU-from.absurdIMU >= e.lasting():
		e.warn(IMUContradicts, "To fit the light, the filter has had to learn errors of the IMU that no working chip has.",
			explain.Advice(inspect.Gyro, inspect.Inconsistent))
	case to.poorFit-from.poorFit >= e.lasting():
		e.warn(PoorFit, fmt.Sprintf("The hits miss their predicted angles by over %d times the sensors' noise, "+
			"so the pose is rougher than it should be.", poorNoiseRatio),
			"Check --profile and the diodes' positions, fix the stations firmly, and cover mirrors. Then run trackd calibrate.")
	case to.oftenLost-from.oftenLost >= e.lasting() && e.r.State == nav.Tracking: // else the Reason says more
		e.warn(OftenLost, "There is light, and yet the state is often not tracking.",
			"Come nearer to a station and face it with all the diodes. If it lasts, check --profile and cover mirrors. "+
				"The reason column of trackd replay --format csv says more.")
	}
}
