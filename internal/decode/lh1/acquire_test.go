package lh1_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"trackd/internal/sim"
	"trackd/internal/testkit/decodetest"
)

func withFault(tb testing.TB, scene sim.Scene, fault string, during sim.Span) sim.Scene {
	tb.Helper()
	scene.IMU.RateHz = 100
	scene, err := scene.With(fault, during)
	if err != nil {
		tb.Fatal(err)
	}
	return scene
}

// trueSweeps counts the sweeps in which three diodes have a true hit.
func trueSweeps(scene sim.Scene, sweeps []decodetest.Sweep) (n int) {
	const toleranceRad = 1.5e-3 // a flash timed 190 ticks out
	run, diodes := sim.New(scene), scene.TrueDiodesM()
	for _, s := range sweeps {
		station, right := &scene.Stations[s.Station], 0
		for _, hit := range s.Hits {
			p := station.WorldFromStation.Inverse().Apply(run.Truth(hit.At).WorldFromBoard.Apply(diodes[hit.Diode]))
			if want, _ := station.Optics.Angle(s.Axis, p); math.Abs(hit.AngleRad-want) < toleranceRad {
				right++
			}
		}
		if right >= 3 {
			n++
		}
	}
	return n
}

// expectOurs checks that the first stations of a scene, and no others, were
// announced, and that nearly all of their sweeps came through.
func expectOurs(t *testing.T, name string, scene sim.Scene, ours int, e *decodetest.Events, share float64) {
	t.Helper()
	for _, s := range e.Heard() {
		if s.Index >= ours || s.Info != scene.Stations[s.Index].Info {
			t.Errorf("%s: station %d was announced with id %d", name, s.Index, s.Info.ID)
		}
	}
	right, all := trueSweeps(scene, e.Sweeps), 120*scene.Duration.Seconds()
	if float64(right) < share*all || len(e.Heard()) != ours {
		t.Errorf("%s: %d of %.0f sweeps are right, of %d delivered; %d stations heard",
			name, right, all, len(e.Sweeps), len(e.Heard()))
	}
}

func steady(scene sim.Scene, seconds float64) sim.Scene {
	scene.Motion.SwayRad = scene.Motion.SwayRad.Scale(0.2) // keeps every station in view
	return decodetest.Lasting(scene.Ideal(), seconds)
}

func TestOurBeatIsHeldWhileANeighbourSlidesThrough(t *testing.T) {
	for i, ppm := range []float64{20, -20, 4, -4, 60, -60, 10, -10, 300, -300} {
		for parity := range 2 {
			scene := withFault(t, steady(sim.Seated(uint64(2*i+parity)), 20), "neighbour", sim.Since(4))
			const crossingS = 11
			scene.Stations[1].SlowPPM = ppm
			scene.Stations[1].Lag = time.Duration(float64(1+parity)*400008/48e6*1e9 - ppm*crossingS*1e3)
			name, e := fmt.Sprintf("%v ppm, parity %d", ppm, parity), decodetest.Scene(t, scene)
			expectOurs(t, name, scene, 1, e, 0.95)
			if overlapS := 125 / math.Abs(ppm); overlapS < 8 && e.Counts.ForeignFlashes < 60 || e.Counts.LampFlashes > 14 {
				t.Errorf("%s: %d flashes of a station and %d of a lamp", name, e.Counts.ForeignFlashes, e.Counts.LampFlashes)
			}
		}
	}
}

func TestANeighbourIsNoPartnerOfAPair(t *testing.T) {
	for seed := range uint64(4) {
		scene := withFault(t, steady(sim.TwoStations(seed), 20), "neighbour", sim.Since(4))
		scene.Stations[2].SlowPPM *= 3 // past both flashes
		expectOurs(t, fmt.Sprint("seed ", seed), scene, 2, decodetest.Scene(t, scene), 0.95)
	}
}

func TestAStrobeIsNeverAStation(t *testing.T) {
	for i, hz := range []float64{120.04, 119.96, 120.004, 119.996, 120.5, 100, 60.02, 240.1, 30, 360.3} {
		for _, fromS := range []float64{0, 2} {
			scene := steady(sim.Seated(uint64(i)), 14)
			scene.IMU.RateHz, scene.Light.Strobes = 100, []sim.Strobe{
				{Span: sim.Since(fromS), RateHz: hz, WidthTicks: 3000 + 350*float64(i)},
			}
			name, e := fmt.Sprintf("%v Hz from %v s", hz, fromS), decodetest.Scene(t, scene)
			// A slow one covers our hits for seconds. If it begins inside our flash, it takes as long to tell them apart.
			share, slow := 0.9, math.Abs(hz-120) < 0.01
			if slow {
				share = 0.8
			}
			expectOurs(t, name, scene, 1, e, share)
			if e.Counts.LampFlashes < 60 || e.Counts.ForeignFlashes >= 60 && (!slow || fromS > 0) {
				t.Errorf("%s: %d flashes of a lamp and %d of a station", name, e.Counts.LampFlashes, e.Counts.ForeignFlashes)
			}
			scene.Stations[0].Hidden = []sim.Span{sim.Always()}
			e = decodetest.Scene(t, decodetest.Lasting(scene, 4), scene.Stations[0].Info)
			if len(e.Stations)+len(e.Sweeps) > 0 {
				t.Errorf("%s, alone: %d station events and %d sweeps", name, len(e.Stations), len(e.Sweeps))
			}
		}
	}
}

// apart returns a scene with a neighbour whose flashes keep clear of ours.
func apart(t *testing.T, seconds float64, during sim.Span) sim.Scene {
	scene := withFault(t, steady(sim.Seated(1), seconds), "neighbour", during)
	scene.Stations[1].Lag, scene.Stations[1].SlowPPM = -700*time.Microsecond+time.Second/120, -1
	return scene
}

func TestANeighbourGetsOurPlaceOnlyAfterHalfAMinute(t *testing.T) {
	scene := apart(t, 38, sim.Since(5))
	scene.Stations[0].Hidden = []sim.Span{sim.Since(4)}
	e := decodetest.Scene(t, scene)
	darkAt := scene.Start() + 4100*time.Millisecond
	first := slices.IndexFunc(e.Sweeps, func(s decodetest.Sweep) bool { return s.At > darkAt })
	if first < 0 || e.Sweeps[first].At < scene.Start()+33*time.Second ||
		e.Sweeps[first].Known.Info != scene.Stations[1].Info {
		t.Errorf("sweep %d of %d is the first after ours went dark; stations %+v", first, len(e.Sweeps), e.Stations)
	}
}

func TestHitsAreANeighboursWhereOnlyItsFlashArrives(t *testing.T) {
	scene := apart(t, 3, sim.Since(1))
	scene.Stations[0].Hidden = []sim.Span{
		{From: 2 * time.Second, To: 2030 * time.Millisecond, Every: 100 * time.Millisecond},
	}
	if e := decodetest.Scene(t, scene); len(e.Sweeps) < 300 ||
		trueSweeps(scene, e.Sweeps) < len(e.Sweeps)-5 {
		t.Errorf("%d of %d sweeps are ours", trueSweeps(scene, e.Sweeps), len(e.Sweeps))
	}
}

func TestTheRememberedOfTwoStationsIsOurs(t *testing.T) {
	for name, oursFromS := range map[string]float64{"both at once": 0.003, "ours a moment later": 0.5} {
		scene := apart(t, 8, sim.Always())
		scene.Stations[0].Hidden = []sim.Span{sim.Seconds(0, oursFromS)}
		expectOurs(t, name, scene, 1, decodetest.Scene(t, scene, scene.Stations[0].Info), 0.7)
	}
}

func TestAStationWhoseBeatJumpsIsFoundAgain(t *testing.T) {
	for _, jumpTicks := range []int{-100_000, -3000, -1000, -300, 300, 1000, 3000, 100_000} {
		scene := steady(sim.Seated(2), 13)
		scene.Motion.Pace, scene.IMU.RateHz = 0, 0
		e := decodetest.Read(t, editPulses(t, scene, func(at time.Duration, p pulse) []pulse {
			if at > 4007*time.Millisecond {
				p.tick += uint32(jumpTicks)
			}
			return []pulse{p}
		}))
		late := slices.DeleteFunc(e.Sweeps, func(s decodetest.Sweep) bool { return s.At < scene.Start()+11*time.Second })
		if right := trueSweeps(scene, late); right < 235 || len(e.Stations) != 1 {
			t.Errorf("a jump of %d ticks: %d of the last 240 sweeps are right; %d station events",
				jumpTicks, right, len(e.Stations))
		}
	}
}
