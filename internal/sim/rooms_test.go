package sim

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"trackd/internal/model/geom"
)

// hitsOf returns the start and the width in ticks of each hit on one diode.
func hitsOf(scene Scene, lengthS float64, diode int) (startsS, widths []float64) {
	for _, row := range rows(scene, lengthS, "PU") {
		if int(row[1]) == diode && row[2] < 2000 {
			startsS, widths = append(startsS, row[0]), append(widths, row[2])
		}
	}
	return startsS, widths
}

// faceOn is a still board straight ahead of a level station.
func faceOn() Scene {
	scene := Still(1).Ideal()
	scene.Motion.HomeM, scene.Motion.HomeRad = geom.Vec{Z: -1.5}, geom.Vec{}
	scene.Stations[0].Remount(geom.Origin())
	return scene
}

func TestAMirrorShowsTheBoardWhereItsImageIs(t *testing.T) {
	mirrored := faceOn()
	mirrored.Light.Mirrors = []Mirror{{Always(), geom.Vec{X: 0.4}, geom.Vec{X: -1}, 1}}
	mirrored.Stations[0].Shaded = []Span{Always()}
	image := faceOn()
	image.Motion.HomeM.X = 0.8
	// The image of the top left diode is at the top right.
	got, _ := hitsOf(mirrored, 0.1, 0)
	want, _ := hitsOf(image, 0.1, 1)
	const microsecond = 1e-6 // 0.6 mm at that range
	if len(got) != 12 || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < microsecond }) {
		t.Errorf("hits at %v, want %v", got, want)
	}
	mirrored.Light.Mirrors[0].PointM.X = -0.4
	if behind, _ := hitsOf(mirrored, 0.1, 0); len(behind) > 0 {
		t.Errorf("%d hits came from behind the mirror", len(behind))
	}
}

func TestATablesPulseMergesWithTheDirectOneOnOneAxis(t *testing.T) {
	scene := faceOn()
	_, direct := hitsOf(scene, 1, 0)
	scene.Light.Mirrors = []Mirror{{Always(), geom.Vec{Y: -0.15}, geom.Up, 1}}
	_, both := hitsOf(scene, 1, 0)
	if len(direct) != 120 || len(both) != 180 || slices.Max(both) < 1.1*slices.Max(direct) {
		t.Errorf("%d hits of up to %v ticks, from %d of %v; want half as many more, and wider ones",
			len(both), slices.Max(both), len(direct), slices.Max(direct))
	}
}

func TestAToneNearTheSampleRateAliases(t *testing.T) {
	scene := faceOn()
	scene.IMU.Tones = []Tone{{Span: Always(), Hertz: scene.IMU.RateHz + 2, AccelMPerS2: geom.Vec{X: 1}}}
	var got, slow []float64
	for _, row := range rows(scene, 1, "IM") {
		got, slow = append(got, row[4]/1e3), append(slow, math.Sin(2*math.Pi*2*row[0]))
	}
	if _, gain := stat.LinearRegression(slow, got, nil, false); math.Abs(gain-1) > 0.02 {
		t.Errorf("the samples hold %.3f m/s² at 2 Hz, want 1", gain)
	}
}

func TestAStationRingsDownAfterEachKnock(t *testing.T) {
	station := Station{WorldFromStation: geom.Origin(), Sways: []Sway{{
		Span: Since(1), Knocks: 7 * time.Second, Decay: time.Second, Hertz: 1, TurnRad: geom.Vec{X: 0.003}, StandM: 2,
	}}}
	peakRad := 0.003 * math.Exp(-0.25)
	for atS, wantRad := range map[float64]float64{0.25: 0, 1.25: peakRad, 2.25: peakRad / math.E, 8.25: peakRad} {
		pose := station.PoseAt(duration(atS))
		if math.Abs(pose.Rotation.Log().X-wantRad) > 1e-9 || math.Abs(pose.Position.Z-2*wantRad) > 1e-9 {
			t.Errorf("at %v s it stands at %v, want %v rad about x on a stand of 2 m", atS, pose, wantRad)
		}
	}
}

func TestAStationReturnsFromAPowerCutInAnotherPhase(t *testing.T) {
	var phases [3][]float64
	for _, row := range rows(faulty(t, faceOn(), "power-cycle", Seconds(1, 2)), 3, "PU") {
		if second := int(row[0] + 1e-3); row[2] > 2000 {
			phases[second] = append(phases[second], math.Abs(math.Remainder(row[0], slotS)))
		}
	}
	if len(phases[1]) > 0 || slices.Max(phases[0]) > 1e-6 || slices.Min(phases[2]) < 1e-4 {
		t.Errorf("%d flashes while it was off, and phases of %v and then %v", len(phases[1]), phases[0][0], phases[2][0])
	}
}

func TestBoardsThatLieOrRideStayInView(t *testing.T) {
	for _, name := range []string{"still", "distant", "face-up", "robot", "drone"} {
		lost := 0
		for seed := range uint64(20) {
			if scene, _ := Named(name, seed); scene.LeavesView() {
				lost++
			}
		}
		if lost > 2 {
			t.Errorf("%s: a diode leaves the light in %d runs of 20", name, lost)
		}
	}
}
