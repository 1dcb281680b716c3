package doctor_test

import (
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/doctor"
	"trackd/internal/doctor/checkup"
	"trackd/internal/fusion"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/track"
)

// examined runs the whole doctor command, with the estimator behind it.
func examined(t *testing.T, scene sim.Scene, length time.Duration, room *track.Room) *checkup.Result {
	t.Helper()
	scene.Duration = length
	return examinedStream(t, sim.New(scene), room)
}

func examinedStream(t *testing.T, stream io.Reader, room *track.Room) *checkup.Result {
	t.Helper()
	reader, err := recording.NewReader(stream, "scene")
	if err != nil {
		t.Fatal(err)
	}
	result, err := checkup.File(t.Context(), reader, track.Options{Fusion: fusion.DefaultOptions(), Room: room}, 0)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func everFound(r *checkup.Result) []doctor.Fault {
	list := faults(&r.Report)
	for _, e := range r.Episodes {
		list = append(list, e.Fault)
	}
	return list
}

func TestAFailingSourceIsNamedAndNoOtherIsBlamed(t *testing.T) {
	for name, c := range map[string]struct {
		during sim.Span
		want   doctor.Fault
		says   string
	}{
		"imu-zeros":        {sim.Since(8), doctor.StuckIMU, "The IMU"},
		"imu-frozen":       {sim.Seconds(8, 11), doctor.StuckIMU, "The IMU"},
		"dead-gyro":        {sim.Always(), doctor.StuckIMU, "The gyro"},
		"dead-accel":       {sim.Since(8), doctor.StuckIMU, "The accelerometer"},
		"frozen-axis":      {sim.Seconds(8, 11), doctor.FrozenAxis, "station 0's"},
		"unsteady-station": {sim.Since(8), doctor.UnsteadyStation, "station 0's"},
		"displaced-diode":  {sim.Since(8), doctor.BadDiode, "diode "},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scene, err := sim.Seated(1).With(name, c.during)
			if err != nil {
				t.Fatal(err)
			}
			r := examined(t, scene, 14*time.Second, nil)
			found := everFound(r)
			if !slices.Equal(found, []doctor.Fault{c.want}) || !strings.Contains(r.Verdict(), c.says) {
				t.Errorf("found %v, want %s alone, with %q:\n%s", found, c.want, c.says, r.Text())
			}
		})
	}
}

func TestARotorThatStoppedForAWhileIsInTheVerdict(t *testing.T) {
	scene, err := sim.Seated(1).With("dead-rotor", sim.Seconds(8, 11))
	if err != nil {
		t.Fatal(err)
	}
	r := examined(t, scene, 25*time.Second, nil)
	if !r.Healthy() || !strings.Contains(r.Verdict(), "Warning (missing-axis)") {
		t.Errorf("want a warning of it:\n%s", r.Text())
	}
}

func TestAQuickSwingIsNotNoise(t *testing.T) {
	r := examined(t, sim.Hand(133).InAnotherRoom(133, true), 40*time.Second, nil)
	if slices.Contains(everFound(r), doctor.NoisyLight) {
		t.Errorf("want no noisy light:\n%s", r.Text())
	}
}

func TestAStationHungUpsideDownIsNoFaultOfTheIMU(t *testing.T) {
	room := track.NewRoom(nil)
	examined(t, sim.Seated(1), 12*time.Second, room)
	scene, err := sim.Seated(1).OnDay(2).With("upside-down", sim.Always())
	if err != nil {
		t.Fatal(err)
	}
	if r := examined(t, scene, 8*time.Second, room.Remembered()); len(everFound(r)) > 0 {
		t.Errorf("want no finding:\n%s", r.Text())
	}
}

func TestAPoorOutcomeIsNeverNoFault(t *testing.T) {
	text := render(t, sim.Seated(1), 12*time.Second)
	for name, c := range map[string]struct {
		spoil func(s *inspect.Status, now time.Duration)
		want  []doctor.Fault
	}{
		"large innovations": {func(s *inspect.Status, _ time.Duration) { s.NoiseRatio = 10 }, []doctor.Fault{doctor.PoorFit}},
		"absurd biases": {func(s *inspect.Status, _ time.Duration) {
			s.Implausibility = 9
		}, []doctor.Fault{doctor.IMUContradicts}},
		"a learned bias": {func(s *inspect.Status, _ time.Duration) {
			s.AccelBiasMPerS2.X = 2.2
		}, []doctor.Fault{doctor.AccelBias}},
		"one under an unconfirmed station": {func(s *inspect.Status, _ time.Duration) {
			s.AccelBiasMPerS2.X, s.Stations[0].Placed, s.Stations[0].Assumed = 2.2, true, true
		}, nil},
		"a sound one": {func(s *inspect.Status, _ time.Duration) { s.AccelBiasMPerS2.X = 1.6 }, nil},
		"a learned gain": {func(s *inspect.Status, _ time.Duration) {
			s.GyroGain = geom.Vec{X: 0.2, Y: 0.2, Z: 0.2}
		}, []doctor.Fault{doctor.GyroScale}},
		"a sound gain": {func(s *inspect.Status, _ time.Duration) { s.GyroGain = geom.Vec{X: 0.03, Y: 0.03, Z: 0.03} }, nil},
		"a sway": {func(s *inspect.Status, _ time.Duration) {
			s.Stations[0].SwayRad = 3e-3
		}, []doctor.Fault{doctor.UnsteadyStation}},
		"a firm station's": {func(s *inspect.Status, _ time.Duration) { s.Stations[0].SwayRad = 9e-4 }, nil},
		"an unseen one's":  {func(s *inspect.Status, _ time.Duration) { s.Stations[1].SwayRad = 3e-3 }, nil},
		"an IMU dropped over a sway": {func(s *inspect.Status, now time.Duration) {
			s.Trust.Gyro = inspect.Inconsistent
			if now < 7*time.Second {
				s.Trust.Gyro, s.Stations[0].SwayRad = inspect.Trusted, 3e-3
			}
		}, []doctor.Fault{doctor.UnsteadyStation}},
		"an IMU dropped": {func(s *inspect.Status, _ time.Duration) {
			s.Trust.Gyro, s.Trust.Accelerometer = inspect.Inconsistent, inspect.Inconsistent
		}, []doctor.Fault{doctor.IMUContradicts}},
		"lost half the time": {halfTheTime(nav.Uncertain), []doctor.Fault{doctor.OftenLost}},
		"dark half the time": {halfTheTime(nav.NoLight), nil},
		"a bad moment": {func(s *inspect.Status, now time.Duration) {
			if now/(500*time.Millisecond) == 10 {
				s.NoiseRatio, s.Implausibility, s.Trust.Diodes[1], s.Estimate.Reason = 10, 9, inspect.Inconsistent, nav.Contradicted
			}
		}, nil},
	} {
		clinic := newClinic()
		clinic.state, clinic.spoil = nav.Tracking, c.spoil
		if got := faults(clinic.feed(text).summary()); !slices.Equal(got, c.want) || !slices.Equal(clinic.everFound, c.want) {
			t.Errorf("%s: found %v in the end and %v on the way, want %v", name, got, clinic.everFound, c.want)
		}
	}
}

func halfTheTime(reason nav.Reason) func(*inspect.Status, time.Duration) {
	return func(s *inspect.Status, now time.Duration) {
		s.Estimate.Settled = true
		if now%time.Second < 500*time.Millisecond {
			s.Estimate.Reason = reason
		}
	}
}

func TestAnAxisIsFrozenOnlyWhileItIsHeard(t *testing.T) {
	scene := spoiled(t, sim.Far(1), "frozen-axis", sim.Since(2))
	axis := scene.Stations[0].Faults[0].Axis
	for darkS, want := range map[float64]bool{2.5: false, 5: true} {
		cover(sim.Since(darkS))(&scene)
		c := newClinic()
		c.spoil = func(s *inspect.Status, _ time.Duration) { s.Trust.Axes[0][axis] = inspect.Stuck }
		if got := c.feed(render(t, scene, 6*time.Second)).summary().Has(doctor.FrozenAxis); got != want {
			t.Errorf("dark from %v s: found frozen %v, want %v", darkS, got, want)
		}
	}
}
