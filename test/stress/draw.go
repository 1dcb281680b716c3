package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"trackd/internal/sim"
)

const (
	runLength      = 40 * time.Second
	healthyShare   = 0.3
	twoFaultsShare = 0.15 // of the rest
	pairShare      = 0.35
	rememberShare  = 0.25 // start with the state that the day before left
)

// trial is all that one seed draws.
type trial struct {
	seed      uint64
	scene     sim.Scene
	yesterday *sim.Scene // the healthy run whose state this one starts with, if any
	setting   []string   // in words
	faults    []string
	spans     []string // of each fault, in words
}

func drawTrial(seed uint64) (*trial, error) {
	r := rand.New(rand.NewPCG(seed*0x9e3779b97f4a7c15, 0))
	scenes := []string{"seated", "seated", "occluded", "room", "far", "hand", "away", "dolly", "still", "stock"}
	name := scenes[r.IntN(len(scenes))]
	scene, err := sim.Named(name, seed)
	if err != nil {
		return nil, err
	}
	// The course firmware hears one station, and most faults do not pass through it.
	stock := scene.Wire.Format == sim.StockLines
	var faults []sim.Fault
	if !stock && r.Float64() >= healthyShare {
		faults = sim.Faults()
		r.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
		faults = faults[:2]
		if r.Float64() >= twoFaultsShare || faults[1].Overnight {
			faults = faults[:1]
		}
	}
	pair := !stock && r.Float64() < pairShare || slices.ContainsFunc(faults, func(f sim.Fault) bool { return f.Stations == 2 })
	scene = scene.InAnotherRoom(seed, pair)
	scene.Duration, scene.Wire.Stamped = runLength, true
	t := &trial{seed: seed, scene: scene, setting: []string{fmt.Sprintf("%s at %.1f m", name, scene.Motion.HomeM.Norm())}}
	if pair {
		t.setting = append(t.setting, "two stations")
	}
	if r.Float64() < rememberShare || len(faults) > 0 && faults[0].Overnight {
		t.yesterday, t.scene, t.setting = &scene, scene.OnDay(2), append(t.setting, "remembered")
	}
	for _, fault := range faults {
		span, words := drawSpan(r)
		if fault.AtStart {
			words = ""
		}
		if t.scene, err = t.scene.With(fault.Name, span); err != nil {
			return nil, err
		}
		t.faults, t.spans = append(t.faults, fault.Name), append(t.spans, words)
	}
	return t, nil
}

// drawSpan starts a quarter of the faults with the run, and heals half of them.
func drawSpan(r *rand.Rand) (span sim.Span, words string) {
	fromS := 0
	if r.IntN(4) > 0 {
		fromS = 6 + r.IntN(18)
	}
	if r.IntN(2) == 0 {
		return sim.Since(float64(fromS)), fmt.Sprintf(":%d", fromS)
	}
	toS := fromS + 1 + r.IntN(10)
	return sim.Seconds(float64(fromS), float64(toS)), fmt.Sprintf(":%d-%d", fromS, toS)
}

func (t *trial) healthy() bool { return len(t.faults) == 0 }

func (t *trial) String() string {
	words := slices.Clone(t.setting)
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
