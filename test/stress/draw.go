package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/sim"
)

const (
	runLength  = 40 * time.Second
	restLength = 20 * time.Second

	healthyShare   = 0.3
	twoFaultsShare = 0.15 // of the rest
	pairShare      = 0.35
	rememberShare  = 0.25 // start with the state that the day before left

	// tiltErrorRad is that of a station's tilt sensor about each axis, outside the base set.
	// Real ones have been within 2.5 degrees.
	tiltErrorRad = geom.Degree
)

// trial is all that one seed draws.
type trial struct {
	seed      uint64
	kind      string // the name of its scene
	scene     sim.Scene
	yesterday *sim.Scene // the healthy run whose state this one starts with, if any
	aligned   bool       // its world is known only up to a rigid motion
	setting   []string   // in words
	faults    []string
	spans     []string // of each fault, in words
	err       error    // the first, while it was drawn
}

// dice is a seed's random numbers. Each kind of trial has a stream of its own,
// so a seed that draws a base run in a larger set draws the same one as in the base set.
type dice struct{ *rand.Rand }

const (
	baseStream = iota
	evidenceStream
	roomsStream
)

func newDice(seed, stream uint64) dice {
	const spread = 0x9e3779b97f4a7c15
	return dice{rand.New(rand.NewPCG(seed*spread, stream*spread))}
}

func (d dice) chance(share float64) bool { return d.Float64() < share }

func (d dice) pick(names ...string) string { return names[d.IntN(len(names))] }

// sets holds the ways to draw a trial, by name.
var sets = map[string]func(seed uint64) *trial{
	"base": drawBase, "evidence": drawEvidence, "rooms": drawRooms, "rest": drawRest,
}

// drawBase draws a head or a hand under 1.0 stations, with up to two failing parts.
func drawBase(seed uint64) *trial {
	const baseFaults = 21 // the first so many of the simulator's
	d := newDice(seed, baseStream)
	t := newTrial(seed, d.pick("seated", "seated", "occluded", "room", "far", "hand", "away", "dolly", "still", "stock"))
	// The course firmware hears one station, and most faults do not pass through it.
	stock := t.scene.Wire.Format == sim.StockLines
	var faults []sim.Fault
	if !stock && !d.chance(healthyShare) {
		faults = sim.Faults()[:baseFaults]
		d.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
		faults = faults[:2]
		if !d.chance(twoFaultsShare) || faults[1].Overnight {
			faults = faults[:1]
		}
	}
	needsPair := slices.ContainsFunc(faults, func(f sim.Fault) bool { return f.Stations == 2 })
	t.moveHouse(!stock && d.chance(pairShare) || needsPair)
	t.aligned = stock // It sends no factory terms, so its world is turned by the station's phases.
	if d.chance(rememberShare) || len(faults) > 0 && faults[0].Overnight {
		t.remember()
	}
	for _, fault := range faults {
		t.spoil(fault.Name, d.span(1))
	}
	return t
}

// drawRest draws a board that lies 1.3 m from a station, as everyone's first does.
func drawRest(seed uint64) *trial { return resting(seed, "still") }

func resting(seed uint64, kind string) *trial {
	t := newTrial(seed, kind)
	t.scene = t.scene.Mistilted(tiltErrorRad)
	if kind != "pan" {
		t.scene.Duration = restLength
	}
	return t
}

// drawEvidence adds to the base set the runs in which little is known: resting boards, and decks.
func drawEvidence(seed uint64) *trial {
	const restShare, deckShare = 0.2, 0.12
	d := newDice(seed, evidenceStream)
	switch lot := d.Float64(); {
	case lot < restShare:
		return resting(seed, d.pick("still", "still", "distant", "distant", "face-up", "face-up", "pan", "still-stock"))
	case lot < restShare+deckShare:
		t := newTrial(seed, "deck")
		t.scene, t.aligned = t.scene.Mistilted(tiltErrorRad), true // Nothing but the tilt sensors levels its world.
		if d.chance(0.5) {
			t.remember()
			if d.chance(0.7) {
				t.spoil("exchanged", span{})
			}
		}
		return t
	default:
		return drawBase(seed)
	}
}

// troubles lists what ordinary rooms and vehicles do to a board, each with the scenes in which it shows.
var troubles = []struct {
	fault  string // empty for none
	scenes []string
}{
	{"", []string{"robot"}},
	{"propellers", []string{"drone"}},
	{"glossy", []string{"seated"}},
	{"mirror-blocked", []string{"seated", "far"}},
	{"wobble", []string{"seated", "room", "far", "still"}},
	{"bad-station", []string{"seated", "room", "hand"}},
	{"clipping", []string{"hand"}},
	{"accel-bias", []string{"seated", "room", "hand", "still"}},
	{"gyro-scale", []string{"seated", "far", "hand"}},
	{"power-cycle", []string{"seated", "room", "still"}},
	{"crossed", []string{"seated", "room", "hand", "still"}},
	{"stalls", []string{"seated", "room", "hand"}},
}

// drawRooms adds the troubles to the evidence set.
func drawRooms(seed uint64) *trial {
	const troubleShare, shortestS = 0.4, 6
	d := newDice(seed, roomsStream)
	if !d.chance(troubleShare) {
		return drawEvidence(seed)
	}
	trouble := troubles[d.IntN(len(troubles))]
	t := newTrial(seed, d.pick(trouble.scenes...))
	if faceUp := t.kind == "robot" || t.kind == "drone"; !faceUp {
		t.moveHouse(d.chance(pairShare) || trouble.fault == "bad-station")
	}
	t.scene = t.scene.Mistilted(tiltErrorRad)
	if d.chance(rememberShare) {
		t.remember()
	}
	if trouble.fault != "" {
		t.spoil(trouble.fault, d.span(shortestS))
	}
	return t
}

// span is a fault's whole seconds. With no length it never ends.
type span struct{ fromS, lengthS int }

// span starts a quarter of the faults with the run, and heals half of them.
func (d dice) span(shortestS int) (s span) {
	if d.IntN(4) > 0 {
		s.fromS = 6 + d.IntN(18)
	}
	if d.IntN(2) > 0 {
		s.lengthS = shortestS + d.IntN(10)
	}
	return s
}

func newTrial(seed uint64, kind string) *trial {
	t := &trial{seed: seed, kind: kind}
	t.scene, t.err = sim.Named(kind, seed)
	t.scene.Duration, t.scene.Wire.Stamped = runLength, t.scene.Wire.Format != sim.DeckBytes
	return t
}

func (t *trial) moveHouse(pair bool) {
	t.scene = t.scene.InAnotherRoom(t.seed, pair)
	if pair {
		t.setting = append(t.setting, "two stations")
	}
}

// remember makes the scene so far yesterday's.
func (t *trial) remember() {
	t.yesterday = new(t.scene)
	t.scene, t.setting = t.scene.OnDay(2), append(t.setting, "remembered")
}

func (t *trial) spoil(fault string, s span) {
	during, words := sim.Since(float64(s.fromS)), fmt.Sprintf(":%d", s.fromS)
	if s.lengthS > 0 {
		toS := s.fromS + s.lengthS
		during, words = sim.Seconds(float64(s.fromS), float64(toS)), fmt.Sprintf("%s-%d", words, toS)
	}
	if slices.ContainsFunc(sim.Faults(), func(f sim.Fault) bool { return f.Name == fault && f.AtStart }) {
		words = ""
	}
	if t.err == nil {
		t.scene, t.err = t.scene.With(fault, during)
	}
	t.faults, t.spans = append(t.faults, fault), append(t.spans, words)
}

func (t *trial) healthy() bool { return len(t.faults) == 0 }

func (t *trial) String() string {
	words := append([]string{fmt.Sprintf("%s at %.1f m", t.kind, t.scene.Motion.HomeM.Norm())}, t.setting...)
	for i, fault := range t.faults {
		words = append(words, fault+t.spans[i])
	}
	if t.healthy() {
		words = append(words, "healthy")
	}
	return strings.Join(words, ", ")
}

// save writes the run, and that of the day before.
func (t *trial) save(ctx context.Context, prefix string) error {
	if t.yesterday != nil {
		if err := t.yesterday.Save(ctx, prefix+".yesterday.trk.gz", ""); err != nil {
			return err
		}
	}
	return t.scene.Save(ctx, prefix+".trk.gz", prefix+".truth.tum")
}
