package hypothesis

import (
	"time"

	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/frame"
	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// Supervisor decides when a bank gets new hypotheses.
type Supervisor struct {
	bank    *Bank
	starter *acquire.Starter
	frames  *acquire.Frames

	challengedAt, testedAt time.Duration
	evidence               float64 // that the mirror image is right
}

// NewSupervisor returns the supervisor of a bank.
func NewSupervisor(bank *Bank, starter *acquire.Starter, frames *acquire.Frames) *Supervisor {
	s := &Supervisor{bank: bank, starter: starter, frames: frames}
	s.Reset()
	return s
}

// Reset forgets the motion so far.
func (s *Supervisor) Reset() {
	s.starter.Reset()
	s.challengedAt, s.testedAt, s.evidence = timing.Never, timing.Never, 0
}

// Expect is called before the bank stops, if the board is to be found again at once.
func (s *Supervisor) Expect() {
	if leader := s.bank.Leader(); leader.Located {
		s.starter.Expect(leader.Filter)
	}
}

// Review follows a station's sweep: it starts a leader that has no position,
// challenges one that the light does not fit, and gives one that seems well the mirror test.
func (s *Supervisor) Review(station int, at time.Duration) {
	leader, t := s.bank.Leader(), &s.bank.tune
	monitor, testInterval := &leader.Monitors[station], t.MirrorInterval
	if !s.bank.HasIMU() {
		testInterval = t.KinematicMirrorInterval
	}
	switch {
	case !leader.Located:
		if leader.Map()[station].Placed || s.mayStartMap(station, at) {
			s.spawn(acquire.Lost, station, at)
		}
	case monitor.Refused:
		s.challenge(acquire.Refusing, t.ChallengeInterval, station, at)
	case len(s.bank.All()) > 1: // let the trial run
	case leader.misled() && at-leader.BornAt > t.Trial:
		s.Depose(at)
	case leader.suspect() && !s.bank.rest.Exhausted() && at-s.challengedAt >= s.patience():
		s.challenge(acquire.Strained, s.patience(), station, at)
	case at-s.testedAt >= testInterval:
		s.testedAt = at
		s.testMirror(station, at)
	}
}

// Depose starts a copy of the leader that has unlearned its sensors' errors, and takes over once it has settled.
func (s *Supervisor) Depose(at time.Duration) {
	leader := s.bank.Leader()
	if seed, ok := s.starter.SeedAt(leader.Map(), leader.Motion().Pose.Rotation, at); ok && s.bank.Spawn(seed, at) {
		heir := s.bank.live[len(s.bank.live)-1]
		heir.heir, heir.second = true, true
	}
}

func (s *Supervisor) mayStartMap(station int, at time.Duration) bool {
	leader := s.bank.Leader()
	// With several in view from the start, station 0 gets a head start to be the origin.
	early := station > 0 && at-leader.BornAt < 2*frame.MaxAge
	return !early && (leader.Map().Anchor() < 0 || at-leader.LitAt >= s.bank.tune.NewMapDelay)
}

// patience is how long a suspect leader is left in peace after a challenge.
// The longer it has stood, the likelier it is that the light is just noisy.
func (s *Supervisor) patience() time.Duration {
	const longest = 10 * time.Second
	return min((s.challengedAt-s.bank.Leader().BornAt)/2, longest)
}

func (s *Supervisor) challenge(trouble acquire.Trouble, interval time.Duration, station int, at time.Duration) {
	if at-s.challengedAt >= interval && s.spawn(trouble, station, at) {
		s.challengedAt = at
	}
}

func (s *Supervisor) spawn(trouble acquire.Trouble, station int, at time.Duration) (spawned bool) {
	leader := s.bank.Leader()
	for _, seed := range s.starter.Propose(leader.Filter, trouble, station, at) {
		// What is remembered of the board may be the trouble, unless it has served this leader well.
		seed.Afresh = trouble == acquire.Strained || trouble == acquire.Refusing && !leader.Proven(at)
		spawned = s.bank.Spawn(seed, at) || spawned
	}
	return spawned
}

// testMirror solves the latest frame on its own, and seeds a challenger at the
// solution that the leader is not on if that one keeps fitting better. The
// evidence is a cumulative sum that never falls below zero (CUSUM).
func (s *Supervisor) testMirror(station int, at time.Duration) {
	leader, enough := s.bank.Leader(), s.bank.tune.MirrorEvidence
	mapFromStation, now := leader.Map()[station].Pose, leader.Motion()
	// A quarter of a millimetre in a diode's place looks like the perspective that tells the two apart.
	frames := &s.frames[station]
	frames.Diodes = leader.Diodes()
	f := frames.Latest(at - frame.MaxAge)
	frames.Diodes = nil
	f.Synchronize(&now, mapFromStation)
	both, ok := f.Solve()
	if !ok {
		return
	}
	own := mapFromStation.Rotation.Inverse().Mul(now.Pose.Rotation)
	near := both.Nearer(own)
	mirror := both[1-near].StationFromBoard.Rotation
	if !s.starter.Distinct(mirror, own) {
		return
	}
	gained := float64(2*len(f.Sightings)) * (geom.Square(both[near].Residual) - geom.Square(both[1-near].Residual)) / geom.Square(f.Sigma)
	s.evidence = max(0, s.evidence+min(gained, enough/2))
	if s.evidence < enough {
		return
	}
	s.evidence = 0
	if _, levelled := leader.Level(); !levelled {
		// With nothing but light to go by, the exact image explains the past as
		// well as the leader does, so it need not start wide and pay for that.
		s.bank.fork(at).Mirror(station, f)
	} else if seed, ok := s.starter.SeedAt(leader.Map(), mapFromStation.Rotation.Mul(mirror), at); ok {
		s.bank.Spawn(seed, at)
	}
}
