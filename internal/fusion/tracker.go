package fusion

import (
	"math"
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
)

const (
	// In the dark the filters stay this far behind the IMU, so that light which
	// comes late can still be applied at its own time. Later than twice this, it is dropped.
	maxLightDelay = 40 * time.Millisecond
	// With no light, the filters are brought up and steadied this often.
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
	counts Counts

	// The banks are built when first needed. Which one runs depends on whether
	// the board has sent IMU samples.
	inertial, kinematic bank
	bank                *bank // nil until the first measurement
	steadiedAt          time.Duration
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
// stand in the world, so that the world is the same when the board is found again.
func (t *tracker) restart() {
	for i := range t.stations {
		st := &t.stations[i]
		st.forgetLight()
		given := st.Placed && st.Placement.Fixed
		if now := t.stationStatus(i); now.Placed && !given && now.WorldFromStation.Finite() {
			st.Placement, st.Placed = Placement{now.WorldFromStation, now.SigmaM, now.SigmaRad, false}, true
		}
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
	b.leader().record = record{bornAt: at, litAt: never, costAt: at}
	t.bank, t.steadiedAt = b, at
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

	var used int
	for _, h := range t.bank.live {
		h.advance(at)
		if t.giveUp(h, at); !h.located || !h.likeliest().state().stations[s.Station].placed {
			continue
		}
		fit := t.observe(h, &s)
		h.score(s.Station, fit, at)
		if t.sameView() > exhaustedTime {
			h.likeliest().state().sleep()
		}
		if h == leader {
			used, st.excess = fit.Used, h.heard[s.Station].excess
			t.counts.HitsUsed += uint64(used)                             //nolint:gosec // a count
			t.counts.HitsRejected += uint64(max(len(whole.Hits)-used, 0)) //nolint:gosec // a count
		}
		if h == leader && used > 0 && t.method == MethodSweep {
			t.residual2 += 0.02 * (fit.SquaredInnovation/float64(used) - t.residual2)
			if fit.Missed == 0 && used >= min(3, len(whole.Hits)) {
				t.learnGhosts(h.likeliest(), whole)
			}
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
	c, dark := &h.likeliest().state().cov, at-h.litAt
	adrift := dark > coastDelay && c.Trace(iMove, 3) > square(maxCoastM)
	if adrift || dark > t.longestCoast() || c.Trace(iMove, 3) > 1 || c.Trace(iTurn, 3) > square(maxSpinRad) {
		h.located = false
		h.steady(true, seconds(darkInterval))
	}
}

func (t *tracker) longestCoast() time.Duration {
	if t.hasIMU() {
		return maxCoast
	}
	return duration(fadeS / 2)
}

// govern follows a sweep: it seeds and elects hypotheses and aligns the world.
func (t *tracker) govern(station int, at time.Duration) {
	t.supervise(station, at)
	old := t.bank.leader()
	wasLocated, wasRefused, oldAnchor := old.located, old.heard[station].refused(), old.likeliest().state().anchor()
	oldPose, sudden := old.motion().pose, t.soleWitnessTurned(station)
	if !t.bank.elect(at, t.sameView()) {
		return
	}
	leader := t.bank.leader()
	if !wasLocated || wasRefused {
		t.counts.Starts++
	}
	if leader.likeliest().state().anchor() != oldAnchor {
		t.world = world{}
	}
	if wasLocated && sudden {
		t.noticeSoleBump(station, oldPose)
	}
	t.world.unsettle()
	t.world.alignedAt = never
}

// dark reports whether keepUp has work to do.
func (t *tracker) dark(at time.Duration) bool {
	return at-t.steadiedAt >= darkInterval && at-t.bank.leader().litAt >= darkInterval
}

// keepUp brings the hypotheses forward where light has not.
func (t *tracker) keepUp(to time.Duration) {
	if !t.dark(to) {
		return
	}
	sinceS := min(seconds(to-t.steadiedAt), 2*seconds(darkInterval))
	t.steadiedAt = to
	for _, h := range t.bank.live {
		h.advance(to)
		t.giveUp(h, to)
		h.steady(!h.located, sinceS)
	}
	t.bank.elect(to, t.sameView())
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

func (t *tracker) stationStatus(index int) StationStatus {
	status := StationStatus{WorldFromStation: geom.Origin(), Optics: t.stations[index].Optics}
	if t.bank == nil {
		return status
	}
	if b := t.bank.leader().likeliest().state(); b.stations[index].placed {
		m2, rad2 := b.stationVariance(index)
		status.Placed, status.WorldFromStation = true, t.world.fromMap.Mul(b.stations[index].pose)
		status.SigmaM, status.SigmaRad = math.Sqrt(m2/3), math.Sqrt(rad2/3)
	}
	return status
}
