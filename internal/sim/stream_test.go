package sim_test

import (
	"errors"
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/recording"
	"trackd/internal/sim"
)

// heard is what the real parser and decoder make of a scene.
type heard struct {
	scene    sim.Scene
	run      *sim.Sim
	board    board.Board
	stations [lighthouse.MaxStations]decode.Station
	infoAt   time.Duration // of the run
	samples  []sensor.IMUSample
	sweeps   []sensor.Sweep
	counts   device.Counts
}

func (h *heard) Board(b *board.Board)   { h.board = *b }
func (h *heard) IMU(s sensor.IMUSample) { h.samples = append(h.samples, s) }
func (*heard) Attitude(sensor.Attitude) {}
func (*heard) Restart()                 {}

func (h *heard) Station(index int, s *decode.Station) {
	h.stations[index] = *s
	if s.HasInfo && h.infoAt == 0 && len(h.sweeps) > 0 {
		h.infoAt = h.sweeps[len(h.sweeps)-1].At - h.scene.Start()
	}
}

func (h *heard) Sweep(s *sensor.Sweep) {
	kept := *s
	kept.Hits = slices.Clone(s.Hits)
	h.sweeps = append(h.sweeps, kept)
}

func listen(t *testing.T, scene sim.Scene, length time.Duration) *heard {
	t.Helper()
	scene.Duration = length
	h := &heard{scene: scene, run: sim.New(scene)}
	lines, err := recording.NewReader(h.run, "the scene")
	decoder := decode.New(h, decode.Options{})
	for err == nil {
		var m *device.Message
		m, err = lines.Next()
		decoder.Handle(m)
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	decoder.Flush()
	h.counts = lines.Counts()
	return h
}

// misses returns each hit's angle less the one that the truth predicts.
func (h *heard) misses() (rad []float64) {
	diodesM := h.scene.TrueDiodesM()
	for _, s := range h.sweeps {
		station := &h.scene.Stations[s.Station]
		for _, hit := range s.Hits {
			worldM := h.run.Truth(hit.At).WorldFromBoard.Apply(diodesM[hit.Diode])
			want, _ := station.Optics.Angle(s.Axis, station.PoseAt(hit.At-h.scene.Start()).Inverse().Apply(worldM))
			rad = append(rad, hit.AngleRad-want)
		}
	}
	return rad
}

func rms(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v * v
	}
	return math.Sqrt(sum / float64(len(values)))
}

func TestEveryFormDecodesToTheTruth(t *testing.T) {
	const noiseRad = 6.65e-5 // of a hit and its sweep together
	const edgeRad = 1.6e-3   // half a hit's width, by which stock firmware is early
	for name, c := range map[string]struct {
		alter   func(*sim.Scene)
		wantRad float64
		hitRate float64 // a second
	}{
		"pulses":        {func(*sim.Scene) {}, noiseRad, 480},
		"checksums":     {func(s *sim.Scene) { s.Wire.Checksums = true }, noiseRad, 480},
		"out of order":  {func(s *sim.Scene) { s.Wire.Disorder = 15 * time.Millisecond }, noiseRad, 480},
		"another clock": {func(s *sim.Scene) { s.Wire.ClockHz = 36e6 }, noiseRad, 480},
		"wrap":          {func(s *sim.Scene) { s.Wire.StartTick = math.MaxUint32 - 48e6 }, noiseRad, 480},
		"poor flashes":  {func(s *sim.Scene) { s.Light.FlashBiasTicks, s.Light.WeakFlashes = 600, 0.02 }, noiseRad, 480},
		"sweeps":        {func(s *sim.Scene) { s.Wire.Format = sim.SweepLines }, noiseRad, 480},
		"32 diodes":     {func(s *sim.Scene) { s.Diodes = sim.Disc(32) }, noiseRad, 3840},
		"covered": {func(s *sim.Scene) {
			s.Light.Covers = []sim.Cover{{Span: sim.Since(4), Diodes: []int{0, 2}}}
		}, noiseRad, 360},
		"station hidden": {func(s *sim.Scene) { s.Stations[0].Hidden = []sim.Span{sim.Seconds(2, 4)} }, noiseRad, 360},
		"station bumped": {func(s *sim.Scene) {
			s.Stations[0].Bumps = []sim.Bump{{At: 4 * time.Second, TurnRad: geom.Vec{Y: 0.05}}}
		}, noiseRad, 480},
		"two stations": {func(s *sim.Scene) {
			*s = sim.TwoStations(1).Ideal()
			s.Motion.SwayRad.Y = 0.05
		}, noiseRad, 480},
		"second board":     {func(s *sim.Scene) { *s = s.Companion(2).Ideal() }, noiseRad, 480},
		"tick table":       {func(s *sim.Scene) { s.Wire.Format = sim.TickTable }, edgeRad, 480},
		"coordinate table": {func(s *sim.Scene) { s.Wire.Format = sim.CoordinateTable }, edgeRad, 480},
		"stock with TK":    {func(s *sim.Scene) { *s = sim.StockSketch(1).Ideal(); s.Stock.Ticks = true }, edgeRad, 480},
	} {
		t.Run(name, func(t *testing.T) {
			scene := sim.Seated(1).Ideal()
			c.alter(&scene)
			h := listen(t, scene, 8*time.Second)
			misses := h.misses()
			if got := rms(misses); !(math.Abs(got/c.wantRad-1) < 0.2) {
				t.Errorf("the hits miss the truth by %.3g rad, want %.3g", got, c.wantRad)
			}
			if got := float64(len(misses)) / 8; math.Abs(got/c.hitRate-1) > 0.03 || h.counts.Drops.Total() > 0 {
				t.Errorf("%.0f hits a second and %d broken lines, want %.0f and none", got, h.counts.Drops.Total(), c.hitRate)
			}
		})
	}
}

func TestTheInfoBlockArrivesWholeAfterThreeToSixSeconds(t *testing.T) {
	for seed := range uint64(8) {
		scene := sim.Seated(seed).Ideal()
		h := listen(t, scene, 7*time.Second)
		if got, want := h.stations[0].Info, scene.Stations[0].Info; got != want || h.infoAt < 2900*time.Millisecond ||
			h.infoAt > 6100*time.Millisecond {
			t.Errorf("seed %d: heard %+v after %v, want %+v", seed, got, h.infoAt, want)
		}
	}
}

func TestDescriptionLinesAreRead(t *testing.T) {
	scene := sim.Seated(1).Ideal()
	mount := geom.Pose{Rotation: geom.Exp(geom.Vec{X: 1}), Position: geom.Vec{Y: 0.02}}
	scene.Diodes, scene.IMU.Declared, scene.Stations[0].Survey = sim.Dome(9), &mount, &mount
	h := listen(t, scene, time.Second)
	near := func(a, b geom.Vec) bool { return a.Sub(b).Norm() < 1e-6 }
	if !slices.EqualFunc(h.board.DiodesM, scene.Diodes.NominalM, near) {
		t.Errorf("diodes = %v, want %v", h.board.DiodesM, scene.Diodes.NominalM)
	}
	for name, got := range map[string]geom.Pose{"IX": h.board.IMU.BoardFromIMU, "ST": h.stations[0].WorldFromStation} {
		if !near(got.Position, mount.Position) || got.Rotation.AngleTo(mount.Rotation) > 1e-6 {
			t.Errorf("%s = %v, want %v", name, got, mount)
		}
	}
}

func TestAGhostOutlivesItsHit(t *testing.T) {
	scene := sim.Seated(1).Ideal()
	scene.Light.Ghosts = []sim.Ghost{{Span: sim.Seconds(1, 3), Diode: 2, OffsetTicks: 2500, Alone: sim.Seconds(2, 3)}}
	const offsetRad = 2500 * 2 * math.Pi * 60 / 48e6
	ghosts, direct := 0, 0
	for _, miss := range listen(t, scene, 4*time.Second).misses() {
		if math.Abs(math.Abs(miss)-offsetRad) < 1e-3 {
			ghosts++
		} else {
			direct++
		}
	}
	if wantDirect := 4*480 - 120; ghosts != 240 || direct > wantDirect || direct < wantDirect-12 {
		t.Errorf("%d ghosts and %d true hits, want 240 and about %d", ghosts, direct, wantDirect)
	}
}

// The IMU's own path is differentiated numerically, which checks the lever arm
// and both delays against no formula of the simulator's.
func TestIMUFeelsTheTruth(t *testing.T) {
	const step = time.Millisecond
	scene := sim.Seated(1).Ideal()
	scene.Motion.Pace, scene.Motion.Rests = 3, nil
	scene.IMU.BoardFromIMU = geom.Pose{Rotation: geom.Exp(geom.Vec{X: 1, Z: 2}), Position: geom.Vec{X: 0.05, Z: -0.03}}
	scene.IMU.Gaps = []sim.Span{sim.Seconds(1, 1.5)}
	h, imu := listen(t, scene, 4*time.Second), scene.IMU
	chip := func(at time.Duration) geom.Pose { return h.run.Truth(at).WorldFromBoard.Mul(imu.BoardFromIMU) }
	var gyroMisses, accelMisses []float64
	miss := func(got, value geom.Vec, s sim.Sensor) float64 {
		return got.Sub(value.Add(value.Times(s.Scale)).Add(s.Bias)).Norm() / math.Sqrt(3) / s.Noise
	}
	for _, s := range h.samples {
		at := s.At - imu.Gyro.Delay
		rate := chip(at - step).Rotation.Inverse().Mul(chip(at + step).Rotation).Log().Scale(0.5 / step.Seconds())
		gyroMisses = append(gyroMisses, miss(s.GyroRadPerS, rate, imu.Gyro))
		at = s.At - imu.Accel.Delay
		before, now, after := chip(at-step).Position, chip(at).Position, chip(at+step).Position
		accel := after.Add(before).Sub(now.Scale(2)).Scale(1 / (step.Seconds() * step.Seconds()))
		force := chip(at).Rotation.Inverse().Rotate(accel.Add(geom.Vec{Y: board.GravityMPerS2}))
		accelMisses = append(accelMisses, miss(s.AccelMPerS2, force, imu.Accel))
	}
	if gyro, accel := rms(gyroMisses), rms(accelMisses); math.Abs(gyro-1) > 0.05 || math.Abs(accel-1) > 0.05 {
		t.Errorf("the gyro misses by %.2f times its noise and the accelerometer by %.2f, want 1", gyro, accel)
	}
	if want := 3.5 * imu.RateHz; math.Abs(float64(len(h.samples))-want) > 10 {
		t.Errorf("%d samples, want %.0f", len(h.samples), want)
	}
}

func TestIMUClipsAtItsRange(t *testing.T) {
	scene := sim.Seated(1).Ideal()
	scene.IMU.Gyro.Range = 0.2
	fastest := 0.0
	for _, s := range listen(t, scene, 8*time.Second).samples {
		fastest = max(fastest, math.Abs(s.GyroRadPerS.Y))
	}
	if math.Abs(fastest-0.2) > 1e-4 {
		t.Errorf("the fastest reading is %.5f rad/s, want 0.2", fastest)
	}
}

func TestASlowStockLoopSkipsSweeps(t *testing.T) {
	scene := sim.StockSketch(1).Ideal()
	scene.Stock.LoopPeriod = 11 * time.Millisecond
	counts := listen(t, scene, 4*time.Second).counts
	for _, kind := range []device.Kind{device.KindCoordinates, device.KindAttitude} {
		if got := counts.Messages[kind]; got < 360 || got > 368 {
			t.Errorf("%d lines of kind %d, want 91 a second", got, kind)
		}
	}
}
