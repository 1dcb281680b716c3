package doctor

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/track/explain"
)

// This file reports the estimator's own verdicts, and judges what it delivers.

// checkTrust names the sources that the estimator has distrusted for more than a moment.
// A cause that is already known needs no second finding.
func (e *exam) checkTrust() {
	imuBlamed, strangers := e.found(StuckIMU, IMUScale, GyroBias, IMUAxes), e.found(ForeignLight, ForeignStation)
	from, to := &e.stretch.from.outcome, &e.stretch.to.outcome
	var found []distrust
	for source, fault := range e.watcher.outcome.faults.Faults() {
		d := distrust{faultOf(source.Kind, fault), source.Kind, fault, nil}
		explained := imuBlamed && explain.Inertial(source.Kind) || strangers && d.finding == UnsteadyStation
		if explained || *to.distrusted(source)-*from.distrusted(source) < patience {
			continue
		}
		i := slices.IndexFunc(found, func(other distrust) bool { return other.finding == d.finding })
		if i < 0 {
			i, found = len(found), append(found, d)
		}
		found[i].names = append(found[i].names, e.nameSource(source))
	}
	for _, d := range found {
		// On a body with dozens of diodes, some are always lit at a grazing angle.
		if d.kind == inspect.Diode && !e.watcher.flat && 4*len(d.names) < e.DiodeCount {
			continue
		}
		e.warn(d.finding, fmt.Sprintf("Not trusted: %s, which %s.", strings.Join(d.names, " and "), explain.Symptom(d.kind, d.fault, len(d.names))),
			explain.Advice(d.kind, d.fault))
	}
}

func (e *exam) found(faults ...Fault) bool {
	return slices.ContainsFunc(e.Findings, func(f Finding) bool { return slices.Contains(faults, f.Fault) })
}

// distrust gathers the sources that share one finding.
type distrust struct {
	finding Fault
	kind    inspect.SourceKind
	fault   inspect.Fault
	names   []string
}

func faultOf(kind inspect.SourceKind, fault inspect.Fault) Fault {
	switch {
	case kind == inspect.Diode:
		return BadDiode
	case kind == inspect.Axis && fault == inspect.Stuck:
		return FrozenAxis
	case kind == inspect.Axis:
		return UnsteadyStation
	case fault == inspect.Stuck:
		return StuckIMU
	default:
		return IMUContradicts
	}
}

func (e *exam) nameSource(s inspect.Source) string {
	generation := lighthouse.V1
	if s.Kind == inspect.Axis {
		generation = e.Stations[s.Station].Info.Optics.Generation
	}
	return explain.Source(s, generation)
}

// checkOutcome is for an estimate that is poor although no cause has been found.
func (e *exam) checkOutcome() {
	from, to := &e.stretch.from.outcome, &e.stretch.to.outcome
	lasting := func(lasted time.Duration) bool { return lasted >= max(patience, e.Window/10) }
	switch {
	case slices.ContainsFunc(e.Findings, func(f Finding) bool { return f.Fault != NoIMU }):
	case lasting(to.absurdIMU - from.absurdIMU):
		e.warn(IMUContradicts, "To fit the light, the filter has had to learn errors of the IMU that no working chip has.",
			explain.Advice(inspect.Gyro, inspect.Inconsistent))
	case lasting(to.poorFit - from.poorFit):
		e.warn(PoorFit, fmt.Sprintf("The hits miss their predicted angles by over %d times the sensors' noise, so the pose is rougher than it should be.", poorNoiseRatio),
			"Check --profile and the diodes' positions, fix the stations firmly, and cover mirrors. Then run trackd calibrate.")
	case lasting(to.oftenLost-from.oftenLost) && e.State == nav.Tracking: // else the Reason says more
		e.warn(OftenLost, "There is light, and yet the state is often not tracking.",
			"Come nearer to a station and face it with all the diodes. If it lasts, check --profile and cover mirrors. The reason column of trackd replay --format csv says more.")
	}
}
