package view

import (
	"math"
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

const step = 2 * time.Millisecond

var seatM = geom.Vec{X: -0.1, Y: -0.3, Z: -1.3}

// worn is a board in a world that starts out of level, about the station.
type worn struct {
	*Eyes
	nav.Estimate
	trueM   geom.Vec
	tiltRad float64
}

func newWorn(f *Frame, index int, trueM geom.Vec, tiltRad float64) *worn {
	return &worn{
		Eyes:     f.Eyes(index, "head", board.Mount{}),
		Estimate: *at(geom.Vec{}, geom.Identity()),
		trueM:    trueM,
		tiltRad:  tiltRad,
	}
}

func (b *worn) worldM() geom.Vec { return geom.Exp(geom.Vec{X: b.tiltRad}).Rotate(b.trueM) }

// next moves the board and levels the world by a step, and returns the position in the view.
func (b *worn) next(velocityMPerS geom.Vec, levelRad float64) geom.Vec {
	b.At, b.VelocityMPerS, b.trueM = b.At+step, velocityMPerS, b.trueM.Add(velocityMPerS.Scale(step.Seconds()))
	before := b.worldM()
	b.tiltRad -= levelRad
	b.WorldFromBoard.Position, b.CarriedM = b.worldM(), b.CarriedM.Add(b.worldM().Sub(before))
	return b.Follow(&b.Estimate).ViewFromEyes.Position
}

func (b *worn) rest() geom.Vec { return b.next(geom.Vec{}, 0) }

// level levels the world under a board at rest.
func (b *worn) level() (viewM geom.Vec) {
	for left := 100.0; left > 0; left-- {
		viewM = b.next(geom.Vec{}, b.tiltRad/left)
	}
	return viewM
}

// sway moves the board from side to side at 0.25 m/s for whole seconds, and
// returns the fastest that the view moved besides.
func (b *worn) sway(length time.Duration) (slipMPerS float64) {
	last := b.rest()
	for end := b.At + length; b.At < end; {
		velocity := geom.Vec{X: math.Copysign(0.25, float64((end-b.At-step)%time.Second-time.Second/2))}
		now := b.next(velocity, 0)
		slipMPerS, last = max(slipMPerS, now.Sub(last).Scale(1/step.Seconds()).Add(velocity).Norm()), now
	}
	return slipMPerS
}

func checkNear(t *testing.T, name string, got, want geom.Vec) {
	t.Helper()
	if !(got.Sub(want).Norm() < 1e-6) {
		t.Errorf("%s: %v, want %v", name, got, want)
	}
}

func TestLevellingLeavesTheWearerWhereTheyAre(t *testing.T) {
	head := newWorn(NewFrame(0), 0, seatM, 0.35)
	first := head.rest()
	checkNear(t, "once level", head.level(), first)
	if head.CarriedM.Norm() < 0.4 {
		t.Fatalf("the world carried the head by only %v", head.CarriedM)
	}
	head.sway(5 * time.Second)
	checkNear(t, "with no floor to return to", head.rest(), first)

	head.Estimate = nav.NoEstimate() // a new estimator, in the level world
	head.Follow(&head.Estimate)
	head.State = nav.Tracking
	checkNear(t, "after a restart", head.rest(), first)
}

func TestHandsKeepTheirPlaceBesideTheHead(t *testing.T) {
	f := NewFrame(0)
	head, hand := newWorn(f, 0, seatM, 0.35), newWorn(f, 1, seatM.Add(geom.Vec{X: 0.2, Y: -0.4, Z: 0.3}), 0.35)
	first := head.rest()
	hand.rest()
	hand.level()
	checkNear(t, "the head, when only the hand is carried", head.rest(), first)
	checkNear(t, "the head", head.level(), first)
	checkNear(t, "the hand", hand.rest().Sub(first), geom.Vec{X: -0.2, Y: -0.4, Z: -0.3})
}

func TestTheViewFollowsAHandWhileTheHeadIsLost(t *testing.T) {
	f := NewFrame(0)
	head, hand := newWorn(f, 0, seatM, 0), newWorn(f, 1, seatM, 0.35)
	head.rest()
	head.State = nav.Lost
	head.rest()
	first := hand.rest()
	checkNear(t, "the hand", hand.level(), first)
}

func TestTheHeightComesRightOnlyWhileTheHeadMoves(t *testing.T) {
	for _, tiltRad := range []float64{0.35, -0.35} {
		head := newWorn(NewFrame(1.5), 0, seatM, tiltRad)
		first := head.rest()
		head.level()
		for i := range 5000 {
			head.next(geom.Vec{X: 0.01 * float64(1-i%2*2)}, 0) // an estimate's noise
		}
		checkNear(t, "at rest", head.rest(), first)
		if slip := head.sway(25 * time.Second); slip > 0.25/8 {
			t.Errorf("the view slid at %.3f m/s, over an eighth of the head's speed", slip)
		}
		checkNear(t, "in the end", head.rest(), geom.Vec{X: first.X, Y: 1.5 + seatM.Y, Z: first.Z})
	}
}

func TestMarksMadeBeforeTheWorldIsLevelStayTrue(t *testing.T) {
	f := NewFrame(9)
	b := newWorn(f, 0, geom.Vec{Y: -1.9, Z: -2}, 0.02)
	b.rest()
	b.Recenter(&b.Estimate)
	f.SetFloor(b.WorldFromBoard.Position.Y)
	checkNear(t, "on the floor", b.level(), geom.Vec{})
	b.trueM.Y += 1.6
	b.sway(5 * time.Second)
	checkNear(t, "worn", b.rest(), geom.Vec{Y: 1.6})
}

func TestFollowingAllocatesNothing(t *testing.T) {
	head := newWorn(NewFrame(1.5), 0, seatM, 0.35)
	status := statusOf(ceiling)
	if n := testing.AllocsPerRun(100, func() {
		head.next(geom.Vec{X: 1}, 0.001)
		_ = head.Observe(status)
	}); n != 0 {
		t.Errorf("%v allocations a sample, want 0", n)
	}
}
