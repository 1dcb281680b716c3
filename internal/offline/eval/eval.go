// Package eval runs every estimator on one recording and measures each, so
// that what each step buys can be seen side by side.
package eval

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/recording"
	"trackd/internal/track"
)

// mostPoses of one estimator are kept in memory: over half an hour at 1 kHz.
const mostPoses = 2_000_000

// Options says how to track and what to compare with.
type Options struct {
	// Track is used for every estimator in turn. Only the last one's notices are passed on.
	Track track.Options
	Truth []score.Sample // optional
	Skip  time.Duration  // left out of the figures, from the start of the truth or else the path
}

// Run is what one estimator made of the recording.
type Run struct {
	Method  fusion.Method
	Path    []score.Sample
	Figures score.Figures
	// Comparison is with the truth, or nil.
	Comparison *score.Comparison
	// Unscored says why there are no figures.
	Unscored error

	tracker *track.Tracker
	fit     reprojection
}

// Compare reads the recording once and returns a Run for each estimator, from
// the plainest to the best. It fails if none of them can be scored.
func Compare(reader *recording.Reader, options Options) ([]*Run, error) {
	var runs []*Run
	for _, method := range fusion.Methods() {
		runs = append(runs, newRun(method, options))
	}
	if err := reader.Each(func(m *device.Message) error { return feed(runs, m) }); err != nil {
		return nil, err
	}
	for _, run := range runs {
		run.tracker.Flush()
		run.Unscored = run.measure(options)
	}
	if !slices.ContainsFunc(runs, func(run *Run) bool { return run.Unscored == nil }) {
		return nil, fmt.Errorf("no estimator can be scored: %w", runs[len(runs)-1].Unscored)
	}
	return runs, nil
}

func newRun(method fusion.Method, options Options) *Run {
	run, tracking := &Run{Method: method}, options.Track
	tracking.Fusion.Method, tracking.Tap = method, &run.fit
	tracking.Room = tracking.Room.Remembered() // What one estimator learns must not help another.
	if method != fusion.MethodSweep {
		tracking.OnNotice = nil
	}
	tracking.OnEstimate = func(e *nav.Estimate) {
		if e.State.HasPosition() {
			run.Path = append(run.Path, score.Sample{At: e.At, Pose: e.WorldFromBoard})
			run.fit.posed = run.fit.posed || e.At-run.Path[0].At >= options.Skip
		}
	}
	run.tracker = track.New(tracking)
	run.fit.status = run.tracker.Status
	return run
}

func feed(runs []*Run, m *device.Message) error {
	for _, run := range runs {
		run.tracker.Handle(m)
		if len(run.Path) > mostPoses {
			return fmt.Errorf("the recording has over %d poses: give eval a part of it, as with head -n", mostPoses)
		}
	}
	return nil
}

func (r *Run) measure(options Options) error {
	if len(r.Path) == 0 {
		return errors.New("it found no position (trackd doctor says why)")
	}
	skip, figures := options.Skip, score.Figures{"poses": float64(len(r.Path))}
	if options.Truth != nil {
		comparison, err := score.Compare(r.Path, options.Truth, skip)
		if err != nil {
			first, last := r.Path[0].At, r.Path[len(r.Path)-1].At
			return fmt.Errorf("%w (its poses span %.1f to %.1f s)", err, first.Seconds(), last.Seconds())
		}
		r.Comparison, skip = &comparison, max(0, options.Truth[0].At+skip-r.Path[0].At)
		maps.Copy(figures, comparison.Figures)
	}
	alone, err := score.Alone(r.Path, skip)
	if err != nil {
		return err
	}
	maps.Copy(figures, alone)
	maps.Copy(figures, r.fit.figures())
	r.Figures = figures
	return nil
}
