package output

import (
	"math"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// glide is an offset that dies away, critically damped: two low-pass stages in
// a row, so that it starts without a step in velocity.
type glide struct{ now, target geom.Step }

func (g *glide) add(s geom.Step) { g.now, g.target = g.now.Add(s), g.target.Add(s) }

func (g *glide) decay(dtS, tauS float64) {
	k := timing.Gain(dtS, tauS)
	g.target = g.target.Scale(1 - k)
	g.now = geom.Step{Move: g.now.Move.Lerp(g.target.Move, k), Turn: g.now.Turn.Lerp(g.target.Turn, k)}
	if negligible(&g.now) && negligible(&g.target) {
		*g = glide{}
	}
}

// negligible tells when to end a dying offset, before it is subnormal and slow.
func negligible(s *geom.Step) bool { return s.Move.Dot(s.Move)+s.Turn.Dot(s.Turn) < 1e-14 }

// smoother makes the published pose continuous.
//
// It does not filter the motion, which would add lag. It hides only the steps
// that corrections make: each is cancelled by an opposite offset, which then
// dies away. What the IMU measures passes at once.
type smoother struct {
	tune *Tuning
	at   time.Duration
	// quick hides corrections by light. The other two hide changes of the world: slow,
	// or gross ones at the pace of quick. carriedM is their sum, once they have passed.
	quick, slow, gross glide
	carriedM           geom.Vec
	held               geom.Step
	restedS            float64
	last               geom.Pose
}

func (s *smoother) restart(at time.Duration) {
	*s = smoother{tune: s.tune, at: at, carriedM: s.carried()}
}

// carried returns how far changes of the world have moved the published position.
func (s *smoother) carried() geom.Vec { return s.carriedM.Add(s.slow.now.Move).Add(s.gross.now.Move) }

// absorb hides a correction by the step that leads back from it.
func (s *smoother) absorb(back geom.Step, ofWorld bool) {
	g, gross := &s.quick, back.Turn.Norm() >= s.tune.GrossRad
	switch {
	case ofWorld && gross:
		g = &s.gross
	case ofWorld:
		g = &s.slow
	}
	g.add(back)
	if g != &s.quick {
		s.carriedM = s.carriedM.Sub(back.Move)
	}
}

// smooth returns the pose to send for an estimate, and how far it is from it.
func (s *smoother) smooth(pose geom.Pose, at time.Duration, resting bool) (geom.Pose, geom.Step) {
	const longest = 4
	t, dt := s.tune, timing.Seconds(at-s.at)
	s.at = at
	quickS := t.QuickS
	if turn := s.quick.now.Turn; turn.Dot(turn) > geom.Square(math.E*t.QuickRadPerS*quickS) {
		quickS = min(turn.Norm()/(math.E*t.QuickRadPerS), longest*t.QuickS)
	}
	s.quick.decay(dt, quickS)
	off := s.quick.now
	if s.gross.now != (geom.Step{}) {
		s.gross.decay(dt, longest*t.QuickS)
		off = off.Add(s.gross.now)
	}
	if s.slow.now != (geom.Step{}) {
		s.slow.decay(dt, max(t.SlowS, min(s.slow.now.Move.Norm()/(math.E*t.SlowMPerS), longest*t.SlowS)))
		off = off.Add(s.slow.now)
	}
	if resting {
		s.hold(pose.Nudge(off.Move, off.Turn), dt)
	} else {
		s.release(dt)
	}
	off = off.Add(s.held)
	s.last = pose.Nudge(off.Move, off.Turn)
	return s.last, off
}

// hold keeps the published pose near the last one, whatever small thing this one does.
func (s *smoother) hold(pose geom.Pose, dtS float64) {
	s.restedS = min(s.restedS+dtS, s.tune.HoldS)
	held := pose.StepTo(s.last).Scale(1 - timing.Gain(dtS, s.restedS+s.tune.SlowS))
	s.held = geom.Step{Move: clamp(held.Move, s.tune.LeashM), Turn: clamp(held.Turn, s.tune.LeashRad)}
}

func (s *smoother) release(dtS float64) {
	s.restedS = 0
	s.held = s.held.Scale(1 - timing.Gain(dtS, 2*s.tune.QuickS))
	if negligible(&s.held) {
		s.held = geom.Step{}
	}
}

func clamp(v geom.Vec, length float64) geom.Vec {
	if n := v.Norm(); n > length {
		return v.Scale(length / n)
	}
	return v
}

// stay ends the offsets of a position that is no longer followed.
func (s *smoother) stay() {
	s.carriedM = s.carried()
	s.held.Move = geom.Vec{}
	for _, g := range [...]*glide{&s.quick, &s.slow, &s.gross} {
		g.now.Move, g.target.Move = geom.Vec{}, geom.Vec{}
	}
}
