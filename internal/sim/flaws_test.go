package sim

import (
	"bytes"
	"math"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// rows returns the numbers of each line with that tag, with the tick as seconds of the run.
func rows(scene Scene, lengthS float64, tag string) (all [][]float64) {
	scene.Duration, scene.Wire.StartTick = duration(lengthS), 1000
	run := New(scene)
	for line, ok := run.Next(); ok; line, ok = run.Next() {
		fields := strings.Fields(string(line.Text))
		if fields[0] != tag {
			continue
		}
		row := make([]float64, len(fields)-1)
		for i := range row {
			row[i], _ = strconv.ParseFloat(fields[i+1], 64) // A dash is zero.
		}
		row[0] = (row[0] - 1000) / scene.Wire.ClockHz
		all = append(all, row)
	}
	return all
}

func faulty(t *testing.T, scene Scene, fault string, during Span) Scene {
	t.Helper()
	scene, err := scene.With(fault, during)
	if err != nil {
		t.Fatal(err)
	}
	return scene
}

func TestEachFlawIsOnAndReachesTheStream(t *testing.T) {
	const length = 500 * time.Millisecond
	usual := render(t, Hand(1), length)
	for name, mend := range map[string]func(*Scene){
		"gyro cross-axis":  func(s *Scene) { s.IMU.Gyro.CrossAxis = geom.Mat{} },
		"accel cross-axis": func(s *Scene) { s.IMU.Accel.CrossAxis = geom.Mat{} },
		"gyro warm-up":     func(s *Scene) { s.IMU.Gyro.WarmUp = geom.Vec{} },
		"accel warm-up":    func(s *Scene) { s.IMU.Accel.WarmUp = geom.Vec{} },
		"gyro by force":    func(s *Scene) { s.IMU.Gyro.ByForce = geom.Mat{} },
		"late stamps":      func(s *Scene) { s.IMU.Late = 0 },
		"diodes' places":   func(s *Scene) { s.Diodes.ErrorM = 0 },
		"diodes' delays":   func(s *Scene) { s.Light.DelayTicks = 0 },
		"tails":            func(s *Scene) { s.Light.Tail = 0 },
		"rotors' offsets":  func(s *Scene) { s.Stations[0].Optics = s.Stations[0].Info.Optics },
		"ripple":           func(s *Scene) { s.Stations[0].Ripple = [2][3]Harmonic{} },
	} {
		scene := Hand(1)
		mend(&scene)
		if bytes.Equal(render(t, scene, length), usual) {
			t.Errorf("%s: taking it out changes nothing", name)
		}
	}
}

func TestASensorFollowsItsEquation(t *testing.T) {
	s := Sensor{
		Scale: geom.Vec{X: 0.1}, CrossAxis: geom.Mat{Y: geom.Vec{X: 0.2}}, ByForce: geom.Mat{Z: geom.Vec{Y: 0.01}},
		Bias: geom.Vec{X: 1}, WarmUp: geom.Vec{Z: 1}, Range: 8,
	}
	got := s.measure(geom.Vec{X: 2}, geom.Vec{Y: 10}, 60, newRandom(1, 1))
	want := geom.Vec{X: 3.2, Y: 0.4, Z: 1.1 - 1/math.E}
	if got.Sub(want).Norm() > 3e-4 {
		t.Errorf("it reads %v, want %v", got, want)
	}
}

func TestAHummingBoardIsSampledAsByTheFirmware(t *testing.T) {
	var steps, forces []float64
	samples := rows(StillVibration(1), 4, "IM")
	for i, row := range samples[1:] {
		steps, forces = append(steps, row[0]-samples[i][0]), append(forces, row[4]/1e3)
	}
	periodS, jitterS := stat.MeanStdDev(steps, nil)
	noise := stat.StdDev(forces, nil)
	if math.Abs(1/periodS-501) > 1 || math.Abs(jitterS-3e-4/math.Sqrt(6)) > 1e-5 || math.Abs(noise-0.11) > 0.005 {
		t.Errorf("%.1f Hz, %.3f ms of jitter and %.3f m/s² of noise; want 501, 0.122 and 0.11", 1/periodS, 1e3*jitterS, noise)
	}
}

// The figures are those of the reference recordings of the same names.
func TestMotionsAreAsHardAsTheReferences(t *testing.T) {
	for name, want := range map[string]struct{ mPerS, gs, degPerS float64 }{
		"room": {0.54, 0.16, 14.6}, "far": {0.26, 0.1, 32}, "hand": {1.78, 2.2, 382}, "away": {0.2, 0.1, 61},
	} {
		var speed, accel, rate []float64
		for seed := range uint64(8) {
			scene, _ := Named(name, seed)
			for p, at := newPath(scene.Motion), 0.0; at < 40; at += 0.07 {
				s := p.at(at)
				speed, accel = append(speed, s.VelocityMPerS.Norm()), append(accel, s.AccelMPerS2.Norm()/board.GravityMPerS2)
				rate = append(rate, s.AngularRadPerS.Norm()/geom.Degree)
			}
		}
		for wantRMS, values := range map[float64][]float64{want.mPerS: speed, want.gs: accel, want.degPerS: rate} {
			if got := math.Sqrt(stat.MomentAbout(2, values, 0, nil)); math.Abs(got/wantRMS-1) > 0.25 {
				t.Errorf("%s: an RMS of %.3g, want about %g", name, got, wantRMS)
			}
		}
	}
}

func TestAnotherDayOrSceneKeepsTheParts(t *testing.T) {
	first := Seated(5)
	parts := func(s Scene) []any {
		station := s.Stations[0]
		station.FirstBit, s.IMU.Gyro.Bias, s.IMU.Accel.Bias = 0, geom.Vec{}, geom.Vec{}
		return []any{s.IMU, s.TrueDiodesM(), newLighting(&s, nil).amplifiers, station}
	}
	others := map[string]Scene{"day 2": first.OnDay(2), "hand": Hand(5), "room on day 3": Room(5).OnDay(3)}
	for name, other := range others {
		if !reflect.DeepEqual(parts(first), parts(other)) {
			t.Errorf("%s has other parts", name)
		}
	}
	moved := func(s Scene) geom.Vec { return newPath(s.Motion).at(9).VelocityMPerS }
	if second := first.OnDay(2); moved(first) == moved(second) || first.Seed == second.Seed {
		t.Error("day 2 has the same motion or noise")
	}
}

func TestEveryFaultShowsInItsSpanAndSparesTheSceneItCameFrom(t *testing.T) {
	const length = time.Second
	healthy := TwoStations(1)
	healthy.Motion.Rests, healthy.Motion.SwayRad.Y = nil, 0.05
	want := render(t, healthy, length)
	for _, fault := range Faults() {
		got := render(t, faulty(t, healthy, fault.Name, Seconds(0.5, 0.8)), length)
		if bytes.Equal(got, want) {
			t.Errorf("%s changes nothing", fault.Name)
		}
		if early := len(want) / 3; !fault.AtStart && !bytes.Equal(got[:early], want[:early]) {
			t.Errorf("%s shows before its span", fault.Name)
		}
	}
	if !bytes.Equal(render(t, healthy, length), want) {
		t.Error("a fault changed the scene that it was added to")
	}
}

func TestFaultsOfTheLightComeAndGo(t *testing.T) {
	hit := func(widthTicks float64) bool { return widthTicks < 2000 }
	flash := func(widthTicks float64) bool { return widthTicks > 2000 && widthTicks < 7000 }
	for fault, c := range map[string]struct {
		counted func(widthTicks float64) bool
		times   float64
	}{
		"neighbour": {flash, 2}, "strobe": {flash, 2}, "echo": {hit, 2}, "inverted": {hit, 0},
		"dead-rotor": {hit, 0.5}, "absent": {flash, 0}, "suspend": {flash, 0},
	} {
		var counts [3]float64
		for _, row := range rows(faulty(t, Seated(2), fault, Seconds(1, 2)), 3, "PU") {
			if c.counted(row[2]) {
				counts[int(row[0])]++
			}
		}
		if math.Abs(counts[1]-480*c.times) > 10 || math.Abs(counts[0]-480) > 10 || math.Abs(counts[2]-480) > 10 {
			t.Errorf("%s: %v pulses before, during and after; want %v times 480 during", fault, counts, c.times)
		}
	}
}

func TestFaultsOfARotorMoveItsAngles(t *testing.T) {
	scene := Far(1)
	scene.Wire.Format = SweepLines
	anglesRad := func(faults ...RotorFault) (all []float64) {
		scene.Stations[0].Faults = faults
		for _, row := range rows(scene, 1, "SW") {
			if row[2] == 1 {
				all = append(all, row[3]*tickS*rotorRadPerS-math.Pi/2)
			}
		}
		return all
	}
	sound, toggled := anglesRad(), 0
	for i, got := range anglesRad(RotorFault{Always(), 1, TogglingRotor, 0.008, 0}) {
		if math.Abs(got-sound[i]-0.008) < 5e-4 {
			toggled++
		}
	}
	frozen := anglesRad(RotorFault{Always(), 1, FrozenRotor, 0, 0})
	stray := anglesRad(RotorFault{Always(), 1, StrayRotor, 1.3, 0})
	if toggled < 20 || toggled > 40 || stat.StdDev(frozen, nil) > 1e-4 || stat.StdDev(sound, nil) < 1e-3 ||
		math.Abs(stat.Mean(stray, nil)-1.3) > 0.01 {
		t.Errorf("%d of 60 sweeps toggled; frozen: %v; stray: %v", toggled, frozen, stray)
	}
}

func TestOverlappingPulsesAreOne(t *testing.T) {
	s := newSensors(new(Seated(1)))
	s.receive([]pulse{{0, 3, 1}, {1, 1, 1}, {0, 1, 2.5}, {0, 9, 2}})
	if got, want := s.endedBy(10), []pulse{{0, 1, 3}, {1, 1, 1}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheHostsClockStandsStillInASuspend(t *testing.T) {
	scene := faulty(t, Seated(1), "suspend", Seconds(1, 3))
	scene.Duration = 4 * time.Second
	var last time.Duration
	run := New(scene)
	for line, ok := run.Next(); ok; line, ok = run.Next() {
		last = line.Arrival
	}
	if (last - 2*time.Second).Abs() > 20*time.Millisecond {
		t.Errorf("the last line arrives at %v, want 2s", last)
	}
}

func TestFourStationsKeepTheirOwnBeats(t *testing.T) {
	scene := FourStations(1)
	scene.Motion.SwayRad = geom.Vec{}
	hits := map[int]float64{}
	for _, row := range rows(scene, 2, "L2") {
		for i := range scene.Stations {
			if s := &scene.Stations[i]; s.Info.Channel == int(row[2]) {
				hits[i]++
				if turns := (row[0] - row[3]/24e6 - s.Lag.Seconds()) / s.turnS(); math.Abs(turns-math.Round(turns)) > 2e-3 {
					t.Fatalf("channel %v: a rotor's zero comes after %v turns", row[2], turns)
				}
			}
		}
	}
	if want := 2 * 2 * 4 / scene.Stations[0].turnS(); math.Abs(hits[0]-want) > 8 || len(hits) < 3 {
		t.Errorf("hits by station: %v; want %.0f of the first, and three or more in view", hits, want)
	}
}
