package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"trackd/internal/doctor"
	"trackd/internal/doctor/checkup"
	"trackd/internal/fusion"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/track"
)

// outcome is what became of a trial.
type outcome struct {
	*trial
	wrongS, trackingS float64
	// said holds the doctor's findings and the tracker's warnings, but for those that the scene's view explains.
	said []string
}

func (o *outcome) falseAlarms() int {
	if o.healthy() {
		return len(o.said)
	}
	return 0
}

func (t *trial) run(ctx context.Context, skip time.Duration) (o outcome, err error) {
	o.trial = t
	options := track.Options{Fusion: fusion.DefaultOptions(), Room: track.NewRoom(nil)}
	if t.yesterday != nil {
		if _, err := examine(ctx, *t.yesterday, options); err != nil {
			return o, fmt.Errorf("seed %d: %w", t.seed, err)
		}
		options.Room = options.Room.Remembered()
	}
	var estimates []nav.Estimate
	options.OnEstimate = func(e *nav.Estimate) { estimates = append(estimates, *e) }
	options.OnNotice = func(text string) {
		gist, _, _ := strings.Cut(text, ";")
		o.said = append(o.said, fmt.Sprintf("%q", gist))
	}
	result, err := examine(ctx, t.scene, options)
	if err != nil {
		return o, fmt.Errorf("seed %d: %w", t.seed, err)
	}
	findings := result.Findings
	for _, e := range result.Episodes {
		findings = append(findings, e.Finding)
	}
	for _, f := range findings {
		if !explained(f.Fault, &t.scene) {
			o.said = append(o.said, string(f.Fault))
		}
	}
	o.trackingS = result.InState[nav.Tracking].Seconds()
	o.wrongS, err = t.wrongS(estimates, skip)
	return o, err
}

func examine(ctx context.Context, scene sim.Scene, options track.Options) (*checkup.Result, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	reader, err := recording.NewReader(sim.New(scene), "the scene")
	if err != nil {
		return nil, err
	}
	return checkup.File(ctx, reader, options, 0)
}

// explained reports whether a finding is true of a scene although nothing is broken.
func explained(fault doctor.Fault, scene *sim.Scene) bool {
	switch fault {
	case doctor.NoLight, doctor.CoveredDiode, doctor.TooFewDiodes:
		return scene.LeavesView()
	case doctor.Reflections:
		return scene.Light.Reflections > 0
	default:
		return false
	}
}

// wrongS scores a run with no alignment, in the best of its possible worlds:
// one must serve for the whole run. The course firmware sends no factory terms,
// so its world is turned by the station's phase, and is aligned.
func (t *trial) wrongS(estimates []nav.Estimate, skip time.Duration) (least float64, err error) {
	truth := t.scene.Trajectory()
	if t.scene.Wire.Format == sim.StockLines {
		return score.Wrong(estimates, truth, skip, score.Fitted)
	}
	least = math.Inf(1)
	for _, origin := range t.origins() {
		moved, originFromWorld := slices.Clone(truth), origin.Inverse()
		for i := range moved {
			moved[i].Pose = originFromWorld.Mul(moved[i].Pose)
		}
		seconds, err := score.Wrong(estimates, moved, skip, score.Absolute)
		if err != nil {
			return 0, err
		}
		least = min(least, seconds)
	}
	return least, nil
}

// origins returns where the world's origin may rightly be: at any station, as
// any may be the first seen, or where it was yesterday from any station.
func (t *trial) origins() (frames []geom.Pose) {
	for _, s := range t.scene.Stations {
		if s.Foreign {
			continue
		}
		frames = append(frames, level(&s))
		if t.scene.LeavesView() { // its info block may come too late to set the heading, which is then off by its phase
			frames = append(frames, level(&s).Nudge(geom.Vec{}, geom.Vec{Y: s.Optics.Rotors[0].PhaseRad}))
		}
		if t.yesterday == nil {
			continue
		}
		old := t.yesterday.Stations
		same := slices.IndexFunc(old, func(o sim.Station) bool { return o.Info.ID == s.Info.ID })
		for i := range old {
			frames = append(frames, level(&s).Mul(level(&old[same]).Inverse()).Mul(level(&old[i])))
		}
	}
	return frames
}

// level returns the upright frame at a station that has its heading.
func level(s *sim.Station) geom.Pose {
	back := s.WorldFromStation.Rotation.Rotate(geom.Vec{Z: 1})
	return geom.Pose{Rotation: geom.Exp(geom.Vec{Y: math.Atan2(back.X, back.Z)}), Position: s.WorldFromStation.Position}
}
