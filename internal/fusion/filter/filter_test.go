package filter_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

// bench is one filter, seeded at the truth and given every sweep.
type bench struct {
	*fusiontest.Feed
	*filter.Filter
	family   filter.Family
	dynamics []filter.Dynamics
	fit      kalman.Fit // to the last sweep
	news     bool
}

// steady is a model of motion that follows Sway.
var steady = filter.Dynamics{Order: 1, Linear: 1, Angular: 2}

// kinds has the dynamics of each kind of filter.
var kinds = map[string][]filter.Dynamics{"inertial": nil, "kinematic": {steady}}

// newBench makes an inertial filter, or with dynamics a kinematic one.
func newBench(path fusiontest.Path, dynamics ...filter.Dynamics) *bench {
	b := &bench{Feed: fusiontest.NewFeed(fusiontest.NewScene(path)), dynamics: dynamics}
	b.family = filter.NewFamily(filter.DefaultTuning(), &b.Inputs)
	b.Filter, b.NoIMU = b.spare(), len(dynamics) > 0
	b.Run(0.01, nil)
	b.Begin(b.Now)
	b.join(b.SeedAt(0, filter.Alone))
	return b
}

// spare returns another filter of the bench's kind.
func (b *bench) spare() *filter.Filter {
	if len(b.dynamics) > 0 {
		return b.family.Kinematic(b.dynamics)
	}
	return b.family.Inertial()
}

// explain returns the fit of a seed to the latest light.
func (b *bench) explain(seed *filter.Seed) (child *filter.Filter, chi2 float64, ok bool) {
	child = b.spare()
	chi2, ok = child.Explain(b.Filter, seed, b.View(seed.Station))
	return child, chi2, ok
}

// join goes on with that fit.
func (b *bench) join(seed *filter.Seed) { b.Filter, _, _ = b.explain(seed) }

func (b *bench) observe(s *sensor.Sweep) {
	b.Advance(s.At)
	if b.Map()[s.Station].Placed {
		b.fit, b.news = b.ObserveSweep(s, true)
	}
}

// pose returns world from board, for a map whose anchor stands where it truly does.
func (b *bench) pose(f *filter.Filter) geom.Pose { return b.worldFromMap(f).Mul(f.Motion().Pose) }

func (b *bench) worldFromMap(f *filter.Filter) geom.Pose {
	anchor := f.Map().Anchor()
	return b.Stations[anchor].Mul(f.Map()[anchor].Pose.Inverse())
}

func (b *bench) track(seconds float64) { b.Run(seconds, b.observe) }

// reckon advances the filter with no light.
func (b *bench) reckon(seconds float64) { b.Run(seconds, func(s *sensor.Sweep) { b.Advance(s.At) }) }

func (b *bench) wantWithin(t *testing.T, mm, deg float64) {
	t.Helper()
	now := b.Motion()
	if offMM, offDeg := fusiontest.Apart(b.pose(b.Filter), b.Truth(now.At)); !(offMM < mm && offDeg < deg) {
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
	b.Inputs.Board.Noise.DiodeM, b.Inputs.Board.Noise.DiodeDelayRad = 1e-5, 1e-6 // the fixture's are exact
	b.Begin(b.Now)
	b.join(b.SeedAt(0, filter.Alone))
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
	b.EditSample = func(s *sensor.IMUSample) { s.GyroRadPerS.Y += 1e-4 * (b.Elapsed().Seconds() - 1) } // warming up
	b.reckon(10)
	mm, deg := fusiontest.Apart(before, b.Latest().Pose)
	if bias := b.IMU().GyroBias.Y; mm > 1 || deg > 0.15 || math.Abs(bias-1e-3) > 3e-4 {
		t.Errorf("it moved %.2f mm and %.2f degrees, with a bias of %.5f; want under 1 and 0.15, and 0.001", mm, deg, bias)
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
	if got := b.Motion().VelocityMPerS.Norm(); !b.Inputs.Rest.Resting() || math.Abs(got-0.1) > 0.02 {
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
	b.Lose()
	b.Coast(0.02)
	upInMap, _ := b.Up()
	up, want := b.Motion().Pose.Rotation.Inverse().Rotate(upInMap), b.Truth(b.Time()).Rotation.Inverse().Rotate(geom.Up)
	if offDeg := up.Sub(want).Norm() / geom.Degree; offDeg > 5 || !b.KnowsTilt() || b.KnowsRotation() {
		t.Errorf("its tilt is %.1f degrees out; known: %v, and the heading too: %v", offDeg, b.KnowsTilt(), b.KnowsRotation())
	}
}

// Taken for independent, 20 s of sweeps would shrink the variances that 2 s leave, and move the diodes.
func TestTheSameViewIsNoNewsAtRest(t *testing.T) {
	for name, dynamics := range kinds {
		b := newBench(fusiontest.Path(fusiontest.Sway).Paused(0, 22), dynamics...)
		b.track(2)
		m2, rad2 := b.PoseVariance()
		var news, all float64
		b.Run(20, func(s *sensor.Sweep) {
			b.observe(s)
			all++
			if b.news {
				news++
			}
		})
		if laterM2, laterRad2 := b.PoseVariance(); news > all/10 || laterM2 < 0.9*m2 || laterRad2 < 0.9*rad2 {
			t.Errorf("%s: %g of %g sweeps were news, and left %.2f of the position's variance and %.2f of the rotation's",
				name, news, all, laterM2/m2, laterRad2/rad2)
		}
		b.track(0.5)
		if !b.news {
			t.Errorf("%s: a sweep is no news once the board moves", name)
		}
	}
}

func TestProcessNoiseFollowsTheCorrelationOfInnovations(t *testing.T) {
	b := newBench(fusiontest.Sway)
	b.track(4)
	white := b.IMUNoise()
	b.EditSample = func(s *sensor.IMUSample) { s.AccelMPerS2.X += 0.1 * math.Sin(5*s.At.Seconds()) }
	b.track(4)
	lagging := b.IMUNoise()
	b.EditSample = nil
	b.track(30)
	if healed := b.IMUNoise(); white > 1.1 || lagging < 2 || healed > 1.1 {
		t.Errorf("the noise is %.2f times the described, %.2f with an IMU that sways, and then %.2f", white, lagging, healed)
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
	for _, dynamics := range [][]filter.Dynamics{nil, {{Linear: 0.05, Angular: 0.1}, steady}} {
		b := newBench(fusiontest.Sway, dynamics...)
		twin := b.spare()
		b.track(0.3)
		twin.CopyFrom(b.Filter)
		b.Run(0.3, func(s *sensor.Sweep) {
			b.observe(s)
			twin.Advance(s.At)
			twin.ObserveSweep(s, true)
		})
		if twin.Motion() != b.Motion() || twin.Spread(geom.Axes) != b.Spread(geom.Axes) {
			t.Errorf("the copy is at %+v, and the original at %+v", twin.Motion(), b.Motion())
		}
	}
}

// addSide gives the bench a second station, from a seed that is some centimetres out.
func (b *bench) addSide() {
	b.Stations = append(b.Stations, fusiontest.SideStation())
	b.track(0.04)
	seed := b.SeedAt(1, filter.Added)
	seed.StationFromBoard = seed.StationFromBoard.Nudge(geom.Vec{X: 0.04, Y: -0.03}, geom.Vec{Z: 0.02})
	b.join(seed)
}

func TestAStationIsRefinedAndCanInheritTheAnchor(t *testing.T) {
	b := newBench(fusiontest.Sway)
	b.track(1)
	b.addSide()
	b.track(3)
	worldFromMap := b.worldFromMap(b.Filter)
	mm, deg := fusiontest.Apart(worldFromMap.Mul(b.Map()[1].Pose), b.Stations[1])
	if m2, _ := b.StationVariance(1); mm > 10 || deg > 0.3 || mm > 3e3*math.Sqrt(m2) {
		t.Errorf("the station is %.1f mm and %.2f degrees out, and said to be within %.1f mm", mm, deg, 1e3*math.Sqrt(m2))
	}

	b.join(b.SeedAt(0, filter.Added))
	b.track(1)
	if b.Map().Anchor() != 1 || b.fit.Used != 4 {
		t.Errorf("once the first is placed again, the anchor is %d, with the fit %+v", b.Map().Anchor(), b.fit)
	}
	b.wantWithin(t, 10, 0.5)
}

func TestNewOpticsTurnTheStationAndNotTheBoard(t *testing.T) {
	b := newBench(fusiontest.Still)
	b.track(0.5)
	was := b.Map()[0].Pose.Rotation
	before, _, _ := b.PredictHit(0, 1, 0, b.Now)
	b.Inputs.Stations[0].Optics.Rotors[1].PhaseRad = 0.04
	b.ChangeOptics(0, new(lighthouse.Optics))
	after, _, _ := b.PredictHit(0, 1, 0, b.Now)
	if turn := b.Map()[0].Pose.Rotation.AngleTo(was); math.Abs(after-before) > 1e-4 || math.Abs(turn-0.04) > 2e-3 {
		t.Errorf("a hit moved by %.5f rad and the station by %.4f, want 0 and 0.04", after-before, turn)
	}
}
