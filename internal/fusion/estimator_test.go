package fusion

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/geom"
	"trackd/internal/nav"
	"trackd/internal/solver"
)

// desk feeds an estimator a board that rests in front of an ideal station.
type desk struct {
	*Estimator
	board board.Board
	pose  geom.Pose
	now   time.Duration
	rng   *rand.Rand
	last  nav.Estimate
}

func newDesk(tb testing.TB, o Options) *desk {
	tb.Helper()
	d := &desk{pose: geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 0.5}), Position: geom.Vec{X: 0.1, Y: -0.2, Z: -1}}}
	d.rng = rand.New(rand.NewPCG(1, 1))
	d.board, _ = board.Profile(board.VRduino)
	d.Estimator = New(o, func(e *nav.Estimate) {
		if !e.Finite() || e.At < d.last.At {
			tb.Fatalf("after %v came the estimate %+v", d.last.At, *e)
		}
		d.last = *e
	}, func(inspect.Notice) {})
	d.Board(&d.board)
	d.Station(0, prior.Station{HasOptics: true, Up: geom.Up})
	return d
}

func (d *desk) sweep(axis int, at time.Duration) *decode.Sweep {
	s := &decode.Sweep{At: at, Axis: axis}
	for i, p := range d.board.DiodesM {
		s.Hits = append(s.Hits, decode.Hit{At: at, Diode: i, AngleRad: math.Atan(solver.Project(d.pose.Apply(p))[axis])})
	}
	return s
}

func (d *desk) noise(sigma float64) geom.Vec {
	return geom.Vec{X: d.rng.NormFloat64(), Y: d.rng.NormFloat64(), Z: d.rng.NormFloat64()}.Scale(sigma)
}

// run goes on for a time, with the light that late.
func (d *desk) run(length, late time.Duration) {
	for end := d.now + length; d.now < end; d.now += time.Millisecond {
		if ms := int(d.now / time.Millisecond); ms%8 == 0 {
			d.Sweep(d.sweep(ms/8%2, d.now-late))
		}
		d.IMU(decode.IMUSample{At: d.now, GyroRadPerS: d.noise(1e-3), AccelMPerS2: geom.Up.Scale(board.GravityMPerS2).Add(d.noise(0.01))})
	}
}

func (d *desk) checkTracking(tb testing.TB) {
	tb.Helper()
	if got := d.last.WorldFromBoard; d.last.State != nav.Tracking || got.Position.Sub(d.pose.Position).Norm() > 0.005 || got.Rotation.AngleTo(d.pose.Rotation) > 0.01 {
		tb.Errorf("%v at %v, want tracking at %v", d.last.State, got, d.pose)
	}
}

func TestEachSampleIsPublishedAtOnceThoughLightIsLate(t *testing.T) {
	d := newDesk(t, DefaultOptions())
	d.run(2*time.Second, 30*time.Millisecond)
	if counts := d.Status().Counts; d.last.At != d.now-time.Millisecond || counts.LateSweeps > 4 {
		t.Errorf("the estimate is of %v at %v, with %d sweeps dropped", d.last.At, d.now, counts.LateSweeps)
	}
	d.checkTracking(t)
	before := d.Status().Counts.LateSweeps
	d.run(80*time.Millisecond, time.Second)
	if dropped := d.Status().Counts.LateSweeps - before; dropped != 10 {
		t.Errorf("%d sweeps a second old were dropped, want all 10", dropped)
	}
}

func TestBadNumbersResetTheFilter(t *testing.T) {
	d := newDesk(t, DefaultOptions())
	d.run(time.Second, 0)
	d.bank.Leader().WidenTurn(math.NaN())
	d.run(time.Second, 0)
	if resets := d.Status().Counts.Resets; resets != 1 {
		t.Errorf("%d resets, want 1", resets)
	}
	d.checkTracking(t)
}

// No order of any measurements may panic, give a NaN, or keep it from tracking afterwards.
func TestGarbageLeavesNoMark(t *testing.T) {
	for _, method := range Methods() {
		for seed := range uint64(8) {
			o := DefaultOptions()
			o.Method = method
			d, rng := newDesk(t, o), rand.New(rand.NewPCG(seed, 0))
			vec := func(size float64) geom.Vec {
				return geom.Vec{X: rng.NormFloat64(), Y: rng.NormFloat64(), Z: rng.NormFloat64()}.Scale(size * math.Pow(10, -3*rng.Float64()))
			}
			for range 1500 {
				d.now += time.Duration(rng.IntN(12)) * time.Millisecond
				switch kind := rng.IntN(200); {
				case kind == 0:
					d.Restart()
				case kind == 1:
					d.Station(rng.IntN(2), prior.Station{
						ID: rng.Uint32N(2), HasID: true, HasOptics: true, Up: vec(1).Unit(), Optics: decode.Optics{Rotors: [2]decode.Rotor{{PhaseRad: vec(1).X}}},
						Placed: rng.IntN(2) == 0, Placement: prior.Placement{WorldFromStation: geom.Pose{Rotation: geom.Exp(vec(3)), Position: vec(9)}, Fixed: seed%2 == 0},
					})
				case kind < 60 && seed%3 == 0:
					d.IMU(decode.IMUSample{At: d.now - time.Duration(rng.IntN(3))*time.Millisecond, GyroRadPerS: vec(40), AccelMPerS2: vec(200)})
				case kind < 60 && seed%3 == 1:
					d.Attitude(decode.Attitude{At: d.now, LevelFromIMU: geom.Exp(vec(3))})
				default:
					s := d.sweep(rng.IntN(2), d.now)
					s.Station, s.Hits = rng.IntN(5)/4, s.Hits[:min(4, rng.IntN(12))]
					for i := range s.Hits {
						s.Hits[i].AngleRad += vec(float64(kind / 190)).X
					}
					d.Sweep(s)
				}
				d.Status()
			}
			for i := range decode.MaxStations {
				d.Station(i, prior.Station{ID: 8, HasID: true})
				d.Station(i, prior.Station{ID: 9, HasID: true, HasOptics: true, Up: geom.Up})
			}
			d.now += 2 * time.Second
			d.run(3*time.Second, 0)
			d.checkTracking(t)
		}
	}
}

func TestOptionsSayWhatIsWrong(t *testing.T) {
	for want, edit := range map[string]func(o *Options){
		`unknown estimator "ekf": use one of [homography lm pose sweep]`:                                    func(o *Options) { o.Method = "ekf" },
		`unknown motion model "": use one of [mixed zero-velocity constant-velocity constant-acceleration]`: func(o *Options) { o.Motion = "" },
		"iterations from 30 to 25: use 1 <= minimum <= maximum <= 1000":                                     func(o *Options) { o.Solver.MinIterations = 30 },
		"lambda NaN: use a value above 0 and at most 1e6":                                                   func(o *Options) { o.Solver.Lambda = math.NaN() },
	} {
		o := DefaultOptions()
		edit(&o)
		if err := o.Validate(); err == nil || err.Error() != want {
			t.Errorf("error = %v, want %s", err, want)
		}
	}
}
