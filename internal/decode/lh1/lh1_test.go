package lh1_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/sim"
	"trackd/internal/testkit"
	"trackd/internal/testkit/decodetest"
)

// pulse is a PU line that a test may alter.
type pulse struct {
	tick         uint32
	diode, width int
}

func (p pulse) isFlash() bool { return p.width > 2000 }

// editPulses replaces each PU line of a scene's stream.
func editPulses(tb testing.TB, scene sim.Scene, edit func(sinceStart time.Duration, p pulse) []pulse) io.Reader {
	tb.Helper()
	var out bytes.Buffer
	for run := sim.New(scene); ; {
		line, ok := run.Next()
		if !ok {
			return &out
		}
		fields := strings.Fields(string(line.Text))
		if fields[0] != "PU" || edit == nil {
			fmt.Fprintf(&out, "%s\n", line.Text)
			continue
		}
		number := func(i int) int {
			n, err := strconv.Atoi(fields[i])
			if err != nil {
				tb.Fatal(err)
			}
			return n
		}
		p := pulse{uint32(number(1)), number(2), number(3)}
		for _, q := range edit(time.Duration(p.tick-scene.Wire.StartTick)*time.Second/48e6, p) {
			fmt.Fprintf(&out, "PU %d %d %d\n", q.tick, q.diode, q.width)
		}
	}
}

func TestRealPulsesGiveBothInfoBlocks(t *testing.T) {
	const start = 52750976 * time.Microsecond
	e := decodetest.Shared(t, "vive/tracker.trk.gz")
	listed := regexp.MustCompile(`(?m)^hex (\w+)`).
		FindAllSubmatch(testkit.ReadFile(t, testkit.Shared(t, "data/vive/tracker.stations.txt")), -1)
	for index, match := range listed {
		block, _ := hex.DecodeString(string(match[1]))
		want, _ := lighthouse.ParseInfo(block)
		i := slices.IndexFunc(e.Stations, func(s decodetest.Station) bool { return s.Index == index })
		if i < 0 || e.Stations[i].Info != want || e.Stations[i].At-start > 3200*time.Millisecond {
			t.Errorf("station %d: events %+v, want %+v within 3.2 s of %v", index, e.Stations, want, start)
		}
	}
	if len(listed) != 2 || len(e.Sweeps) < 1850 || e.Counts.Drops.Total() > 0 {
		t.Errorf("%d stations listed, %d sweeps, drops %v; want 2, 1850 or more, and none",
			len(listed), len(e.Sweeps), e.Counts.Drops)
	}
	// The controller is at rest, so each angle should stay where it is.
	angles := map[[3]int][]float64{}
	for _, s := range e.Sweeps[100:] {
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
		"clean":          {},
		"a 36 MHz clock": {alter: func(s *sim.Scene) { s.Wire.ClockHz = 36e6 }},
		"no IMU":         {alter: func(s *sim.Scene) { s.IMU.RateHz = 0 }},
		"24 diodes":      {alter: func(s *sim.Scene) { s.Diodes = sim.Dome(24) }},
		"diode 0 dead": {alter: func(s *sim.Scene) {
			s.Light.Covers = []sim.Cover{{Span: sim.Always(), Diodes: []int{0}}}
		}},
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
		"a flash in 37 missed": {alter: func(s *sim.Scene) { s.Duration = 10 * time.Second },
			edit: flashes(func(at time.Duration, p pulse) []pulse {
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
		for stations, room := range []sim.Scene{sim.Seated(3), sim.TwoStations(4)} {
			scene := decodetest.Lasting(room.Ideal(), 8)
			scene.Motion.SwayRad = scene.Motion.SwayRad.Scale(0.2) // keeps both stations in view
			scene.IMU.RateHz = 250
			if c.alter != nil {
				c.alter(&scene)
			}
			e := decodetest.Read(t, editPulses(t, scene, c.edit))
			if wrong := decodetest.Wrong(scene, e.Sweeps, decodetest.ByIndex); wrong > c.wrong || len(e.Sweeps) < 8*120-30 {
				t.Errorf("%s, %d stations: %d of %d sweeps are wrong; drops %v",
					name, stations+1, wrong, len(e.Sweeps), e.Counts.Drops)
			}
			for i, station := range scene.Stations {
				if e.Known[i].Info != station.Info {
					t.Errorf("%s, %d stations: station %d is %+v, want %+v", name, stations+1, i, e.Known[i].Info, station.Info)
				}
			}
		}
	}
}

func TestNoSweepIsWrongAtTheStartWhateverTheBiasAndBit(t *testing.T) {
	for _, room := range []sim.Scene{sim.Seated(1), sim.TwoStations(1)} {
		scene := decodetest.Lasting(room.Ideal(), 0.4)
		scene.IMU.RateHz = 0
		for bias := 0.0; bias <= 1000; bias += 250 {
			for firstBit := 0; firstBit < 358; firstBit += 5 {
				scene.Light.FlashBiasTicks, scene.Stations[0].FirstBit = bias, firstBit
				e := decodetest.Scene(t, scene)
				if wrong := decodetest.Wrong(scene, e.Sweeps, decodetest.ByIndex); wrong > 0 || len(e.Sweeps) < 22 {
					t.Errorf("%d stations, bias %v, bit %d: %d of %d sweeps are wrong",
						len(scene.Stations), bias, firstBit, wrong, len(e.Sweeps))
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
		scene := decodetest.Lasting(sim.Seated(5).Ideal(), 4)
		scene.Light.Reflections = c.reflections
		e := decodetest.Scene(t, scene)
		hits := 0
		for _, s := range e.Sweeps {
			hits += len(s.Hits)
			if s.DeliveredAt-s.At > c.within {
				t.Fatalf("%s: a sweep came %v after its last hit, want within %v", name, s.DeliveredAt-s.At, c.within)
			}
		}
		if share := float64(hits)/float64(4*len(e.Sweeps)) - 1; math.Abs(share-c.reflections) > 0.05 {
			t.Errorf("%s: %.3f of the hits have a reflection, want %v", name, share, c.reflections)
		}
	}
}

func TestLighthouse2IsNoticed(t *testing.T) {
	for _, version2 := range []bool{false, true} {
		scene := decodetest.Lasting(sim.Seated(1).Ideal(), 2)
		scene.Stations[0].Version2 = version2
		e := decodetest.Scene(t, scene)
		if e.Counts.NoFlashes != version2 || (len(e.Sweeps) == 0) != version2 {
			t.Errorf("version 2 %v: NoFlashes = %v with %d sweeps", version2, e.Counts.NoFlashes, len(e.Sweeps))
		}
	}
}

func TestAFloodOfPulsesIsDroppedAndTrackingGoesOn(t *testing.T) {
	scene := decodetest.Lasting(sim.Seated(1).Ideal(), 2)
	flooded := false
	e := decodetest.Read(t, editPulses(t, scene, func(at time.Duration, p pulse) []pulse {
		if at < time.Second || flooded {
			return []pulse{p}
		}
		flooded = true
		return slices.Repeat([]pulse{p}, 50_000)
	}))
	if n := e.Counts.Drops[device.DropRate]; n < 48_000 || len(e.Sweeps) < 230 ||
		decodetest.Wrong(scene, e.Sweeps, decodetest.ByIndex) > 0 {
		t.Errorf("%d pulses dropped and %d sweeps delivered, want the flood dropped and the rest right", n, len(e.Sweeps))
	}
}

func TestSweepLines(t *testing.T) {
	e := decodetest.Lines(t, "HI 1 24000000 vrduino", "SW 24000000 1 0 100000 - 50000 - 70000", "SW 24200000 1 1 50000.5")
	want := []sensor.Hit{
		{At: time.Second + 4166666, Diode: 0, AngleRad: 0},
		{At: time.Second + 2083333, Diode: 2, AngleRad: math.Pi / 4},
	}
	near := func(a, b sensor.Hit) bool {
		return a.At == b.At && a.Diode == b.Diode && math.Abs(a.AngleRad-b.AngleRad) < 1e-12
	}
	if s := e.Sweeps[0]; s.Station != 1 || s.At != want[0].At || !slices.EqualFunc(s.Hits, want, near) ||
		e.Counts.Drops[device.DropUnknownDiode] != 1 {
		t.Errorf("sweep = %+v with drops %v, want hits %+v and one unknown diode", s, e.Counts.Drops, want)
	}
	if got := e.Sweeps[1].Hits[0].AngleRad; math.Abs(got+math.Pi/4-math.Pi/400000) > 1e-12 {
		t.Errorf("vertical angle = %v, want half a tick above -45°", got)
	}
}

func TestHitsOutsideTheFieldOfViewAreDropped(t *testing.T) {
	e := decodetest.Lines(t, "SW 0 0 1 18000 55000 345000 382000") // -82°, -65°, 65° and 82°
	if hits := e.Sweeps[0].Hits; len(hits) != 2 || hits[0].Diode != 1 || e.Counts.Drops[device.DropStrayPulse] != 2 {
		t.Errorf("hits %+v and drops %v, want the middle two", hits, e.Counts.Drops)
	}
}
