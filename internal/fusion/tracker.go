package fusion

import (
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
)

const (
	// In the dark the filters stay this far behind the IMU, so that light which
	// comes late can still be applied at its own time. Light older than the
	// filters by as much again is dropped.
	maxLightDelay = 40 * time.Millisecond
	// With little or no light, the filters are brought up this often.
	darkInterval = 20 * time.Millisecond
	// With no light for this long, the board is coasting.
	coastDelay = 70 * time.Millisecond
	// The position is given up when its deviation passes this, or after this long.
	maxCoastM = 0.25
	maxCoast  = 4 * time.Second
	// Nor can a linearized filter come back from a rotation as unsure as this.
	maxSpinRad = 0.5
)

// tracker runs the filters: it feeds every hypothesis, keeps the best one in
// the lead, and turns the leader's motion into a continuous pose in the world.
type tracker struct {
	rig
	method Method
	motion Motion
	notify func(Notice)
	counts inspect.Counts

	// The banks are built when first needed. Which one runs depends on whether
	// the board has sent IMU samples.
	inertial, kinematic bank
	bank                *bank // nil until the first measurement
	keptUpAt            time.Duration
	attitudeAt          time.Duration
	residual2           float64

	watcher  watcher
	surveyor surveyor
	world    world
	report

	fits  [maxModels]kalman.Fit
	seeds [2]geom.Quat
	kept  [decode.MaxHits]decode.Hit
}

// restart forgets the board's motion. The stations are remembered where they
// stand in the world, so that the world is the same when the board is found again,
// unless it was too young to be worth keeping.
func (t *tracker) restart() {
	if t.bank != nil && !t.world.young(t.bank.leader().time()) {
		t.rememberStations(t.bank.leader().likeliest().state())
	}
	for i := range t.stations {
		t.stations[i].forgetLight()
	}
	t.bank, t.imu.count, t.rest = nil, 0, restDetector{}
	t.watcher = watcher{challengedAt: never, watchedAt: never}
	t.surveyor.at, t.cloud.at, t.attitudeAt = never, never, never
	t.world = world{fromMap: geom.Origin()}
	t.interrupt()
}

// run makes the inertial or the kinematic bank the one that runs.
func (t *tracker) run(inertial bool, at time.Duration) {
	b, build := &t.kinematic, func() filter { return newMixture(&t.rig, t.motion) }
	if inertial {
		b, build = &t.inertial, func() filter { return newInertial(&t.rig) }
	}
	if b.live == nil {
		*b = newBank(build)
	}
	b.live = b.live[:1]
	b.leader().begin(at)
	b.leader().record = record{bornAt: at, litAt: never, rangedAt: never, costAt: at}
	t.bank, t.keptUpAt = b, at
}

func (t *tracker) hasIMU() bool { return t.bank == &t.inertial }

// applySweep brings every hypothesis to a sweep's time and corrects it.
func (t *tracker) applySweep(whole *decode.Sweep) {
	at, leader := sweepTime(whole), t.bank.leader()
	if leader.time()-at > maxLightDelay {
		t.counts.LateSweeps++
		return
	}
	s, st := *whole, &t.stations[whole.Station]
	s.Hits = st.exorcise(whole, t.kept[:0])
	st.remember(&s)

	for _, h := range t.bank.live {
		h.advance(at)
		if t.giveUp(h, at); !h.located || !h.likeliest().state().landmarks[s.Station].placed {
			continue
		}
		fit := t.observe(h, &s)
		h.score(&s, fit, at)
		if t.sameView() > exhaustedTime {
			h.likeliest().state().sleep()
		}
		if h == leader {
			t.noteFit(whole, fit)
		}
	}
}

// noteFit takes what is to be learned from the leader's fit to a sweep.
func (t *tracker) noteFit(s *decode.Sweep, fit kalman.Fit) {
	const residualGain, convincingHits = 0.02, 3
	leader := t.bank.leader()
	t.stations[s.Station].excess = leader.heard[s.Station].excess
	used := fit.Used
	if t.method == MethodPose && used > 0 { // its rows are the parts of a pose
		used = len(s.Hits)
	}
	t.counts.HitsUsed += uint64(used)
	t.counts.HitsRejected += uint64(len(s.Hits) - used)
	if t.method == MethodSweep && used > 0 {
		t.residual2 += residualGain * (fit.SquaredInnovation/float64(used) - t.residual2)
		if fit.Missed == 0 && used >= min(convincingHits, len(s.Hits)) {
			t.learnGhosts(leader.likeliest(), s)
		}
	}
}

func (t *tracker) observe(h *hypothesis, s *decode.Sweep) kalman.Fit {
	models := h.models()
	for i, m := range models {
		if t.method == MethodPose {
			t.fits[i] = t.observePose(m, s.Station)
		} else {
			t.fits[i] = t.observeSweep(m, s, h.heard[s.Station].excess)
		}
	}
	return h.weigh(t.fits[:len(models)])
}

// giveUp takes the position from a hypothesis that has been too long in the dark.
func (t *tracker) giveUp(h *hypothesis, at time.Duration) {
	if !h.located {
		return
	}
	c := &h.likeliest().state().cov
	adrift := at-h.rangedAt > coastDelay && c.Trace(iMove, 3) > square(maxCoastM)
	if adrift || at-h.litAt > t.longestCoast() || c.Trace(iMove, 3) > 1 || c.Trace(iTurn, 3) > square(maxSpinRad) {
		h.located = false
		h.inTheDark(true, seconds(darkInterval))
	}
}

func (t *tracker) longestCoast() time.Duration {
	if t.hasIMU() {
		return maxCoast
	}
	return duration(fadeS / 2)
}

// govern follows a sweep: it seeds hypotheses and elects the leader.
func (t *tracker) govern(station int, at time.Duration) {
	t.supervise(station, at)
	old := t.bank.leader()
	expected, sudden := old.motion().pose, old.located && t.soleWitnessTurned(station)
	if t.elect(at) && sudden {
		t.noticeSoleBump(station, expected)
	}
	t.checkRest()
}

// elect reports whether the leader changed, and has the world follow if it did.
func (t *tracker) elect(at time.Duration) bool {
	old := t.bank.leader()
	if !t.bank.elect(at, t.sameView() > exhaustedTime, t.rest.lately(trialTime)) {
		return false
	}
	leader := t.bank.leader()
	if leader.bornAt != old.bornAt {
		t.counts.Starts++
	}
	if anchor := leader.likeliest().state().anchor(); anchor != old.likeliest().state().anchor() {
		t.moveWorld(old.likeliest().state(), anchor, at)
	}
	t.world.refreshSoon()
	t.world.alignedAt = never
	return true
}

// checkRest overrules the IMU, to which a turntable or a slider feels like rest.
func (t *tracker) checkRest() {
	const steadyRadPerS, steadyMPerS = 1.5 * geom.Degree, 0.05
	leader := t.bank.leader()
	f, ok := leader.filter.(*inertial)
	if ok && leader.located && t.rest.resting() && t.bank.undisputed(f.nav.at) &&
		(f.errors.rate(t.rest.shortGyro).Norm() > steadyRadPerS || f.nav.velocity.Norm() > steadyMPerS) {
		t.rest.movedAt = t.rest.at
	}
}

// dark reports whether keepUp has work to do.
func (t *tracker) dark(at time.Duration) bool {
	return at-t.keptUpAt >= darkInterval && at-t.bank.leader().rangedAt >= darkInterval
}

// keepUp brings the hypotheses forward where light has not.
func (t *tracker) keepUp(to time.Duration) {
	if !t.dark(to) {
		return
	}
	sinceS := min(seconds(to-t.keptUpAt), 2*seconds(darkInterval))
	t.keptUpAt = to
	for _, h := range t.bank.live {
		h.advance(to)
		t.giveUp(h, to)
		h.inTheDark(!h.located, sinceS)
	}
	t.elect(to)
}

// healthy reports whether the leader's numbers still make sense. If they do
// not, it starts again: a daemon cannot stop for that.
func (t *tracker) healthy() bool {
	leader := t.bank.leader()
	now := leader.motion()
	if leader.likeliest().state().cov.Healthy() && now.pose.Finite() && now.velocity.Finite() && now.angular.Finite() {
		return true
	}
	t.counts.Resets++
	t.bank = nil
	t.restart()
	return false
}
