package doctor

import (
	"slices"
	"time"

	"trackd/internal/model/nav"
)

// patience is how long something must be missing before that is a fault.
const patience = time.Second

// exam turns a Report's figures into its Findings, the blocking ones first.
type exam struct {
	r  *Report
	w  *Watcher
	in *Input
	stretch
	early bool // lines have only just begun to flow, so nothing is missing yet
}

// run goes from the port inwards, and stops where a fault leaves nothing further to judge.
func (e *exam) run() {
	if e.in.LinkError != nil {
		e.checkPort()
	} else if e.checkLines() {
		if e.checkSketch() && e.checkLight() && !e.early {
			e.checkDiodes()
			e.checkWithheld()
		}
		if !e.early && (e.r.IMU.RateHz > 0 || !e.w.board.NoIMU) {
			e.checkIMU()
		}
		e.checkOutcome()
	}
	e.dismissEffects()
	if e.r.State != nav.Tracking || e.in.LinkError != nil {
		e.r.Reason = e.reason()
	}
}

func (e *exam) add(blocking bool, fault Fault, problem, advice string) {
	at := slices.IndexFunc(e.r.Findings, func(other Finding) bool { return blocking && !other.Blocking })
	if at < 0 {
		at = len(e.r.Findings)
	}
	e.r.Findings = slices.Insert(e.r.Findings, at, Finding{fault, problem, advice, blocking})
}

// block notes a fault that stops tracking. It returns false, for "go no further".
func (e *exam) block(fault Fault, problem, advice string) bool {
	e.add(true, fault, problem, advice)
	return false
}

// warn notes a fault that tracking survives.
func (e *exam) warn(fault Fault, problem, advice string) { e.add(false, fault, problem, advice) }

func (e *exam) blocked() bool { return len(e.r.Findings) > 0 && e.r.Findings[0].Blocking }
