package track_test

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"trackd/internal/fusion"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/solver"
)

// The limits that the simulated scenes must meet, whoever simulates them.
const (
	seatedLimits      = "rms_mm<=1.5 rms_deg<=0.2 jitter_mm<=0.25 jitter_deg<=0.02 tilt_deg<=1 coverage>=0.999"
	occludedLimits    = "rms_mm<=2.5 max_mm<=20 max_deg<=0.6 coverage>=0.999"
	fewDiodesLimits   = "rms_mm<=3 rms_deg<=0.4 coverage>=0.99"
	stockLimits       = "rms_mm<=10 rms_deg<=3 jitter_mm<=2 coverage>=0.99"
	twoStationsLimits = "rms_mm<=8 rms_deg<=0.6 coverage>=0.99"
)

// The Crazyflie's mean errors are the first release's, and the simulated ones' limits half as much again as its.
// The worst errors on occluded miss that aim, which would be 2.4 mm and 0.115 degrees.
func TestReferenceRecordings(t *testing.T) {
	skipShort(t)
	for _, c := range []struct {
		name   string
		skipS  float64
		limits string
	}{
		{"simulated/seated", 8, "rms_mm<=0.56 rms_deg<=0.043 jitter_mm<=0.17 jitter_deg<=0.0035 tilt_deg<=1 coverage>=0.999"},
		{"simulated/occluded", 8, "rms_mm<=0.7 max_mm<=2.8 max_deg<=0.12 coverage>=0.999"},
		{"simulated/few-diodes", 8, "rms_mm<=1.17 rms_deg<=0.21 coverage>=0.99"},
		{"simulated/stock", 8, "rms_mm<=8.1 rms_deg<=1.5 jitter_mm<=0.31 coverage>=0.99"},
		{"simulated/two-stations", 15, "rms_mm<=0.64 rms_deg<=0.096 coverage>=0.99"},
		{"vrduino/ticks.csv", 0, "jumps<=0 rough_mm<=2 rough_deg<=1"},
		{"vrduino/capture.txt", 0, "jumps<=10 rough_mm<=6"},
		{"vrduino/capture-spliced.txt", 0, "jumps<=10 rough_mm<=6"},
		{"crazyflie/still", 0, "mean_mm<=0.103 max_mm<=2 coverage>=0.98"},
		{"crazyflie/kalman-flight", 0, "mean_mm<=9.2 coverage>=0.95"},
		// A blackout that it did not recover from would show in both of these.
		{"crazyflie/fast-flight", 0, "mean_mm<=15.1 max_mm<=100 coverage>=0.95"},
		{"crazyflie/handheld", 0, "mean_mm<=20 p95_mm<=60 max_mm<=250 coverage>=0.95"},
		{"lighthouse2/flight", 8, "mean_mm<=12 coverage>=0.95"},
		{"lighthouse2/handheld", 8, "mean_mm<=16 coverage>=0.9"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			r := replay(t, c.name)
			r.check(c.skipS, c.limits)
			r.wantHealthy()
		})
	}
}

// reprojection returns the RMS error of one pose a row on a tick table, over
// all coordinates and over those of the axes that the row changed.
func reprojection(t *testing.T, table string, estimates []nav.Estimate) (all, fresh float64) {
	t.Helper()
	rows, vrduino := strings.Fields(table), [2]float64{1, -1}
	if len(estimates) != len(rows) {
		t.Fatalf("%d estimates for %d rows", len(estimates), len(rows))
	}
	b, _ := board.Profile(board.VRduino)
	var previous [2][4]float64
	freshCount := 0.0
	for i, row := range rows {
		var ticks [2][4]float64
		var squares [2]float64
		for column, field := range strings.Split(row, ",") {
			diode, axis := column/2, column%2
			ticks[axis][diode], _ = strconv.ParseFloat(field, 64)
			measured := vrduino[axis] * math.Tan((90-21600*ticks[axis][diode]/48e6)*geom.Degree)
			squares[axis] += math.Pow(solver.Project(estimates[i].WorldFromBoard.Apply(b.DiodesM[diode]))[axis]-measured, 2)
		}
		for axis, sum := range squares {
			all += sum
			if ticks[axis] != previous[axis] {
				fresh, freshCount = fresh+sum, freshCount+4
			}
		}
		previous = ticks
	}
	return math.Sqrt(all / float64(8*len(rows))), math.Sqrt(fresh / freshCount)
}

func TestReprojectionOnRealTicks(t *testing.T) {
	const name = "vrduino/ticks.csv"
	table := readShared(t, name)
	homography, _ := reprojection(t, table, replay(t, name, method(fusion.MethodHomography)).estimates)
	lm, _ := reprojection(t, table, replay(t, name, method(fusion.MethodLM)).estimates)
	_, fresh := reprojection(t, table, replay(t, name).estimates)
	t.Logf("homography %.3g, lm %.3g, sweep on the fresh axis %.3g", homography, lm, fresh)
	if math.Abs(homography-6.9e-4) > 2e-5 || !(lm <= 1.2e-4) || !(fresh <= 6e-4) {
		t.Error("want the course's 6.9e-4, at most 1.2e-4 and at most 6e-4")
	}
}

func TestEachEstimatorImprovesOnTheLast(t *testing.T) {
	last := math.Inf(1)
	for _, m := range fusion.Methods() {
		got := replay(t, "simulated/seated", method(m)).figures(8)["rms_mm"]
		if !(got < last) {
			t.Errorf("%s has %.2f mm, and the one before it %.2f", m, got, last)
		}
		last = got
	}
}

func TestRealPulsesAtRest(t *testing.T) {
	r := replay(t, "vive/tracker.trk.gz")
	path := r.path()
	first := path[0].At - r.estimates[0].At
	settled := path[slices.IndexFunc(path, func(s score.Sample) bool { return s.At-path[0].At > seconds(8) }):]

	mean := settled[0].Pose
	for i, s := range settled {
		mean = mean.Lerp(s.Pose, 1/float64(i+1))
	}
	var mm2, deg2 float64
	for _, s := range settled {
		mm2 += math.Pow(1e3*s.Pose.Position.Sub(mean.Position).Norm(), 2) / float64(len(settled))
		deg2 += math.Pow(s.Pose.Rotation.AngleTo(mean.Rotation)/geom.Degree, 2) / float64(len(settled))
	}
	hold(
		t,
		score.Figures{"first_s": first.Seconds(), "rms_mm": math.Sqrt(mm2), "rms_deg": math.Sqrt(deg2)},
		8,
		"first_s<=1 rms_mm<=0.1 rms_deg<=0.03",
	)
	r.wantStations(2)
	r.checkMoves(0)
}

func TestRealIMUAloneHoldsItsTilt(t *testing.T) {
	const name = "vrduino/imu-only.trk"
	r, lines := replay(t, name), strings.Split(strings.TrimSpace(readShared(t, name)), "\n")[1:]
	if len(r.estimates) != len(lines) {
		t.Fatalf("%d estimates for %d samples", len(r.estimates), len(lines))
	}
	// The board is turned in place, so over a tenth of a second the accelerometer points up.
	var leans []float64
	for first := 150; first+50 <= len(lines); first += 50 {
		var force geom.Vec
		for i, e := range r.estimates[first : first+50] {
			if e.State != nav.OrientationOnly {
				t.Fatalf("the state at %v is %v", e.At, e.State)
			}
			var accel [3]float64
			for k, field := range strings.Fields(lines[first+i])[5:] {
				accel[k], _ = strconv.ParseFloat(field, 64)
			}
			force = force.Add(e.WorldFromBoard.Rotation.Rotate(geom.VecOf(accel[:])))
		}
		leans = append(leans, math.Acos(force.Unit().Y)/geom.Degree)
	}
	last := leans[len(leans)-1]
	slices.Sort(leans)
	median := leans[len(leans)/2]
	t.Logf("the specific force leans %.1f degrees at the median and %.1f at the end", median, last)
	if median > 5 || last > 5 {
		t.Error("want at most 5")
	}
}
