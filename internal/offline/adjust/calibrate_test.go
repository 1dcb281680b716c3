package adjust

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/store/calibration"
	"trackd/internal/testkit"
)

// waved returns two stations and a board that is moved as the prompt asks.
func waved(seed uint64) sim.Scene {
	scene := sim.TwoStations(seed).Ideal()
	scene.Duration, scene.Motion.Rests = 20*time.Second, nil
	scene.Motion.SwayM, scene.Motion.SwayRad = geom.Vec{
		X: 0.25,
		Y: 0.2,
		Z: 0.25,
	}, geom.Vec{
		X: 15,
		Y: 20,
		Z: 25,
	}.Scale(geom.Degree)
	return scene
}

func calibrated(t *testing.T, play Source) *Result {
	t.Helper()
	r, err := Calibrate(play, defaults())
	must(t, err)
	return r
}

func baselineM(f *calibration.File) float64 {
	return f.Stations[0].WorldFromStation.Position.Sub(f.Stations[1].WorldFromStation.Position).Norm()
}

func checkNear(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g within %.2g", name, got, want, tolerance)
	}
}

func checkReplay(t *testing.T, f *calibration.File, name string, skip time.Duration, limits string) {
	t.Helper()
	options := defaults()
	options.Calibration = f
	play, truth := reference(t, name)
	got := figures(t, causal(t, play, options), truth, skip)
	t.Log(name, got)
	if got.Check(limits) != nil {
		t.Errorf("%s: %v", name, got.Check(limits))
	}
}

func TestCalibrateTwoSimulatedStations(t *testing.T) {
	slow(t)
	play, _ := reference(t, "simulated/two-stations")
	r := calibrated(t, play)
	checkNear(t, "distance", baselineM(&r.File), 2.510, 0.010)
	checkReplay(t, &r.File, "simulated/two-stations", 8*time.Second, "rms_mm<=3.5 rms_deg<=0.3")
}

func TestCalibrationCarriesOverToRealFlights(t *testing.T) {
	slow(t)
	play, _ := reference(t, "crazyflie/handheld")
	options := defaults()
	options.Calibration = &calibrated(t, play).File
	for name, limits := range map[string]string{
		"crazyflie/kalman-flight": "mean_mm<=3 coverage>=0.95", "crazyflie/fast-flight": "mean_mm<=3.5 coverage>=0.95",
	} {
		play, truth := reference(t, name)
		plain, smoothed := both(t, play, options)
		must(t, figures(t, plain, truth, 0).Check(limits))
		checkBeats(t, plain, smoothed, truth, limits)
	}
}

func TestCalibrationCarriesOverUnderLighthouse2(t *testing.T) {
	slow(t)
	play, truth := reference(t, "lighthouse2/handheld")
	options := defaults()
	options.Calibration = &calibrated(t, play).File
	checkReplay(t, options.Calibration, "lighthouse2/flight", 8*time.Second, "mean_mm<=3.5 coverage>=0.95")

	t.Run("to the deck's bytes, with no IMU", func(t *testing.T) {
		const wraps = 11184811 * time.Microsecond // by which its clock is earlier
		path := testkit.Shared(t, "data/lighthouse2/handheld.deck.bin")
		estimates := causal(t, opening(func() (*recording.Reader, error) { return recording.Open(path) }), options)
		for i := range estimates {
			estimates[i].At += wraps
		}
		must(t, figures(t, estimates, truth, 8*time.Second).Check("mean_mm<=14 coverage>=0.9"))
	})
}

func TestCalibrateFourStations(t *testing.T) {
	slow(t)
	scene := sim.FourStations(1)
	scene.Duration, scene.Motion = 20*time.Second, waved(1).Motion
	r := calibrated(t, playing(scene))
	if len(r.File.Stations) != 4 || len(r.baselines) != 6 {
		t.Fatalf("want four stations and six distances:\n%s", r.Report())
	}
	truthM := func(index int) geom.Vec {
		same := func(s sim.Station) bool { return s.Info.ID == r.File.Stations[index].Info.ID }
		return scene.Stations[slices.IndexFunc(scene.Stations, same)].WorldFromStation.Position
	}
	for _, b := range r.baselines {
		wantM := truthM(b.to).Sub(truthM(b.from)).Norm()
		checkNear(t, "distance",
			r.File.Stations[b.to].WorldFromStation.Position.Sub(r.File.Stations[b.from].WorldFromStation.Position).Norm(), wantM,
			0.004*wantM)
	}
}

func TestCalibrateFindsTheRoomTheBoardAndAnHonestUncertainty(t *testing.T) {
	slow(t)
	const runs = 4
	squares := 0.0
	for seed := range uint64(runs) {
		scene := waved(seed)
		rotors := &scene.Stations[seed%2].Optics.Rotors
		rotors[seed/2].OffsetM.Z, rotors[1-seed/2].OffsetM.Z = 0.0075, -0.0075
		r := calibrated(t, playing(scene))
		checkStations(t, &scene, r.File.Stations)
		imu, truth := r.File.Boards[0].IMU, scene.IMU
		checkNear(t, "gyro delay", imu.GyroDelay.Seconds(), truth.Gyro.Delay.Seconds(), 2e-4)
		checkNear(t, "accelerometer delay", imu.AccelDelay.Seconds(), truth.Accel.Delay.Seconds(), 2e-4)
		checkNear(t, "gyro scale error", imu.GyroScale.Add(truth.Gyro.Scale).Norm(), 0, 1e-3)
		checkNear(t, "accelerometer scale error", imu.AccelScale.Add(truth.Accel.Scale).Norm(), 0, 2e-3)
		checkNear(t, "IMU position error", imu.BoardFromIMU.Position.Sub(truth.BoardFromIMU.Position).Norm(), 0, 1e-3)
		checkNear(t, "IMU axes error", imu.BoardFromIMU.Rotation.AngleTo(truth.BoardFromIMU.Rotation), 0, 0.5*geom.Degree)
		for i, want := range scene.TrueDiodesM()[1:] { // distances, which do not depend on the board's frame
			got := r.File.Boards[0].DiodesM
			checkNear(t, "diode spacing", got[i+1].Sub(got[0]).Norm(), want.Sub(scene.TrueDiodesM()[0]).Norm(), 8e-5)
		}
		wantM := scene.Stations[0].WorldFromStation.Position.Sub(scene.Stations[1].WorldFromStation.Position).Norm()
		squares += geom.Square((baselineM(&r.File) - wantM) / r.baselines[0].sigmaM)
		checkNear(t, "distance", baselineM(&r.File), wantM, 0.004)
	}
	if rms := math.Sqrt(squares / runs); rms < 0.2 || rms > 2.2 {
		t.Errorf("the distance is off by %.2f of its standard deviation, RMS; want about 1", rms)
	}
}

// checkStations checks an unsurveyed room, whose world is its reference station's.
func checkStations(t *testing.T, scene *sim.Scene, stations []calibration.Station) {
	t.Helper()
	staggerM := func(o *lighthouse.Optics) float64 { return o.Rotors[0].OffsetM.Z - o.Rotors[1].OffsetM.Z }
	for _, s := range stations {
		truth := scene.Stations[0]
		if s.Info.ID != truth.Info.ID {
			truth = scene.Stations[1]
		}
		checkNear(t, "stagger", staggerM(&s.Optics), staggerM(&truth.Optics), 0.002)
		tilt := s.WorldFromStation.Rotation.Inverse().
			Rotate(geom.Up).
			Sub(truth.WorldFromStation.Rotation.Inverse().Rotate(geom.Up))
		checkNear(t, "tilt error", tilt.Norm(), 0, 0.2*geom.Degree)
		if s.SigmaM == 0 {
			checkNear(t, "the reference's distance from the origin", s.WorldFromStation.Position.Norm(), 0, 1e-9)
			checkNear(t, "its heading", heading(s.WorldFromStation.Rotation), 0, 1e-9)
		}
	}
}

// A survey that is 3 % short gives the world, and is otherwise only a start.
func TestASurveyGivesTheWorld(t *testing.T) {
	slow(t)
	scene := waved(7)
	elsewhere := geom.Origin().Nudge(geom.Vec{X: 2, Y: 1.5, Z: -1}, geom.Vec{Y: 2})
	for i := range scene.Stations {
		s := &scene.Stations[i]
		s.Survey = new(
			elsewhere.Mul(
				geom.Pose{
					Rotation: s.WorldFromStation.Rotation,
					Position: s.WorldFromStation.Position.Lerp(scene.Motion.HomeM, 0.03),
				},
			),
		)
	}
	scene.Wire.Format = sim.SweepLines
	for i, s := range calibrated(t, playing(scene)).File.Stations {
		want := elsewhere.Mul(scene.Stations[i].WorldFromStation)
		checkNear(t, "position error", s.WorldFromStation.Position.Sub(want.Position).Norm(), 0, 0.03)
		checkNear(t, "rotation error", s.WorldFromStation.Rotation.AngleTo(want.Rotation), 0, 0.3*geom.Degree)
	}
}

func TestCalibrateFindsAxesThatAreFarOff(t *testing.T) {
	for name, c := range map[string]struct {
		turnDeg geom.Vec
		stock   bool
	}{
		"a quarter turn":     {turnDeg: geom.Vec{Z: 90}},
		"a half turn":        {turnDeg: geom.Vec{Y: 180}},
		"askew":              {turnDeg: geom.Vec{X: 25, Y: -10, Z: 20}},
		"a little":           {turnDeg: geom.Vec{X: 4, Z: -4}},
		"a half turn, stock": {geom.Vec{Y: 180}, true},
	} {
		t.Run(name, func(t *testing.T) {
			slow(t)
			scene := waved(8)
			if c.stock {
				scene = sim.StockSketch(8).Ideal()
				scene.Motion.Rests = nil
			}
			scene.Duration = 12 * time.Second
			scene.IMU.BoardFromIMU.Rotation = geom.Exp(c.turnDeg.Scale(geom.Degree))
			got := calibrated(t, playing(scene)).File.Boards[0].IMU.BoardFromIMU.Rotation
			checkNear(t, "axes error", got.AngleTo(scene.IMU.BoardFromIMU.Rotation), 0, 1.5*geom.Degree)
		})
	}
}

func TestStockCalibrationImprovesAnotherRun(t *testing.T) {
	slow(t)
	scene := sim.StockSketch(9).Ideal()
	other := scene
	other.Seed, other.Motion.Seed, other.Duration = 9, 10, 20*time.Second
	scene.Duration, scene.Motion.Rests, scene.Motion.SwayM = 25*time.Second, nil, scene.Motion.SwayM.Scale(2)
	options := defaults()
	options.Calibration = &calibrated(t, playing(scene)).File
	was := figures(t, causal(t, playing(other), defaults()), other.Trajectory(), 0)
	got := figures(t, causal(t, playing(other), options), other.Trajectory(), 0)
	t.Log("\n", was, "\n", got)
	if !(got["rms_mm"] < was["rms_mm"]) {
		t.Errorf("calibrated: %v; not calibrated: %v", got, was)
	}
}

func TestUnobservedValuesAreHeld(t *testing.T) {
	slow(t)
	scene := sim.Seated(1).Ideal() // It stays near the middle of the station's view.
	scene.Duration = 18 * time.Second
	r := calibrated(t, playing(scene))
	s := r.File.Stations[0]
	for axis, factory := range s.Info.Optics.Rotors {
		if got := s.Optics.Rotors[axis]; got.GibPhaseRad != factory.GibPhaseRad {
			t.Errorf("rotor %d is %+v, want the factory's gibbous phase of %+v", axis, got, factory)
		}
	}
	if !strings.Contains(r.Report(), "held\n") {
		t.Errorf("the report shows nothing held:\n%s", r.Report())
	}
}

func TestCalibrateUsesOnlyWhatFollowsABump(t *testing.T) {
	slow(t)
	scene := waved(11)
	scene.Duration = 28 * time.Second
	scene.Stations[1].Bumps = []sim.Bump{
		{At: 10 * time.Second, MoveM: geom.Vec{X: 0.06}, TurnRad: geom.Vec{Y: 2 * geom.Degree}},
	}
	r := calibrated(t, playing(scene))
	checkNear(t, "distance", baselineM(&r.File), scene.Stations[1].PoseAt(scene.Duration).Position.Norm(), 0.005)
	if !strings.Contains(r.Report(), "Only what followed") {
		t.Errorf("the report does not mention the bump:\n%s", r.Report())
	}
}

func TestPoorMotionIsRefusedWithAdvice(t *testing.T) {
	for want, alter := range map[string]func(*sim.Scene){
		"stayed in one place": func(s *sim.Scene) { s.Motion.Rests = []sim.Span{sim.Seconds(0, 99)} },
		"hardly turned":       func(s *sim.Scene) { s.Motion.SwayRad = geom.Vec{} },
		"tracked for only 2":  func(s *sim.Scene) { s.Duration = 2500 * time.Millisecond },
		"tracked for only 0":  func(s *sim.Scene) { s.Light.Covers = []sim.Cover{{Span: sim.Always()}} },
	} {
		scene := waved(1)
		scene.Duration = 10 * time.Second
		alter(&scene)
		if _, err := Calibrate(playing(scene), defaults()); !errors.Is(err, ErrRefused) ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal saying %q", err, want)
		}
	}
}

func TestCrossedDiodesAreCalibratedWhereTheyAre(t *testing.T) {
	scene := waved(2)
	scene.Diodes.Crossed = [2]int{0, 2}
	r, err := Calibrate(playing(scene), defaults())
	if err != nil {
		t.Fatal(err)
	}
	checkNear(t, "wire 0 from diode 2", r.File.Boards[0].DiodesM[0].Sub(scene.Diodes.NominalM[2]).Norm(), 0, 2e-3)
	if strings.Contains(r.Report(), "station moved") {
		t.Errorf("no station moved:\n%s", r.Report())
	}
}

// A wrong description must not come out as a calibration that looks good.
func TestWrongLayoutIsRefused(t *testing.T) {
	for name, alter := range map[string]func(diodesM []geom.Vec){
		"three are tangled": func(d []geom.Vec) { d[0], d[1], d[2] = d[1], d[2], d[0] },
		"one is 8 mm out":   func(d []geom.Vec) { d[2].X += 0.008 },
	} {
		scene, options := waved(2), defaults()
		scene.Duration = 12 * time.Second
		options.Describe = func(b *board.Board) {
			b.DiodesM = slices.Clone(b.DiodesM)
			alter(b.DiodesM)
		}
		if r, err := Calibrate(playing(scene), options); err == nil {
			t.Errorf("%s: calibrated as\n%s", name, r.Report())
		} else if !errors.Is(err, ErrRefused) {
			t.Errorf("%s: got %v, want a refusal", name, err)
		}
	}
}
