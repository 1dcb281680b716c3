package doctor_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/doctor"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func spoiled(t *testing.T, scene sim.Scene, fault string, during sim.Span) sim.Scene {
	t.Helper()
	scene, err := scene.With(fault, during)
	if err != nil {
		t.Fatal(err)
	}
	return scene
}

// beyondSight leaves out the light that a moving board loses.
func beyondSight(found []doctor.Fault) []doctor.Fault {
	return slices.DeleteFunc(found, func(f doctor.Fault) bool {
		return f == doctor.NoLight || f == doctor.CoveredDiode || f == doctor.TooFewDiodes
	})
}

func TestTheStreamAloneShowsWhatIsWrongWithARoom(t *testing.T) {
	for _, c := range []struct {
		scene func(uint64) sim.Scene
		fault string
		want  doctor.Fault
	}{
		{sim.Drone, "propellers", doctor.Vibration},
		{sim.Seated, "glossy", doctor.Reflections},
		{sim.Seated, "mirror-blocked", doctor.Reflections},
		{sim.Still, "wobble", doctor.UnsteadyStation},
		{sim.Still, "imu-frozen", doctor.StuckIMU},
		{sim.Still, "unsteady-station", doctor.UnsteadyStation},
		{sim.TwoStations, "bad-station", doctor.UnsteadyStation},
		{sim.Seated, "noisy-diode", doctor.NoisyLight},
		{sim.Hand, "clipping", doctor.Clipping},
		{sim.Seated, "stalls", doctor.LostLines},
	} {
		for seed := range uint64(3) {
			text := render(t, spoiled(t, c.scene(seed), c.fault, sim.Since(1)), 14*time.Second)
			if found := beyondSight(newClinic().feed(text).everFound); !slices.Equal(found, []doctor.Fault{c.want}) {
				t.Errorf("%s, seed %d: found %v, want %s alone", c.fault, seed, found, c.want)
			}
		}
	}
}

func TestTheFiltersMeasuresNameASwayAndAGain(t *testing.T) {
	for _, c := range []struct {
		scene func(uint64) sim.Scene
		fault string
		want  doctor.Fault
	}{
		{func(seed uint64) sim.Scene { return sim.Hand(seed).InAnotherRoom(seed, true) }, "bad-station",
			doctor.UnsteadyStation},
		{sim.Seated, "gyro-scale", doctor.GyroScale},
	} {
		for seed := range uint64(3) {
			r := examined(t, spoiled(t, c.scene(seed), c.fault, sim.Since(1)), 14*time.Second, nil)
			if !slices.Equal(faults(&r.Report), []doctor.Fault{c.want}) {
				t.Errorf("%s, seed %d: want %s alone:\n%s", c.fault, seed, c.want, r.Text())
			}
		}
	}
}

func TestAGyroOfAnotherRangeIsNamed(t *testing.T) {
	for _, gain := range []float64{0.5, 0.8, 1.2, 2} {
		for seed := range uint64(3) {
			scene := sim.Seated(seed)
			scene.IMU.Gyro.Scale = geom.Vec{X: 1, Y: 1, Z: 1}.Scale(gain - 1)
			r := examined(t, scene, 12*time.Second, nil)
			if !slices.Equal(faults(&r.Report), []doctor.Fault{doctor.GyroScale}) {
				t.Errorf("gain %v, seed %d: want gyro-scale alone:\n%s", gain, seed, r.Text())
			}
		}
	}
}

// The slowest sways are found only at rest, since a head moves as much at their frequency.
func TestASwayOfAMilliradianAtThreeHertzShowsThroughAHeadsMotion(t *testing.T) {
	for seed := range uint64(4) {
		scene := spoiled(t, sim.Far(seed), "wobble", sim.Since(1))
		sway := &scene.Stations[0].Sways[0]
		sway.Hertz, sway.TurnRad, sway.StandM = 3, sway.TurnRad.Unit().Scale(0.001), 0
		sway.Decay = time.Minute
		found := newClinic().feed(render(t, scene, 6*time.Second)).everFound
		if !slices.Contains(found, doctor.UnsteadyStation) {
			t.Errorf("seed %d: found %v", seed, found)
		}
	}
}

func TestSoundBoardsAndStationsAreNotBlamed(t *testing.T) {
	with := func(draw func(uint64) sim.Scene, fault string, during sim.Span) func(uint64) sim.Scene {
		return func(seed uint64) sim.Scene { return spoiled(t, draw(seed), fault, during) }
	}
	for name, draw := range map[string]func(uint64) sim.Scene{
		"a robot":           sim.Robot,
		"far and still":     sim.Distant,
		"a desk that hums":  sim.StillVibration,
		"a walk":            sim.Room,
		"a swing, at 30 Hz": func(seed uint64) sim.Scene { return sim.Hand(seed).InAnotherRoom(seed, true) },
		"a power cut":       with(sim.Seated, "power-cycle", sim.Seconds(7, 10)),
		"a pair's":          with(sim.TwoStations, "power-cycle", sim.Seconds(7, 10)),
	} {
		for seed := range uint64(4) {
			if found := beyondSight(newClinic().feed(render(t, draw(seed), 18*time.Second)).everFound); len(found) > 0 {
				t.Errorf("%s, seed %d: found %v", name, seed, found)
			}
		}
	}
}

func TestAnotherStationInPlaceOfOursIsForeignOnceItHasSaidSo(t *testing.T) {
	scene := spoiled(t, sim.Seated(1), "power-cycle", sim.Seconds(7, 8))
	scene.Stations[1].Info.ID++
	for lengthS, want := range map[int]doctor.Fault{12: doctor.Starting, 17: doctor.ForeignStation} {
		got := newClinic().feed(render(t, scene, time.Duration(lengthS)*time.Second)).recent.Reason
		if got.Fault != want {
			t.Errorf("after %d s: reason %+v, want %s", lengthS, got, want)
		}
	}
}

func TestANeighbourWhoseFlashesRunIntoOursIsNoMirror(t *testing.T) {
	for seed := range uint64(4) {
		r := examined(t, spoiled(t, sim.Seated(seed), "neighbour", sim.Seconds(6, 10)), 12*time.Second, nil)
		if found := everFound(r); !slices.Contains(found, doctor.ForeignStation) || slices.Contains(found, doctor.TooClose) {
			t.Errorf("seed %d: found %v", seed, found)
		}
	}
}

func TestCrossedWiresAreAFaultUntilTheyAreCorrectedFor(t *testing.T) {
	crossed := sim.Seated(1)
	crossed.Diodes.Crossed = [2]int{1, 3}
	noIMU := crossed
	noIMU.IMU.RateHz = 0
	mirrored := spoiled(t, sim.Seated(1), "mirror-blocked", sim.Always())
	mirrored.Stations[0].Shaded = []sim.Span{sim.Always()}
	for name, c := range map[string]struct {
		scene   sim.Scene
		healthy bool
		says    string
	}{
		"crossed":     {crossed, true, "Warning (diode-order) Diodes 1 and 3 have each other's wires. trackd has corrected"},
		"with no IMU": {noIMU, false, "Fault (diode-order) The diodes appear in the wrong order: probably diodes 1 and 3,"},
		"in a mirror": {mirrored, false, "Fault (reflections) The diodes appear reversed"},
	} {
		r := examined(t, c.scene, 10*time.Second, nil)
		if r.Healthy() != c.healthy || !strings.HasPrefix(strings.Join(strings.Fields(r.Verdict()), " "), c.says) {
			t.Errorf("%s: want %q, got\n%s", name, c.says, r.Text())
		}
		if slices.Contains(everFound(r), doctor.IMUAxes) {
			t.Errorf("%s: the IMU was blamed:\n%s", name, r.Text())
		}
	}
}

func TestTheRangesAtWhichAnIMUClipsAreMeasured(t *testing.T) {
	scene := sim.Hand(1)
	scene.IMU.Gyro.Range, scene.IMU.Accel.Range = 250*geom.Degree, 19.6
	got := newClinic().feed(render(t, scene, 8*time.Second)).summary().Verdict()
	if !strings.Contains(strings.Join(strings.Fields(got), " "), "gyro at 250 deg/s and the accelerometer at 2.0 g") {
		t.Errorf("want both ranges, got\n%s", got)
	}
}

func TestTheEstimatorsSuspectsAreSparedWhenTheStreamShowsTheCause(t *testing.T) {
	blameAll := func(s *inspect.Status, _ time.Duration) {
		s.Trust.Gyro, s.Trust.Diodes[1], s.Trust.Axes[0][0] = inspect.Inconsistent, inspect.Inconsistent, inspect.Stuck
		s.Stations[0].SwayRad = 3e-3
	}
	for fault, want := range map[string]doctor.Fault{
		"glossy": doctor.Reflections, "propellers": doctor.Vibration, "unsteady-station": doctor.UnsteadyStation,
	} {
		c := newClinic()
		c.state, c.spoil = nav.Tracking, blameAll
		c.feed(render(t, spoiled(t, sim.Far(1), fault, sim.Always()), 8*time.Second))
		if got := faults(c.summary()); !slices.Equal(got, []doctor.Fault{want}) {
			t.Errorf("%s: found %v, want %s alone", fault, got, want)
		}
	}
}

func TestTheReferenceRoomsGetTheirVerdicts(t *testing.T) {
	for name, want := range map[string][]doctor.Fault{
		"rooms/glossy": {doctor.Reflections}, "rooms/stalls": {doctor.LostLines},
		"rooms/mirror-blocked": {doctor.Reflections}, "rooms/propellers": {doctor.Vibration},
		"rooms/wobble": {doctor.UnsteadyStation}, "rooms/power-cycle": nil, "rooms/robot": nil,
		"wand/bad-station": {doctor.UnsteadyStation}, "wand/unsteady-station": {doctor.UnsteadyStation},
		"wand/run-a": nil, "wand/run-b": nil, "wand/run-c": nil, "wand/run-d": nil, "wand/late-level": nil,
		"wand/fast-tracker": nil, "lighthouse2/flight": nil, "lighthouse2/headset": {doctor.Clipping},
		"libsurvive/tracker-fast.converted": {doctor.Clipping},
	} {
		text := testkit.ReadFile(t, testkit.Shared(t, "data/"+name+".trk.gz"))
		if found := beyondSight(everFound(examinedStream(t, bytes.NewReader(text), nil))); !slices.Equal(found, want) {
			t.Errorf("%s: found %v, want %v", name, found, want)
		}
	}
}

func TestAnAccelerometerThatJumpsAtRestIsToldFromATilt(t *testing.T) {
	for seed := range uint64(6) {
		jumps := spoiled(t, sim.Distant(seed), "accel-bias", sim.Since(3))
		found := newClinic().feed(render(t, jumps, 5*time.Second)).everFound
		if !slices.Equal(found, []doctor.Fault{doctor.AccelBias}) {
			t.Errorf("seed %d: found %v", seed, found)
		}
		moved := sim.Far(seed)
		moved.Motion.Rests = []sim.Span{sim.Seconds(0, 3), sim.Since(4)}
		if found := newClinic().feed(render(t, moved, 8*time.Second)).everFound; found != nil {
			t.Errorf("seed %d, put down at another tilt: found %v", seed, found)
		}
	}
}
