package filter_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/fusiontest"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

// bench is one filter, seeded at the truth and given every sweep.
type bench struct {
	*fusiontest.Feed
	*filter.Filter
	family filter.Family
	fit    kalman.Fit // to the last sweep
}

// newBench makes an inertial filter, or with dynamics a kinematic one.
func newBench(path fusiontest.Path, dynamics ...filter.Dynamics) *bench {
	b := &bench{Feed: fusiontest.NewFeed(fusiontest.NewScene(path))}
	b.family = filter.NewFamily(filter.DefaultTuning(), &b.Inputs)
	b.Filter, b.NoIMU = b.family.Inertial(), len(dynamics) > 0
	if b.NoIMU {
		b.Filter = b.family.Kinematic(dynamics)
	}
	b.Run(0.01, nil)
	b.Begin(b.Now)
	b.Reseed(fusiontest.SeedAt(b.Truth(b.Now)), geom.Vec{})
	return b
}

func (b *bench) observe(s *sensor.Sweep) {
	b.Advance(s.At)
	b.fit = b.ObserveSweep(s, b.Described())
}

func (b *bench) track(seconds float64) { b.Run(seconds, b.observe) }

// reckon advances the filter with no light.
func (b *bench) reckon(seconds float64) { b.Run(seconds, func(s *sensor.Sweep) { b.Advance(s.At) }) }

func (b *bench) wantWithin(t *testing.T, mm, deg float64) {
	t.Helper()
	now := b.Motion()
	if offMM, offDeg := fusiontest.Apart(now.Pose, b.Truth(now.At)); !(offMM < mm && offDeg < deg) {
		t.Errorf("at %v it is %.2f mm and %.2f degrees out, want under %g and %g", now.At, offMM, offDeg, mm, deg)
	}
}

var gyroBias, accelBias = geom.Vec{X: 0.03, Y: -0.05, Z: 0.02}, geom.Vec{X: 0.2, Y: -0.4, Z: 0.3}

func biased(s *sensor.IMUSample) {
	s.GyroRadPerS, s.AccelMPerS2 = s.GyroRadPerS.Add(gyroBias), s.AccelMPerS2.Add(accelBias)
}

func TestTheInertialFilterLearnsItsBiases(t *testing.T) {
	b := newBench(fusiontest.Sway)
	b.EditSample = biased
	b.track(6)
	b.wantWithin(t, 3, 0.3)
	if gyro, accel := b.IMU().GyroBias, b.IMU().AccelBias; gyro.Sub(gyroBias).Norm() > 1e-3 ||
		accel.Sub(accelBias).Norm() > 0.08 {
		t.Errorf("biases = %v and %v, want %v and %v", gyro, accel, gyroBias, accelBias)
	}
	if got := b.Implausibility(); math.Abs(got-1) > 0.1 {
		t.Errorf("implausibility = %.2f, want 1 for a gyro bias of one deviation", got)
	}
}

func TestTheMixtureFollowsMotionAndKeepsQuietAtRest(t *testing.T) {
	b := newBench(
		fusiontest.Path(fusiontest.Sway).Paused(2, 9),
		filter.Dynamics{Linear: 5e-4, Angular: 2e-3},
		filter.Dynamics{Order: 2, Linear: 2.5, Angular: 6},
	)
	b.track(1.5)
	b.wantWithin(t, 5, 1)
	moving := b.Spread(geom.Axes).Velocity.Sum()
	b.track(0.75) // before the rest detector has a say
	b.wantWithin(t, 5, 1)
	if resting := b.Spread(geom.Axes).Velocity.Sum(); resting > moving/10 {
		t.Errorf("the velocity's variance went from %.2g to %.2g, want the model of rest to take over", moving, resting)
	}
}

func TestAStrayHitIsLeftOut(t *testing.T) {
	b := newBench(fusiontest.Sway)
	b.track(1)
	b.EditSweep = func(s *sensor.Sweep) { s.Hits[2].AngleRad += 0.005 }
	b.track(0.5)
	if b.fit.Rows != 0b1011 || b.fit.Missed != 1 {
		t.Errorf("fit = %+v, want all but the third hit used", b.fit)
	}
	b.wantWithin(t, 5, 0.5)
}

func TestABoardAtRestStandsStillInTheDarkAndMeasuresItsGyro(t *testing.T) {
	b := newBench(fusiontest.Still)
	b.track(1)
	before := b.Motion().Pose
	b.EditSample = func(s *sensor.IMUSample) { s.GyroRadPerS.Y += 1e-4 * (s.At.Seconds() - 1) } // warming up
	b.reckon(10)
	if mm, deg := fusiontest.Apart(
		before,
		b.Latest().Pose,
	); mm > 1 || deg > 0.15 ||
		math.Abs(b.IMU().GyroBias.Y-1e-3) > 3e-4 {
		t.Errorf(
			"it moved %.2f mm and %.2f degrees, and has a bias of %.5f; want under 1 and 0.15, and 0.001",
			mm,
			deg,
			b.IMU().GyroBias.Y,
		)
	}
}

// The IMU cannot tell it from rest, and here the rest detector has had no light.
func TestASteadyMotionIsNotTakenForRest(t *testing.T) {
	b := newBench(fusiontest.Roll(geom.Vec{X: 0.1}))
	b.track(2)
	b.Inputs.Rest.Reset(&b.Board.Noise)
	b.Dark = true
	for range 50 {
		b.Run(0.02, nil)
		b.Advance(b.Inputs.IMU.Newest().At)
	}
	if got := b.Motion().VelocityMPerS.X; !b.Inputs.Rest.Resting() || math.Abs(got-0.1) > 0.02 {
		t.Errorf("the detector says rest: %v; the speed is %.3f m/s, want 0.1", b.Inputs.Rest.Resting(), got)
	}
}

func TestALostFilterRegainsItsTiltFromGravity(t *testing.T) {
	b := newBench(fusiontest.Sway)
	b.track(1)
	b.Now += 4 * time.Second // with no samples
	b.Run(0.01, nil)
	b.Advance(b.Inputs.IMU.Newest().At)
	if b.KnowsTilt() {
		t.Fatal("it still knows its tilt")
	}
	b.Coast(true, 0.02)
	mapFromLevel, _ := b.Level()
	up, want := b.Motion().
		Pose.Rotation.Inverse().
		Mul(mapFromLevel).
		Rotate(geom.Up),
		b.Truth(b.Time()).
			Rotation.Inverse().
			Rotate(geom.Up)
	if offDeg := up.Sub(want).Norm() / geom.Degree; offDeg > 5 || !b.KnowsTilt() || b.KnowsRotation() {
		t.Errorf("its tilt is %.1f degrees out; known: %v, and the heading too: %v", offDeg, b.KnowsTilt(), b.KnowsRotation())
	}
}

func TestHeldParametersStayAndKeepTheirUncertainty(t *testing.T) {
	for name, b := range map[string]*bench{"inertial": newBench(fusiontest.Still), "kinematic": newBench(fusiontest.Still, filter.Dynamics{Linear: 0.05, Angular: 0.1})} {
		b.track(2)
		diodes, free := slices.Clone(b.Diodes()), b.Spread(geom.Axes).Position
		b.HoldParameters()
		if held := b.Spread(geom.Axes).Position; held.Sub(free).Norm() > 1e-6*free.Norm() {
			t.Errorf("%s: holding changed the position's variance from %v to %v", name, free, held)
		}
		b.track(1)
		if !slices.Equal(b.Diodes(), diodes) {
			t.Errorf("%s: the held diodes went from %v to %v", name, diodes, b.Diodes())
		}
		b.Inputs.Rest.Renew()
		b.track(0.1)
		if slices.Equal(b.Diodes(), diodes) {
			t.Errorf("%s: they are still held when there is something new to see", name)
		}
	}
}

func TestProcessNoiseFollowsTheCorrelationOfInnovations(t *testing.T) {
	growth := func(products ...float64) float64 {
		b := newBench(fusiontest.Sway)
		b.track(4)
		for _, product := range products {
			for range 2500 {
				b.AdaptProcessNoise(product)
			}
		}
		_, _, before := b.Variances()
		b.reckon(0.02)
		_, _, after := b.Variances()
		return after - before
	}
	described := growth()
	if lagging := growth(1) / described; lagging < 5 || lagging > filter.DefaultTuning().MaxProcess {
		t.Errorf("correlated innovations make the velocity's variance grow %.1f times as fast", lagging)
	}
	if white, healed := growth(0), growth(1, 0); white != described || healed != described {
		t.Errorf("with white ones it grows by %g, and %g after correlated ones; want %g", white, healed, described)
	}
}

func TestWhatIsMemorizedIsRecalledALittleWider(t *testing.T) {
	b := newBench(fusiontest.Sway)
	b.EditSample = biased
	b.track(2)
	learned, fresh, recalled := b.Inputs.Memory, new(prior.Board), new(prior.Board)
	next := b.family.Inertial()
	next.Begin(b.Now)
	next.Memorize(fresh)
	b.Memorize(learned)
	next.Begin(b.Now)
	next.Memorize(recalled)

	want := *b.IMU()
	want.MapFromLevel = geom.Identity()
	if *next.IMU() != want || !slices.Equal(next.Diodes(), b.Diodes()) {
		t.Errorf("recalled %+v and %v\nwant %+v and %v", *next.IMU(), next.Diodes(), want, b.Diodes())
	}
	for k, was := range learned.Covariance {
		i, j, added := k/learned.Size(), k%learned.Size(), recalled.Covariance[k]-was
		most := fresh.Covariance[k] / 10
		if i < 3 { // the gyro's bias is found afresh
			most = 1.001 * fresh.Covariance[k]
		}
		if i != j && added != 0 || i == j && !(added > 0 && added < most) {
			t.Errorf("entry %d, %d gains %g; want up to %g on the diagonal, and nothing off it", i, j, added, most)
		}
	}

	lightOnly := b.family.Kinematic([]filter.Dynamics{{}})
	lightOnly.Begin(b.Now)
	if !slices.Equal(lightOnly.Diodes(), b.Diodes()) {
		t.Errorf("a kinematic filter recalls the diodes %v, want %v", lightOnly.Diodes(), b.Diodes())
	}
	b.Board.DiodesM = b.Board.DiodesM[:3]
	next.Begin(b.Now)
	if next.IMU().GyroBias != (geom.Vec{}) {
		t.Error("a board with other diodes took the memory for its own")
	}
}

func TestACopyRunsLikeItsOriginal(t *testing.T) {
	dynamics := []filter.Dynamics{{Linear: 0.05, Angular: 0.1}, {Order: 1, Linear: 1, Angular: 2}}
	inertial, kinematic := newBench(fusiontest.Sway), newBench(fusiontest.Sway, dynamics...)
	for b, twin := range map[*bench]*filter.Filter{inertial: inertial.family.Inertial(), kinematic: kinematic.family.Kinematic(dynamics)} {
		b.track(0.3)
		twin.CopyFrom(b.Filter)
		b.Run(0.3, func(s *sensor.Sweep) {
			b.observe(s)
			twin.Advance(s.At)
			twin.ObserveSweep(s, b.Described())
		})
		if twin.Motion() != b.Motion() || twin.Spread(geom.Axes) != b.Spread(geom.Axes) {
			t.Errorf("the copy is at %+v, and the original at %+v", twin.Motion(), b.Motion())
		}
	}
}

func TestAStationIsRefinedAndCanInheritTheAnchor(t *testing.T) {
	b, side := newBench(fusiontest.Sway), fusiontest.SideStation()
	b.track(1)
	b.Stations = append(b.Stations, side)
	b.PlaceStation(1, side.Nudge(geom.Vec{X: 0.04, Y: -0.03}, geom.Vec{Z: 0.02}), 0.06, 0.04)
	b.track(3)
	mm, deg := fusiontest.Apart(b.Map()[1].Pose, side)
	if m2, _ := b.StationVariance(1); mm > 10 || deg > 0.3 || mm > 3e3*math.Sqrt(m2) {
		t.Errorf("the station is %.1f mm and %.2f degrees out, and said to be within %.1f mm", mm, deg, 1e3*math.Sqrt(m2))
	}

	b.RemoveStation(0)
	b.Run(1, func(s *sensor.Sweep) {
		if s.Station == 1 {
			b.observe(s)
		}
	})
	if m2, _ := b.StationVariance(1); b.Map().Anchor() != 1 || m2 != 0 || b.fit.Used != 4 {
		t.Errorf("the anchor is %d, with a variance of %g and the fit %+v", b.Map().Anchor(), m2, b.fit)
	}
	b.wantWithin(t, 10, 0.5)
}

func TestNewOpticsTurnTheStationAndNotTheBoard(t *testing.T) {
	b := newBench(fusiontest.Still)
	b.track(0.5)
	before, _, _ := b.PredictHit(0, 1, 0, b.Now)
	b.Inputs.Stations[0].Optics.Rotors[1].PhaseRad = 0.04
	b.ChangeOptics(0, new(lighthouse.Optics), true)
	after, _, _ := b.PredictHit(0, 1, 0, b.Now)
	if turn := b.Map()[0].Pose.Rotation.Log().Norm(); math.Abs(after-before) > 1e-4 || math.Abs(turn-0.04) > 2e-3 {
		t.Errorf("a hit moved by %.5f rad and the station by %.4f, want 0 and 0.04", after-before, turn)
	}
}
