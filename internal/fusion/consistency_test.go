package fusion_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/testkit/fusiontest"
)

// A filter is consistent if its errors are as large as it says. With every true error drawn from its own
// priors, the normalized estimation error squared (NEES), eᵀ P⁻¹ e, is then χ² with e's degrees of freedom,
// and so is its sum over independent runs.
const (
	runs = 24
	// A filter that is exactly right fails each limit with this probability.
	chance = 1e-3
	// The margins on the variance. It may be understated a little, by linearizing. It may be overstated more, since
	// the filter allows for a rough IMU, and at rest for lasting errors, which the scene does not have.
	understated, overstated = 1.2, 1.5
)

var quantities = [...]struct {
	name    string
	freedom float64
}{{"position", 3}, {"rotation", 3}, {"level", 2}, {"gyro bias", 3}, {"accelerometer bias", 3}}

// nees is the sum for each quantity.
type nees [len(quantities)]float64

func mahalanobis(e geom.Vec, P geom.Mat) float64 {
	scale := 1 / P.Trace() // Inverse takes a small determinant for none
	inverse, ok := P.Scale(scale).Inverse()
	if !ok {
		return math.NaN()
	}
	return scale * e.Dot(inverse.Apply(e))
}

// covariance returns P from its variances along the axes x, y and z, and along y + z, z + x and x + y.
func covariance(along, across geom.Vec) geom.Mat {
	c := across.Add(along).Sub(geom.Scalar(along.Sum()).Diagonal()).Scale(0.5)
	return geom.Mat{
		X: geom.Vec{X: along.X, Y: c.Z, Z: c.Y},
		Y: geom.Vec{X: c.Z, Y: along.Y, Z: c.X},
		Z: geom.Vec{X: c.Y, Y: c.X, Z: along.Z},
	}
}

// add enters the leader's errors. They are taken in its map, which the anchor defines.
func (sum *nees) add(r *fusiontest.Rig, flaws *fusiontest.Flaws) {
	leader := r.Estimator.Hypotheses()[0]
	anchor, now := leader.Map().Anchor(), leader.Motion()
	mapFromWorld := leader.Map()[anchor].Pose.Mul(r.Stations[anchor].Inverse())
	off := now.Pose.StepTo(mapFromWorld.Mul(r.Truth(now.At)))
	along, across := leader.Spread(geom.Axes), leader.Spread([3]geom.Vec{{Y: 1, Z: 1}, {X: 1, Z: 1}, {X: 1, Y: 1}})
	up, upRad := leader.Up()
	var learned prior.Board
	leader.Memorize(&learned)
	block := func(first int) geom.Mat {
		row := func(i int) geom.Vec { return geom.VecOf(learned.Covariance[(first+i)*learned.Size()+first:]) }
		return geom.Mat{X: row(0), Y: row(1), Z: row(2)}
	}
	for i, one := range (nees{
		mahalanobis(off.Move, covariance(along.Position, across.Position)),
		mahalanobis(off.Turn, covariance(along.Rotation, across.Rotation)),
		geom.Square(mapFromWorld.Rotation.Rotate(geom.Up).Sub(up).Norm() / upRad),
		mahalanobis(flaws.Gyro.Bias.Sub(learned.GyroBiasRadPerS), block(0)),
		mahalanobis(flaws.Accel.Bias.Sub(learned.AccelBiasMPerS2), block(3)),
	}) {
		sum[i] += one
	}
}

func (sum *nees) check(t *testing.T, when string) {
	t.Helper()
	for i, q := range quantities {
		chi2 := distuv.ChiSquared{K: runs * q.freedom}
		got, least, most := sum[i]/chi2.K, chi2.Quantile(chance)/chi2.K/overstated, chi2.Quantile(1-chance)/chi2.K*understated
		report := t.Logf
		if !(got > least && got < most) {
			report = t.Errorf
		}
		report("%s, %s: the NEES is %.2f for each degree of freedom, want %.2f to %.2f", when, q.name, got, least, most)
	}
}

// drawTilts has the stations tell their tilt as well as the estimator expects, or else
// tilts them as it expects of those that tell nothing.
func drawTilts(r *fusiontest.Rig, told bool) {
	for i, pose := range r.Stations {
		station := prior.Station{HasOptics: true}
		_, sigmaRad := station.BestUp()
		lean := r.Noise(1).Times(geom.Vec{X: 1, Z: 1})
		if told {
			station.Up = geom.Exp(lean.Scale(prior.ToldUpRad)).Rotate(geom.Up)
		} else { // it swings about the board, so as to keep it in sight
			turn, centreM := geom.Exp(lean.Sub(geom.Vec{X: 0.5}).Scale(sigmaRad)), fusiontest.Home().Position
			r.Stations[i] = geom.Pose{Rotation: turn, Position: centreM.Sub(turn.Rotate(centreM))}.Mul(pose)
		}
		r.Estimator.Station(i, station)
	}
}

func TestTheFilterIsConsistent(t *testing.T) {
	type stage struct {
		name string
		forS float64
	}
	rested := fusiontest.Path(fusiontest.Sway).Paused(0, 12)
	fromRest := []stage{{"after 1.5 s of rest", 1.5}, {"after 12 s of rest", 10.5}, {"then in motion", 3}}
	moving := []stage{{"after 1.5 s of motion", 1.5}, {"after 4 s of motion", 2.5}}
	for name, c := range map[string]struct {
		stations int
		told     bool
		path     fusiontest.Path
		stages   []stage
	}{
		"one station, from rest":                 {1, true, rested, fromRest},
		"one station of unknown tilt, from rest": {1, false, rested, fromRest},
		"two stations, from rest":                {2, true, rested, fromRest},
		"one station, moving":                    {1, true, fusiontest.Sway, moving},
		"two stations, moving":                   {2, true, fusiontest.Sway, moving},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sums := make([]nees, len(c.stages))
			for seed := range uint64(runs) {
				r := fusiontest.NewRig(t, c.path)
				r.Stations = append(r.Stations, fusiontest.SideStation())[:c.stations]
				flaws := r.DrawFlaws(seed)
				drawTilts(r, c.told)
				for i, s := range c.stages {
					r.Run(s.forS)
					sums[i].add(r, flaws)
				}
			}
			for i, s := range c.stages {
				sums[i].check(t, s.name)
			}
		})
	}
}
