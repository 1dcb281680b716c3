package doctor

import (
	"slices"
	"time"

	"trackd/internal/model/nav"
)

// patience is how long something must be missing before that is a fault.
const patience = time.Second

// examine turns a Report's figures into its Findings. It goes from the port
// inwards, and stops where a fault leaves nothing further to judge. Early, when
// lines have only just begun to flow, nothing is missing yet.
func (w *Watcher) examine(r *Report, in *Input, s stretch, early bool) {
	var found findings
	stream := streamExam{&found, r, s, early}
	light := lightExam{&found, r, s, early, &w.window.marks[0]}
	if in.LinkError != nil {
		examinePort(&found, in)
	} else if stream.checkLines(in.Now-w.closedAt < patience, in.silent) {
		if stream.checkSketch(in.PortEchoed) && light.check(w.board.ReadsV2) && !early {
			diodeExam{&found, r, s, w.flat}.check(in.Wiring)
			stream.checkWithheld()
		}
		if !early && (r.IMU.RateHz > 0 || !w.board.NoIMU) {
			imuExam{&found, r, s, &w.outcome.faults}.check()
		}
		outcomeExam{&found, r, s, w.flat, &w.outcome.faults}.check()
	}
	w.aftermath.dismiss(&found, s)
	r.Findings = found
	if r.State != nav.Tracking || in.LinkError != nil {
		r.Reason = reason(r, in.Status.Estimate.Reason, early, light.identifying())
	}
}

// findings is what an examination has found, the blocking ones first.
type findings []Finding

func (f *findings) add(blocking bool, fault Fault, problem, advice string) {
	at := slices.IndexFunc(*f, func(other Finding) bool { return blocking && !other.Blocking })
	if at < 0 {
		at = len(*f)
	}
	*f = slices.Insert(*f, at, Finding{fault, problem, advice, blocking})
}

// block notes a fault that stops tracking. It returns false, for "go no further".
func (f *findings) block(fault Fault, problem, advice string) bool {
	f.add(true, fault, problem, advice)
	return false
}

// warn notes a fault that tracking survives.
func (f *findings) warn(fault Fault, problem, advice string) { f.add(false, fault, problem, advice) }

func (f findings) has(faults ...Fault) bool {
	return slices.ContainsFunc(f, func(one Finding) bool { return slices.Contains(faults, one.Fault) })
}

func (f findings) blocked() bool { return len(f) > 0 && f[0].Blocking }
