package score

import (
	"fmt"
	"math"
	"slices"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/geom/fit"
	"trackd/internal/model/nav"
)

const (
	settleTime   = 500 * time.Millisecond // after a return to tracking, before accuracy is scored
	startDelay   = time.Second            // after the first pose, before the start is scored
	fewestPoses  = 100                    // settled ones, without which there is no figure
	wrongMM      = 100                    // tracking promises this much
	wrongDeg     = 10
	sigmasAtRank = 0.99
)

// Alignment says how an estimate's world is laid over the truth's.
type Alignment int

// The alignments.
const (
	Fitted   Alignment = iota // by one rigid fit to the settled poses
	Absolute                  // they are taken to be the same
)

// Trust measures what a wearer notices, from estimates in every state. Times
// count from the truth's start. Before skip ends:
//
//	first_s                the time until the first tracking
//	start_mm               the worst error, from one second after that
//
// After it:
//
//	tracked                the share of poses that are tracking
//	rms_mm, rms_deg        their error, from half a second after each return to that state
//	wander_mm, wander_deg  how far that error moves from its first value
//	wrong_s                the time spent tracking while over 100 mm or 10 degrees out
//	worst_mm               the worst error in any state
//	sigmas                 the 99th percentile of position error over reported deviation
//
// With under 100 settled poses, the only figure is tracked = 0.
func Trust(estimates []nav.Estimate, truth []Sample, skip time.Duration, alignment Alignment) (Figures, error) {
	trials, err := trialsOf(estimates, truth, skip, alignment)
	if err != nil {
		return nil, err
	}
	settled := settledOf(trials)
	if len(settled) < fewestPoses {
		return Figures{"tracked": 0}, nil
	}
	late := where(trials, func(t *trial) bool { return t.late })
	first := trials[slices.IndexFunc(trials, (*trial).tracking)].At
	wanderMM := func(t *trial) float64 { return 1e3 * t.errorM.Sub(settled[0].errorM).Norm() }
	wanderDeg := func(t *trial) float64 { return t.turn.AngleTo(settled[0].turn) / geom.Degree }
	wrongS := float64(len(where(late, (*trial).wrong))) * spacingS(trials)
	f := Figures{
		"first_s": (first - truth[0].At).Seconds(), "start_mm": math.Inf(1), "wrong_s": wrongS,
		"tracked": float64(len(where(late, (*trial).tracking))) / float64(len(late)),
		"rms_mm":  rms(each(settled, (*trial).mm)), "rms_deg": rms(each(settled, (*trial).deg)),
		"wander_mm": slices.Max(each(settled, wanderMM)), "wander_deg": slices.Max(each(settled, wanderDeg)),
		"worst_mm": slices.Max(each(late, (*trial).mm)), "sigmas": quantile(each(late, (*trial).sigmas), sigmasAtRank),
	}
	if start := where(trials, func(t *trial) bool { return !t.late && t.At >= first+startDelay }); len(start) > 0 {
		f["start_mm"] = slices.Max(each(start, (*trial).mm))
	}
	return f, nil
}

// trial is an estimate beside its truth.
type trial struct {
	*nav.Estimate
	truth         geom.Pose
	errorM        geom.Vec
	turn          geom.Quat // from the estimate's orientation to the truth's
	late, settled bool
}

func (t *trial) tracking() bool  { return t.State == nav.Tracking }
func (t *trial) mm() float64     { return 1e3 * t.errorM.Norm() }
func (t *trial) deg() float64    { return t.turn.Log().Norm() / geom.Degree }
func (t *trial) sigmas() float64 { return t.errorM.Norm() / t.PositionSigmaM.Norm() }
func (t *trial) wrong() bool     { return t.tracking() && !(t.mm() <= wrongMM && t.deg() <= wrongDeg) }

func trialsOf(estimates []nav.Estimate, truth []Sample, skip time.Duration, how Alignment) (trials []*trial, _ error) {
	if err := check(truth); err != nil {
		return nil, fmt.Errorf("truth: %w", err)
	}
	lateFrom, settledAfter := truth[0].At+skip, time.Duration(math.MinInt64)
	for i := range estimates {
		e := &estimates[i]
		want, ok := poseAt(truth, e.At)
		if !ok {
			continue
		}
		if e.State != nav.Tracking {
			settledAfter = e.At + settleTime
		}
		trials = append(trials, &trial{
			Estimate: e, truth: want, late: e.At >= lateFrom, settled: e.At >= lateFrom && e.At > settledAfter,
			errorM: e.WorldFromBoard.Position.Sub(want.Position), turn: want.Rotation.Mul(e.WorldFromBoard.Rotation.Inverse()),
		})
	}
	if settled := settledOf(trials); how == Fitted && len(settled) >= fewestPoses {
		alignTrials(trials, settled)
	}
	return trials, nil
}

// alignTrials fits position and orientation apart, as the truth's board frame may differ from ours.
func alignTrials(trials, settled []*trial) {
	var got, want, turns []Sample
	for _, t := range settled {
		got, want = append(got, Sample{Pose: t.WorldFromBoard}), append(want, Sample{Pose: t.truth})
		turns = append(turns, Sample{Pose: geom.Pose{Rotation: t.turn}})
	}
	truthFromEstimate, back := align(got, want), meanRotation(turns).Inverse()
	for _, t := range trials {
		t.errorM, t.turn = truthFromEstimate.Apply(t.WorldFromBoard.Position).Sub(t.truth.Position), back.Mul(t.turn)
	}
}

// spacingS returns the median time from one trial to the next.
func spacingS(trials []*trial) float64 {
	var gapsS []float64
	for i := 1; i < len(trials); i++ {
		gapsS = append(gapsS, (trials[i].At - trials[i-1].At).Seconds())
	}
	return fit.Median(gapsS)
}

func settledOf(trials []*trial) []*trial {
	return where(trials, func(t *trial) bool { return t.settled })
}

func where(trials []*trial, keep func(*trial) bool) []*trial {
	return slices.DeleteFunc(slices.Clone(trials), func(t *trial) bool { return !keep(t) })
}

func each(trials []*trial, measure func(*trial) float64) []float64 {
	values := make([]float64, len(trials))
	for i, t := range trials {
		values[i] = measure(t)
	}
	return values
}
