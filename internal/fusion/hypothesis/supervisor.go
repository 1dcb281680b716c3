package hypothesis

import (
	"cmp"
	"slices"
	"time"

	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// Supervisor gives a bank new hypotheses. It only chooses when to look for them: what wins is the bank's test.
type Supervisor struct {
	bank      *Bank
	explainer *acquire.Explainer
	children  []*Hypothesis

	fittedRad2 float64       // the noise that the first fit allowed each hit, or 0 if it has not had all that is known
	heldAt     time.Duration // when light alone last had enough to keep to its branch
	patience   time.Duration // until the next challenge of a leader that accepts the light
	// When the leader was last challenged, when its IMU was, and when the latest run of branchings began.
	challengedAt, misreadAt, puzzledAt time.Duration
}

// NewSupervisor returns the supervisor of a bank. Reset must be called first.
func NewSupervisor(bank *Bank, explainer *acquire.Explainer) *Supervisor {
	return &Supervisor{bank: bank, explainer: explainer, children: make([]*Hypothesis, 0, maxHypotheses+1)}
}

// Reset forgets the motion so far.
func (s *Supervisor) Reset() {
	s.fittedRad2, s.patience, s.challengedAt, s.misreadAt, s.puzzledAt = 0, 0, timing.Never, timing.Never, timing.Never
}

// Inform says that there is a new fact. A board that has never moved is then fitted again.
func (s *Supervisor) Inform() { s.fittedRad2 = 0 }

// Review follows a station's sweep.
func (s *Supervisor) Review(station int, at time.Duration) {
	b, leader := s.bank, s.bank.Leader()
	waits := func(h *Hypothesis) bool { return (!h.Sees(station) || !h.KnowsRotation()) && s.mayJoin(h, station, at) }
	// One challenge is heard out before the next, whose cheaper children would crowd its own out.
	fits := func(h *Hypothesis) bool { return h.OnTrial(at) && !h.Missed }
	refused := leader.Refuses(station, at)
	urgent := refused && at-s.challengedAt >= b.tune.ChallengeInterval && !slices.ContainsFunc(b.live[1:], fits)
	switch {
	case b.rest.Unmoved() && station == leader.Map().Anchor() && leader.Noise(station, 0).OwnRad2 > 4*s.fittedRad2:
		s.startAgain(station, at)
	case slices.ContainsFunc(b.live, waits):
		s.branch(station, at, waits)
	case !leader.Sees(station):
	case urgent, at-s.challengedAt >= s.patience && s.suspect(station):
		s.challenge(station, refused, at)
	case b.hasIMU:
		s.misread(at)
	default:
		s.mirror(station, at)
	}
}

// mayJoin reports whether it is time to explain a station's light to a hypothesis that cannot predict it.
func (s *Supervisor) mayJoin(h *Hypothesis, station int, at time.Duration) bool {
	m2, _, _ := h.Variances()
	switch told := s.explainer.Inputs.Stations[station].Placed && h.Reference(station) >= 0; {
	case h.Map().Anchor() < 0: // with several in view, station 0 gets a head start to be the origin
		return station == 0 || at-h.SeededAt >= frame.OutOfSight
	case h.Map()[station].Placed || told:
		return true
	case h.Located(): // a board that turns from one station to another may have to coast between them
		return 2*len(s.bank.live) <= maxHypotheses && (h.Lit(at) || m2 < geom.Square(h.tune.MaxCoastM/8))
	default: // a new map, unless a station of the old one comes back
		return at-h.LitAt >= h.tune.Trial
	}
}

// suspect reports whether the leader accepts the light only by believing something improbable.
func (s *Supervisor) suspect(station int) bool {
	h, described := s.bank.Leader(), &s.explainer.Inputs.Board.Noise
	deviations := max(h.Noise(station, 0).OwnRad2/geom.Square(described.HitRad), h.IMUNoise(), h.Implausibility())
	return max(geom.Square(deviations), h.SwayRad(station)/described.SweepRad, h.Staleness(station)) > h.tune.Suspect
}

// startAgain replaces every hypothesis by the fits of all that a resting board has measured.
func (s *Supervisor) startAgain(station int, at time.Duration) {
	if !s.explainer.Look(station, at) {
		return
	}
	leader := s.bank.Leader()
	leader.Cost, s.fittedRad2 = 0, leader.Noise(station, 0).OwnRad2
	s.breed(leader, s.explainer.Start(leader.Filter, filter.Again, 0), at)
	if !s.adopt(func(*Hypothesis) bool { return true }) {
		return
	}
	for other := range leader.Map() {
		s.branch(other, at, func(h *Hypothesis) bool { return !h.Sees(other) && s.mayJoin(h, other, at) })
	}
}

// branch replaces the hypotheses that wait for an explanation by all their explanations.
func (s *Supervisor) branch(station int, at time.Duration, waits func(*Hypothesis) bool) {
	if !s.explainer.Look(station, at) {
		return
	}
	for _, h := range s.bank.live {
		if waits(h) {
			s.breed(h, s.explainer.Missing(h.Filter), at)
		}
	}
	// One frame may be false, so an improbable explanation has to be needed for a while.
	probable := func(h *Hypothesis) bool { return h.Cost < s.bank.tune.HopelessCost }
	if at-s.puzzledAt > s.bank.tune.Trial {
		s.puzzledAt = at
	}
	if !slices.ContainsFunc(s.children, probable) && at-s.puzzledAt < s.bank.tune.CoastDelay {
		for _, h := range s.children {
			s.bank.release(h)
		}
		s.children = s.children[:0]
	}
	s.adopt(waits)
}

// challenge adds the explanations in which the leader is wrong.
func (s *Supervisor) challenge(station int, refused bool, at time.Duration) {
	const mostPatience = 20 * time.Second
	if !s.explainer.Look(station, at) {
		return
	}
	leader := s.bank.Leader()
	s.breed(leader, s.explainer.Trouble(leader.Filter, refused, leader.witnessed(station, at), !leader.Mature), at)
	for _, h := range s.children {
		h.challengedAt = at
	}
	s.adopt(func(*Hypothesis) bool { return false })
	// The longer a leader has stood, the likelier it is that its sensors are just noisy.
	s.challengedAt, s.patience = at, max(leader.tune.Trial, min(at-leader.SeededAt, mostPatience))
}

// misread adds the leader with a gyro that has changed, and with such an accelerometer, if its IMU is failing it.
func (s *Supervisor) misread(at time.Duration) {
	b, leader := s.bank, s.bank.Leader()
	strays := leader.strayed && leader.Proven(at) && !leader.Refusing(at)
	if at-s.misreadAt > b.tune.Trial && (strays || leader.Struggles()) && !b.rest.Steady() {
		s.misreadAt = at
		for sensor := range 2 {
			b.fork(b.tune.MisreadCost, at, func(f *filter.Filter) { f.Misread(sensor) })
		}
	}
}

// mirror adds the leader's mirror image, unless a rival is as likely. With nothing but one station's light, a
// filter can take the wrong branch whenever the board turns through face on, and nothing would refuse it.
func (s *Supervisor) mirror(station int, at time.Duration) {
	b, leader, in := s.bank, s.bank.Leader(), s.explainer.Inputs
	seen := in.Frames[station].Latest(at - frame.MaxAge)
	held := in.LevelFromBoard != geom.Quat{} || b.rest.Resting() || leader.witnessed(station, at)
	if held {
		s.heldAt = at
	}
	if held || !seen.Whole() || !in.Board.Flat() {
		return
	}
	cost := b.tune.MaxCost // after a while without a whole frame, it may be on either
	if at-s.heldAt <= b.tune.MaxKinematicCoast {
		cost = b.tune.HopelessCost - b.tune.LeadCost
	}
	cost, s.heldAt = min(cost, leader.MirrorCost(station, seen)), at
	if !slices.ContainsFunc(b.live[1:], func(h *Hypothesis) bool { return h.Cost < cost+b.tune.LeadCost }) {
		b.fork(cost, timing.Never, func(f *filter.Filter) { f.Mirror(station, seen) })
	}
}

// breed fits each explanation to the light, and keeps the cheapest that fit among the children.
func (s *Supervisor) breed(parent *Hypothesis, explanations []acquire.Explanation, at time.Duration) {
	for i := range explanations {
		x, h := &explanations[i], s.bank.take()
		chi2, ok := h.Explain(parent.Filter, &x.Seed, &s.explainer.View)
		if !ok {
			s.bank.release(h)
			continue
		}
		h.Record = parent.Record
		h.Cost, h.misfit, h.Sights[x.Station] = h.Cost+x.Cost+chi2, chi2, Sight{}
		h.LitAt, h.PosedAt, h.fixedAt, h.rangedAt = at, at, at, at
		if x.Change != filter.Told && x.Change != filter.Added || !parent.Located() {
			h.SeededAt = at
		}
		s.children = s.bank.trim(append(s.children, h))
	}
}

// adopt puts the children in the bank, in place of the hypotheses that a test picks. It reports whether there were any.
// The others are not charged for this light, so neither is the child that fits it best.
func (s *Supervisor) adopt(replaces func(*Hypothesis) bool) bool {
	if len(s.children) == 0 {
		return false
	}
	b, leader := s.bank, s.bank.Leader()
	b.drop(replaces)
	if !slices.Contains(b.live, leader) {
		b.Epoch++
	}
	least := slices.MinFunc(s.children, func(a, b *Hypothesis) int { return cmp.Compare(a.misfit, b.misfit) }).misfit
	for _, h := range s.children {
		h.Cost -= least
		b.live = b.trim(append(b.live, h))
	}
	s.children = s.children[:0]
	return true
}
