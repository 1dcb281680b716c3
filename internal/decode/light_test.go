package decode_test

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func TestRealPulsesGiveBothInfoBlocks(t *testing.T) {
	const start = 52750976 * time.Microsecond
	e := decodeAll(
		t,
		bytes.NewReader(testkit.ReadFile(t, testkit.Shared(t, "data/vive/tracker.trk.gz"))),
		decode.Options{},
	)
	listed := regexp.MustCompile(`(?m)^hex (\w+)`).
		FindAllSubmatch(testkit.ReadFile(t, testkit.Shared(t, "data/vive/tracker.stations.txt")), -1)
	for index, match := range listed {
		block, _ := hex.DecodeString(string(match[1]))
		want, _ := lighthouse.ParseInfo(block)
		i := slices.IndexFunc(e.stations, func(s stationEvent) bool { return s.index == index })
		if i < 0 || e.stations[i].Info != want || e.stations[i].at-start > 3200*time.Millisecond {
			t.Errorf("station %d: events %+v, want %+v within 3.2 s of %v", index, e.stations, want, start)
		}
	}
	if len(listed) != 2 || len(e.sweeps) < 1850 || e.counts.Drops.Total() > 0 {
		t.Errorf(
			"%d stations listed, %d sweeps, drops %v; want 2, 1850 or more, and none",
			len(listed),
			len(e.sweeps),
			e.counts.Drops,
		)
	}
	// The controller is at rest, so each angle should stay where it is.
	angles := map[[3]int][]float64{}
	for _, s := range e.sweeps[100:] {
		for _, hit := range s.Hits {
			key := [3]int{s.Station, s.Axis, hit.Diode}
			angles[key] = append(angles[key], hit.AngleRad)
		}
	}
	var spreads []float64
	for _, a := range angles {
		slices.Sort(a)
		spreads = append(spreads, a[len(a)*99/100]-a[len(a)/100])
	}
	slices.Sort(spreads)
	if spreads[len(spreads)/2] > 1.8e-4 {
		t.Errorf("98 %% of a typical diode's angles span %.2g rad, want at most 1.8e-4", spreads[len(spreads)/2])
	}
}

func TestPulsesGiveTrueAngles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	flashes := func(edit func(at time.Duration, p pulse) []pulse) func(time.Duration, pulse) []pulse {
		return func(at time.Duration, p pulse) []pulse {
			if p.isFlash() {
				return edit(at, p)
			}
			return []pulse{p}
		}
	}
	slotOf := func(at time.Duration) int { return int((at + time.Millisecond/2) * 120 / time.Second) }
	for name, c := range map[string]struct {
		alter func(*sim.Scene)
		edit  func(time.Duration, pulse) []pulse
		wrong int // sweeps that may be wrong
	}{
		"clean":                 {},
		"a 36 MHz clock":        {alter: func(s *sim.Scene) { s.Wire.ClockHz = 36e6 }},
		"no IMU":                {alter: func(s *sim.Scene) { s.IMU.RateHz = 0 }},
		"24 diodes":             {alter: func(s *sim.Scene) { s.Diodes = sim.Dome(24) }},
		"diode 0 dead":          {alter: func(s *sim.Scene) { s.Light.Covers = []sim.Cover{{Span: sim.Always(), Diodes: []int{0}}} }},
		"flashes 150 short":     {alter: func(s *sim.Scene) { s.Light.FlashBiasTicks = -150 }},
		"flashes 250 long":      {alter: func(s *sim.Scene) { s.Light.FlashBiasTicks = 250 }},
		"flashes 500 long":      {alter: func(s *sim.Scene) { s.Light.FlashBiasTicks = 500 }},
		"flashes 750 long":      {alter: func(s *sim.Scene) { s.Light.FlashBiasTicks = 750 }},
		"flashes 1000 long":     {alter: func(s *sim.Scene) { s.Light.FlashBiasTicks = 1000 }},
		"weakly lit diodes":     {alter: func(s *sim.Scene) { s.Light.WeakFlashes = 0.3 }, wrong: 2},
		"20 ms out of order":    {alter: func(s *sim.Scene) { s.Wire.Disorder = 20 * time.Millisecond }, wrong: 2},
		"one line in 100 lost":  {alter: func(s *sim.Scene) { s.Wire.Dropped = 0.01 }},
		"garbled, by checksums": {alter: func(s *sim.Scene) { s.Wire.Garbled, s.Wire.Checksums = 0.01, true }},
		"coming near the station": {edit: flashes(func(at time.Duration, p pulse) []pulse {
			p.width += int(1000 * min(at.Seconds()/3, 1))
			return []pulse{p}
		})},
		"suddenly near the station": {wrong: 4, edit: flashes(func(at time.Duration, p pulse) []pulse {
			if slotOf(at) > 60 {
				p.width += 600
			}
			return []pulse{p}
		})},
		"flashes cut short on three diodes": {edit: flashes(func(at time.Duration, p pulse) []pulse {
			if p.diode != slotOf(at)%4 {
				p.width -= random.IntN(2500)
			}
			return []pulse{p}
		})},
		"flashes in fragments on every diode": {edit: flashes(func(_ time.Duration, p pulse) []pulse {
			cut := 300 + random.IntN(2000)
			return []pulse{{p.tick, p.diode, cut}, {p.tick + uint32(cut) + 200, p.diode, p.width - cut - 200}}
		})},
		"each flash seen by one diode": {edit: flashes(func(at time.Duration, p pulse) []pulse {
			return []pulse{p}[:1-min((slotOf(at)+p.diode)%4, 1)]
		})},
		"a flash in 37 seen only late": {edit: flashes(func(at time.Duration, p pulse) []pulse {
			if slotOf(at)%37 == 36 {
				p.tick, p.width = p.tick+1500, p.width-1500
			}
			return []pulse{p}
		})},
		"a flash in 37 missed": {alter: func(s *sim.Scene) { s.Duration = 10 * time.Second }, edit: flashes(func(at time.Duration, p pulse) []pulse {
			return []pulse{p}[:min((slotOf(at)+1)%37, 1)]
		})},
		"rotors that shake by 150 ticks": {edit: func(at time.Duration, p pulse) []pulse {
			p.tick += uint32(slotOf(at) * 7919 % 151)
			return []pulse{p}
		}},
		"hits as wide as flashes": {edit: func(_ time.Duration, p pulse) []pulse {
			if !p.isFlash() {
				p.tick, p.width = p.tick-1200, p.width+2400
			}
			return []pulse{p}
		}},
	} {
		for stations, scene := range []sim.Scene{lasting(sim.Seated(3).Ideal(), 8), lasting(sim.TwoStations(4).Ideal(), 8)} {
			scene.Motion.SwayRad = scene.Motion.SwayRad.Scale(0.2) // keeps both stations in view
			scene.IMU.RateHz = 250
			if c.alter != nil {
				c.alter(&scene)
			}
			e := decodeAll(t, editPulses(t, scene, c.edit), decode.Options{})
			if wrong := wrongSweeps(scene, e.sweeps, byIndex); wrong > c.wrong || len(e.sweeps) < 8*120-30 {
				t.Errorf(
					"%s, %d stations: %d of %d sweeps are wrong; drops %v",
					name,
					stations+1,
					wrong,
					len(e.sweeps),
					e.counts.Drops,
				)
			}
			for i, station := range scene.Stations {
				if e.known[i].Info != station.Info {
					t.Errorf("%s, %d stations: station %d is %+v, want %+v", name, stations+1, i, e.known[i].Info, station.Info)
				}
			}
		}
	}
}

func TestNoSweepIsWrongAtTheStartWhateverTheBiasAndBit(t *testing.T) {
	for _, scene := range []sim.Scene{lasting(sim.Seated(1).Ideal(), 0.4), lasting(sim.TwoStations(1).Ideal(), 0.4)} {
		scene.IMU.RateHz = 0
		for bias := 0.0; bias <= 1000; bias += 250 {
			for firstBit := 0; firstBit < 358; firstBit += 5 {
				scene.Light.FlashBiasTicks, scene.Stations[0].FirstBit = bias, firstBit
				e := decodeAll(t, sim.New(scene), decode.Options{})
				if wrong := wrongSweeps(scene, e.sweeps, byIndex); wrong > 0 || len(e.sweeps) < 22 {
					t.Errorf(
						"%d stations, bias %v, bit %d: %d of %d sweeps are wrong",
						len(scene.Stations),
						bias,
						firstBit,
						wrong,
						len(e.sweeps),
					)
				}
			}
		}
	}
}

func TestSweepsOfAnOrderlyStreamWaitForNothing(t *testing.T) {
	for name, c := range map[string]struct {
		reflections float64
		within      time.Duration
	}{
		"every diode hit":      {0, 1500 * time.Microsecond},
		"reflections may come": {0.2, 6 * time.Millisecond},
	} {
		scene := lasting(sim.Seated(5).Ideal(), 4)
		scene.Light.Reflections = c.reflections
		e := decodeAll(t, sim.New(scene), decode.Options{})
		hits := 0
		for _, s := range e.sweeps {
			hits += len(s.Hits)
			if s.deliveredAt-s.At > c.within {
				t.Fatalf("%s: a sweep came %v after its last hit, want within %v", name, s.deliveredAt-s.At, c.within)
			}
		}
		if share := float64(hits)/float64(4*len(e.sweeps)) - 1; math.Abs(share-c.reflections) > 0.05 {
			t.Errorf("%s: %.3f of the hits have a reflection, want %v", name, share, c.reflections)
		}
	}
}

func TestIMUSamplesOutOfOrderAreSorted(t *testing.T) {
	scene := lasting(sim.Seated(1).Ideal(), 4)
	want := len(decodeAll(t, sim.New(scene), decode.Options{}).imu)
	scene.Wire.Disorder = 20 * time.Millisecond
	if got := len(decodeAll(t, sim.New(scene), decode.Options{}).imu); got < want-25 {
		t.Errorf("%d samples were delivered, want nearly all %d", got, want)
	}
}

func TestLighthouse2IsNoticed(t *testing.T) {
	for _, version2 := range []bool{false, true} {
		scene := lasting(sim.Seated(1).Ideal(), 2)
		scene.Stations[0].Version2 = version2
		e := decodeAll(t, sim.New(scene), decode.Options{})
		if e.counts.NoFlashes != version2 || (len(e.sweeps) == 0) != version2 {
			t.Errorf("version 2 %v: NoFlashes = %v with %d sweeps", version2, e.counts.NoFlashes, len(e.sweeps))
		}
	}
}

func TestAFloodOfPulsesIsDroppedAndTrackingGoesOn(t *testing.T) {
	scene := lasting(sim.Seated(1).Ideal(), 2)
	flooded := false
	e := decodeAll(t, editPulses(t, scene, func(at time.Duration, p pulse) []pulse {
		if at < time.Second || flooded {
			return []pulse{p}
		}
		flooded = true
		return slices.Repeat([]pulse{p}, 50_000)
	}), decode.Options{})
	if n := e.counts.Drops[device.DropRate]; n < 48_000 || len(e.sweeps) < 230 ||
		wrongSweeps(scene, e.sweeps, byIndex) > 0 {
		t.Errorf("%d pulses dropped and %d sweeps delivered, want the flood dropped and the rest right", n, len(e.sweeps))
	}
}
