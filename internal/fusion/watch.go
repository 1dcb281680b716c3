package fusion

import "time"

const (
	// While the leader refuses the light, challengers are seeded this often.
	challengeInterval = 120 * time.Millisecond
	// The solver checks the leader this often. Without a gyro the leader can take
	// the wrong branch each time the board turns through face on, so it is checked more often.
	watchInterval, closeWatchInterval = 200 * time.Millisecond, 15 * time.Millisecond
	// A challenger is seeded once the mirror image has fitted this much better,
	// in squared deviations summed over frames.
	mirrorEvidence = 20
)

// watcher is the state of the leader's supervision.
type watcher struct {
	challengedAt, watchedAt time.Duration
	evidence                float64 // that the mirror image is right
}

// patience is how long a suspect leader is left in peace after a challenge.
// The longer it has stood, the likelier it is that the light is just noisy.
func (w *watcher) patience(leader *hypothesis) time.Duration {
	const longest = 10 * time.Second
	return min((w.challengedAt-leader.bornAt)/2, longest)
}

// supervise runs after each sweep: it starts a leader that has no position,
// challenges one that refuses the light, and has the solver watch one that
// seems well.
func (t *tracker) supervise(station int, at time.Duration) {
	leader, w := t.bank.leader(), &t.watcher
	switch {
	case !leader.located:
		t.seed(station, at)
	case !leader.likeliest().state().landmarks[station].placed:
		t.survey(station, at)
	case leader.heard[station].refused():
		if !t.noticeBump(station, at) && at-w.challengedAt >= challengeInterval {
			t.challenge(station, at)
		}
	case len(t.bank.live) > 1: // let the trial run
	case leader.heard[station].suspect() && at-w.challengedAt >= w.patience(leader):
		t.challenge(station, at)
	case at-w.watchedAt >= watchInterval || !t.hasIMU() && at-w.watchedAt >= closeWatchInterval:
		w.watchedAt = at
		t.watch(station, at)
	}
}

func (t *tracker) challenge(station int, at time.Duration) {
	if t.seed(station, at) {
		t.watcher.challengedAt = at
	}
}

// watch solves the latest frame on its own, and seeds a challenger at the
// solution that the leader is not on if that one keeps fitting better. The
// evidence is a cumulative sum that never falls below zero.
func (t *tracker) watch(station int, at time.Duration) {
	leader, w := t.bank.leader(), &t.watcher
	stations, now := &leader.likeliest().state().landmarks, leader.motion()
	f := t.frameOf(station, at-maxFrameAge)
	f.synchronize(&now, stations[station].pose)
	both, ok := t.solve(f)
	if !ok {
		return
	}
	own := stations[station].pose.Rotation.Inverse().Mul(now.pose.Rotation)
	near := nearer(&both, own)
	mirror := both[1-near].StationFromBoard.Rotation
	if mirror.AngleTo(own) < distinctRad {
		return
	}
	gained := float64(2*f.n) * (square(both[near].Residual) - square(both[1-near].Residual)) / square(f.sigma)
	w.evidence = max(0, w.evidence+min(gained, mirrorEvidence/2))
	if w.evidence < mirrorEvidence {
		return
	}
	w.evidence = 0
	if m, ok := leader.filter.(*mixture); ok && !m.members[0].attitude.sensed {
		t.plantMirror(f, station, at)
	} else if t.locate(stations, at) {
		t.plant(nil, stations[station].pose.Rotation.Mul(mirror), true, at)
	}
}

// plantMirror adds the leader's exact mirror image. With nothing but light to
// go by, that explains the past as well as the leader does, so it need not
// start wide and pay for that.
func (t *tracker) plantMirror(f *frame, station int, at time.Duration) {
	h := t.bank.spawn(at)
	for _, m := range h.models() {
		if k, ok := m.(*kinematic); ok {
			mapFromStation := k.landmarks[station].pose
			k.mirror(f.mirrorIn(mapFromStation, k.now.pose), k.now.pose.Position.Sub(mapFromStation.Position).Unit())
		}
	}
}
