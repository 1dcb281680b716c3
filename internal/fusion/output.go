package fusion

import (
	"math"
	"time"

	"trackd/internal/geom"
)

const (
	// A correction by light is let through over about four of the first, and a
	// change of the world or of a station's optics over four of the second.
	quickS, slowS = 0.012, 0.16
	// Corrections count as slow for this long after a station's optics change.
	refocusTime = 400 * time.Millisecond
	// A large one takes longer, so that its speed peaks at about this.
	quickRadPerS, slowMPerS = 3.0, 0.2
	longestQuickS           = 0.05
	// A pose that was wrong by more than this is not worth a slow glide.
	grossRad = 20 * geom.Degree

	// At rest the pose is averaged over the time it has rested, up to holdS. It is
	// never further than the leash from the estimate, so that a creep too slow
	// for the IMU still shows.
	firstHoldS, holdS, releaseS = 0.2, 4.0, 0.02
	leashM, leashRad            = 7e-4, 0.07 * geom.Degree
)

// offset is a pose error, as in geom.Pose.Nudge.
type offset struct{ move, turn geom.Vec }

func stepBetween(from, to geom.Pose) offset {
	return offset{to.Position.Sub(from.Position), to.Rotation.Minus(from.Rotation)}
}

func (o offset) plus(p offset) offset   { return offset{o.move.Add(p.move), o.turn.Add(p.turn)} }
func (o offset) times(k float64) offset { return offset{o.move.Scale(k), o.turn.Scale(k)} }

// negligible tells when to end a dying offset, before it is subnormal and slow.
func (o *offset) negligible() bool { return o.move.Dot(o.move)+o.turn.Dot(o.turn) < 1e-16 }

// glide is an offset that dies away, critically damped: two low-pass stages in
// a row, so that it starts without a step in velocity.
type glide struct{ now, target offset }

func (g *glide) add(o offset) { g.now, g.target = g.now.plus(o), g.target.plus(o) }

func (g *glide) decay(dtS, tauS float64) {
	k := gain(dtS, tauS)
	g.target = g.target.times(1 - k)
	g.now = offset{g.now.move.Lerp(g.target.move, k), g.now.turn.Lerp(g.target.turn, k)}
	if g.now.negligible() && g.target.negligible() {
		*g = glide{}
	}
}

// output makes the published pose continuous.
//
// It does not filter the motion, which would add lag. It hides only the steps
// that corrections make: each is cancelled by an opposite offset, which then
// dies away. What the IMU measures passes at once.
type output struct {
	at          time.Duration
	slowUntil   time.Duration
	quick, slow glide
	held        offset
	restedS     float64
	last        geom.Pose
}

// absorb hides a step of the estimate, from one pose to another at the same time.
func (o *output) absorb(step offset, slowly bool) {
	if (slowly || o.at < o.slowUntil) && step.turn.Norm() < grossRad {
		o.slow.add(step)
	} else {
		o.quick.add(step)
	}
}

// publish returns the pose to send for an estimate, and how far it is from it.
func (o *output) publish(pose geom.Pose, at time.Duration, resting bool) (geom.Pose, offset) {
	dt := seconds(at - o.at)
	o.at = at
	o.quick.decay(dt, max(quickS, min(o.quick.now.turn.Norm()/(math.E*quickRadPerS), longestQuickS)))
	off := o.quick.now
	if o.slow.now != (offset{}) {
		o.slow.decay(dt, max(slowS, o.slow.now.move.Norm()/(math.E*slowMPerS)))
		off = off.plus(o.slow.now)
	}
	if resting {
		o.hold(pose.Nudge(off.move, off.turn), dt)
	} else {
		o.release(dt)
	}
	off = off.plus(o.held)
	o.last = pose.Nudge(off.move, off.turn)
	return o.last, off
}

// hold keeps the published pose near the last one, whatever small thing this one does.
func (o *output) hold(pose geom.Pose, dtS float64) {
	o.restedS = min(o.restedS+dtS, holdS)
	held := stepBetween(pose, o.last).times(1 - gain(dtS, o.restedS+firstHoldS))
	o.held = offset{clamp(held.move, leashM), clamp(held.turn, leashRad)}
}

func (o *output) release(dtS float64) {
	o.held, o.restedS = o.held.times(1-gain(dtS, releaseS)), 0
	if o.held.negligible() {
		o.held = offset{}
	}
}

func clamp(v geom.Vec, length float64) geom.Vec {
	if n := v.Norm(); n > length {
		return v.Scale(length / n)
	}
	return v
}

// stay ends the offsets of a position that is no longer followed.
func (o *output) stay() {
	for _, part := range [...]*offset{&o.quick.now, &o.quick.target, &o.slow.now, &o.slow.target, &o.held} {
		part.move = geom.Vec{}
	}
}
