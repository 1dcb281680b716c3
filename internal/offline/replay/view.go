package replay

import (
	"time"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/nav"
	"trackd/internal/offline/adjust"
	"trackd/internal/publish/view"
	"trackd/internal/track"
)

// observeEvery is how often, in stream time, the view is shown the stations.
const observeEvery = 50 * time.Millisecond

// newTracker returns a tracker that shows its board and its stations to eyes, if there are any.
func newTracker(options track.Options, eyes *view.Eyes) (tracker *track.Tracker) {
	if eyes == nil {
		return track.New(options)
	}
	describe := options.Describe
	options.Describe = func(b *board.Board) {
		if describe != nil {
			describe(b)
		}
		eyes.Describe(b)
	}
	var observedAt time.Duration
	located, next := false, options.OnEstimate
	options.OnEstimate = func(e *nav.Estimate) {
		if e.State.HasPosition() && (!located || (e.At-observedAt).Abs() >= observeEvery) {
			status := tracker.Status()
			if why := eyes.Observe(&status); why != nil {
				options.OnNotice("the stored view does not apply: " + why.Error())
			}
			observedAt = e.At
		}
		located = e.State.HasPosition()
		next(e)
	}
	tracker = track.New(options)
	return tracker
}

// observed returns a source that is also tracked for eyes, since the smoother
// does not say where the stations are.
func observed(source adjust.Source, options track.Options, eyes *view.Eyes) adjust.Source {
	// In one room, the two trackers would pass for two boards. The smoother's gives the notices.
	options.Room = options.Room.Remembered()
	options.OnEstimate, options.OnNotice = func(*nav.Estimate) {}, func(string) {}
	tracker := newTracker(options, eyes)
	return func(handle func(*device.Message) error) error {
		return source(func(m *device.Message) error {
			tracker.Handle(m)
			return handle(m)
		})
	}
}

// inView returns e with the eyes in place of the board, and the view in place of the world.
func inView(eyes *view.Eyes, e *nav.Estimate) nav.Estimate {
	motion, viewed := eyes.Follow(e), *e
	viewed.WorldFromBoard = motion.ViewFromEyes
	viewed.VelocityMPerS, viewed.AngularRadPerS = motion.VelocityMPerS, motion.AngularRadPerS
	viewed.PositionSigmaM = view.Variances(motion.ViewFromWorld.Rotation, e.PositionSigmaM).Sqrt()
	viewed.OrientationSigmaRad = view.Variances(motion.ViewFromWorld.Rotation, e.OrientationSigmaRad).Sqrt()
	return viewed
}
