package page_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"gonum.org/v1/gonum/floats"

	"trackd/internal/doctor"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish"
	"trackd/internal/publish/view"
	"trackd/internal/publish/wire"
	"trackd/internal/testkit"
)

// The wearer's eyes rest here in the world, and face its +z. So their right is the world's -x.
var (
	restM  = geom.Vec{X: 0.15, Y: -0.2, Z: -0.8}
	mountM = geom.Vec{Z: -0.08}
)

const stationHeightM = 1.7

// world returns the point that is to the right of, above and ahead of the eyes at rest.
func world(point geom.Vec) geom.Vec { return restM.Add(geom.Vec{X: -point.X, Y: point.Y, Z: point.Z}) }

// headBoard returns the pose of the board that puts the eyes at such a point, turned about the world's axes.
func headBoard(point, turn geom.Vec) (geom.Vec, geom.Quat) {
	rotation := geom.Exp(turn)
	return world(point).Sub(rotation.Rotate(mountM)), rotation
}

// wearer is /vr in a browser, over a room with a station at its origin, a head and three hands.
type wearer struct {
	*tab
	*room
}

func (w wearer) moveHead(point, turn geom.Vec) {
	position, rotation := headBoard(point, turn)
	w.track(0, position, rotation)
}

// hold puts a hand's lamp at a point, with the glove on its far side.
func (w wearer) hold(hand int, point geom.Vec) {
	w.track(1+hand, world(point), geom.Between(geom.Vec{Y: 1}, restM.Sub(world(point)).Unit()))
}

// ahead is where the first hand is, unless a test moves it.
var ahead = geom.Vec{X: 0.06, Y: 0.1, Z: 0.4}

// set types a setting into its field.
func (w wearer) set(name string, value any) {
	w.wait(
		fmt.Sprintf(`Object.assign($("[name=%s]"), {value: %v}).dispatchEvent(new Event("input", {bubbles: true}))`,
			name, value),
	)
}

func TestVR(t *testing.T) {
	t.Parallel()
	r := newRoom(t, publish.Options{
		Boards: []publish.Board{
			{Name: "head", Mount: board.Mount{EyesM: mountM}},
			{Name: "left"},
			{Name: "right"},
			{Name: "third"},
		},
		FloorM: stationHeightM,
	})
	r.change(0, func(b *source) {
		b.report.Fusion.Stations[0] = inspect.Station{Placed: true, WorldFromStation: geom.Origin()}
	})
	w := wearer{room: r}
	w.moveHead(geom.Vec{}, geom.Vec{})
	w.tab = openVR(t, r, windowWidth, windowHeight)
	for _, step := range []struct {
		name string
		test func(*testing.T, wearer)
	}{
		{"parallax", testParallax}, {"six motions", testSixMotions}, {"distortion", testDistortion}, {"floor", testFloor},
		{"prediction", testPrediction}, {"predictor", testPredictor}, {"as the daemon", testPredictsAsTheDaemon},
		{"settings", testSettings}, {"tuning", testTuning}, {"newer settings", testNewerSettings},
		{"another shape", testAnotherShape}, {"lost context", testLostContext}, {"homography", testHomography},
		{"loss", testLoss}, {"recentre", testRecentre}, {"full screen", testFullScreen},
	} {
		w.moveHead(geom.Vec{}, geom.Vec{})
		w.hold(0, ahead)
		if !t.Run(step.name, func(t *testing.T) { step.test(t, wearer{w.within(t), r}) }) {
			return
		}
	}
	w.checkNoOutsideRequest()
}

// testParallax has the near hand and the far station differ between the eyes,
// and shift with a step, each in inverse proportion to its distance.
func testParallax(t *testing.T, w wearer) {
	for _, stepM := range []float64{0, -0.1} {
		w.hold(0, geom.Vec{X: -0.1, Z: 0.3})
		w.moveHead(geom.Vec{X: stepM}, geom.Vec{})
		w.sees(t, course, handLamps[0], geom.Vec{X: -0.1 - stepM, Z: 0.3})
		w.sees(t, course, stationLamp, geom.Vec{X: 0.15 - stepM, Y: 0.2, Z: 0.8})
	}
}

func testSixMotions(t *testing.T, w wearer) {
	const angle = 0.35
	sin, cos := math.Sincos(angle)
	x, y, z := ahead.X, ahead.Y, ahead.Z
	at := func(x, y, z float64) geom.Vec { return geom.Vec{X: x, Y: y, Z: z} }
	for name, c := range map[string]struct{ step, turn, want geom.Vec }{
		"a step right sends it left":         {step: geom.Vec{X: 0.1}, want: at(x-0.1, y, z)},
		"rising sends it down":               {step: geom.Vec{Y: 0.1}, want: at(x, y-0.1, z)},
		"a step forward brings it near":      {step: geom.Vec{Z: 0.15}, want: at(x, y, z-0.15)},
		"turning left sends it right":        {turn: geom.Vec{Y: angle}, want: at(x*cos+z*sin, y, z*cos-x*sin)},
		"looking up sends it down":           {turn: geom.Vec{X: -angle}, want: at(x, y*cos-z*sin, z*cos+y*sin)},
		"leaning left turns it by the clock": {turn: geom.Vec{Z: -angle}, want: at(x*cos+y*sin, y*cos-x*sin, z)},
	} {
		t.Run(name, func(t *testing.T) {
			w.moveHead(c.step, c.turn)
			w.within(t).sees(t, course, handLamps[0], c.want)
		})
	}
}

// testDistortion looks at points from the lens's centre to near the frustum's
// corners, where the correction moves them by ten times the tolerance and more.
func testDistortion(t *testing.T, w wearer) {
	for i, point := range []geom.Vec{{}, {X: 0.28}, {Y: 0.37}, {X: -0.27, Y: 0.34}, {X: 0.27, Y: -0.34}} {
		hand := i % len(handLamps)
		point.Z = 0.45
		w.hold(hand, point)
		w.sees(t, course, handLamps[hand], point)
	}
	for hand := 2; hand <= 3; hand++ {
		w.change(hand, func(b *source) { b.State = nav.Lost })
	}
	await(t, func() string { return unless(w.spots(handLamps[1], 1)[0].Pixels == 0, "a lost hand is still drawn") })
	// Above a lens's centre the frustum ends at 28.1 mm, 12.3 % of the panel's height from its edge.
	if outside, inside := w.brightness(0, 0.12), w.brightness(0.13, 0.14); outside != 0 || inside == 0 {
		t.Errorf("brightness %v beyond the frustum and %v inside it; want black, then not", outside, inside)
	}
}

// testFloor sinks a lamp of 25 mm radius through the floor.
func testFloor(t *testing.T, w wearer) {
	floorM := -stationHeightM - restM.Y
	w.moveHead(geom.Vec{Y: floorM + 0.5}, geom.Vec{X: math.Pi / 2})
	w.track(1, world(geom.Vec{Y: floorM + 0.01}), geom.Identity())
	w.sees(t, course, handLamps[0], geom.Vec{Z: 0.49})
	w.track(1, world(geom.Vec{Y: floorM - 0.03}), geom.Identity())
	await(t, func() string {
		return unless(w.spots(handLamps[0], 1)[0].Pixels == 0, "a lamp under the floor is in sight")
	})
}

// testPrediction asks for more than the page will predict, so that the frame rate does not matter.
func testPrediction(t *testing.T, w wearer) {
	const horizon = 100 * time.Millisecond
	w.wait(`$("[name=displayLagMS]").max = 200`)
	w.set("displayLagMS", 200)
	// The eyes rise ever faster, and turn left ever more slowly.
	eyes := nav.Estimate{
		WorldFromBoard: geom.Origin(), VelocityMPerS: geom.Vec{Y: 1}, AccelMPerS2: geom.Vec{Y: 10},
		AngularRadPerS: geom.Vec{Y: 2}, AngularRadPerS2: geom.Vec{Y: -30},
	}
	w.change(0, func(b *source) { // It swings in front of them.
		arm, omega, alpha := mountM.Scale(-1), eyes.AngularRadPerS, eyes.AngularRadPerS2
		b.VelocityMPerS, b.AngularRadPerS, b.AngularRadPerS2 = eyes.VelocityMPerS.Add(omega.Cross(arm)), omega, alpha
		b.AccelMPerS2 = eyes.AccelMPerS2.Add(alpha.Cross(arm)).Add(omega.Cross(omega.Cross(arm)))
	})
	then := eyes.Predict(horizon).WorldFromBoard
	sin, cos := math.Sincos(then.Rotation.Log().Y)
	want := geom.Vec{X: ahead.X*cos + ahead.Z*sin, Y: ahead.Y - then.Position.Y, Z: ahead.Z*cos - ahead.X*sin}
	w.sees(t, course, handLamps[0], want)
	w.set("displayLagMS", 8)
}

// testPredictsAsTheDaemon has the page go on from a sample that the daemon has predicted.
func testPredictsAsTheDaemon(t *testing.T, w wearer) {
	e := nav.Estimate{
		WorldFromBoard: geom.Origin(), VelocityMPerS: geom.Vec{X: 1}, AccelMPerS2: geom.Vec{X: -3, Z: 8},
		AngularRadPerS: geom.Vec{Y: 2}, AngularRadPerS2: geom.Vec{Y: -40},
	}
	sampleAt := func(ahead time.Duration) *wire.Sample {
		s := &wire.Sample{Estimate: e.Predict(ahead), Ahead: ahead}
		s.View = view.NewFrame(0).Eyes(0, "head", board.Mount{}).Follow(&s.Estimate)
		return s
	}
	for _, shown := range []time.Duration{5 * time.Millisecond, 60 * time.Millisecond} {
		got := evaluate[[]float64](w.tab, fmt.Sprintf(`import("./vr/predict.js").then(({Predictor}) => {
			const predictor = new Predictor();
			predictor.add(%s, 0);
			return Object.values(predictor.poseAt(%v)).flat();
		})`, wire.AppendJSON(nil, sampleAt(20*time.Millisecond)), shown.Seconds()))
		pose := sampleAt(shown).View.ViewFromEyes
		position, orientation := pose.Position.Array(), pose.Rotation.Array()
		if want := append(position[:], orientation[:]...); !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("%v ahead the page has %v, and the daemon %v", shown, got, want)
		}
	}
}

// testPredictor gives the predictor a head that moves at 1 m/s, so that its place tells the time.
func testPredictor(t *testing.T, w wearer) {
	got := evaluate[[]float64](w.tab, `import("./vr/predict.js").then(({Predictor}) => {
		const predictor = new Predictor();
		const after = (madeS, predict, arrivedS, displayS) => {
			const t = madeS + predict;
			const none = [0, 0, 0], steady = {angular_velocity: none, acceleration: none, angular_acceleration: none};
			const view = {position: [t, 0, 0], orientation: [0, 0, 0, 1], velocity: [1, 0, 0], ...steady};
			predictor.add({t, predict, view}, arrivedS);
			return predictor.poseAt(displayS).position[0];
		};
		return [
			after(5, 0, 100, 100.02),
			after(5.01, 0, 100.04, 100.05), // held up on its way
			after(5.06, 0.03, 100.06, 100.08), // the daemon has predicted too far
			after(5.07, 0, 100.07, 109), // the stream has stopped
			after(0, 0, 110, 110.02), // the board has restarted
		];
	})`)
	if want := []float64{5.02, 5.05, 5.08, 5.17, 0.02}; !floats.EqualApprox(got, want, 1e-4) {
		t.Errorf("predicted to %v, want %v", got, want)
	}
}

func testSettings(t *testing.T, w wearer) {
	mine, point := optics{eyesM: 0.08, k1: 0.1, k2: 0}, geom.Vec{X: 0.1, Y: 0.2, Z: 0.3}
	w.hold(0, point)
	w.set("eyesMM", 80)
	w.set("k1", mine.k1)
	w.set("k2", mine.k2)
	w.set("focalMM", 0) // refused
	w.sees(t, mine, handLamps[0], point)
	// This is version 1 of what is stored. It gains two values that no field would take.
	w.wait(
		`localStorage["trackd.vr"].startsWith('{"version":1,"eyesMM":80,')`,
		`localStorage["trackd.vr"] = JSON.stringify(
			{...JSON.parse(localStorage["trackd.vr"]), focalMM: -3, lensesMM: "wide"})`,
	)
	w.do(chromedp.Reload())
	w.sees(t, mine, handLamps[0], point)

	w.hold(0, ahead)
	w.do(chromedp.KeyEvent("m"))
	await(t, func() string {
		s, span := w.spots(handLamps[0], 1)[0], 2*math.Tan(65*geom.Degree/2)
		right, up := s.X*span*windowWidth/windowHeight, s.Y*span
		return unless(math.Hypot(right-ahead.X/ahead.Z, up-ahead.Y/ahead.Z) < tolerance,
			"on a monitor the lamp is at tangents %.3f, %.3f", right, up)
	})
	w.do(chromedp.KeyEvent("s"), chromedp.Focus("[name=k1]"), chromedp.KeyEvent(kb.ArrowUp))
	w.wait(`$("[name=k1]").value === "0.12"`)
	w.do(chromedp.Click("#defaults"), chromedp.KeyEvent("s"))
	w.sees(t, course, handLamps[0], ahead)
}

// testTuning works the lenses by keys alone, with nothing but the sign before either eye.
func testTuning(t *testing.T, w wearer) {
	point := geom.Vec{X: 0.15, Y: 0.25, Z: 0.35} // clear of the sign
	w.hold(0, point)
	w.do(chromedp.KeyEvent("s" + strings.Repeat(kb.ArrowLeft, 12)))
	w.wait(`$("#settings").hidden && text("#notice").startsWith("Distortion k1: 0.1 ")`)
	w.do(chromedp.KeyEvent(kb.ArrowDown+strings.Repeat(kb.ArrowLeft, 40)), chromedp.KeyEvent(kb.ArrowRight, shifted))
	w.wait(`text("#notice").startsWith("Distortion k2: -0.995 ")`)
	w.do(chromedp.KeyEvent(kb.Home + kb.ArrowLeft))
	w.wait(`text("#notice").startsWith("Distortion k2: 0.5 ")`, `JSON.parse(localStorage["trackd.vr"]).k2 === 0.5`)
	w.sees(t, optics{eyesM: course.eyesM, k1: 0.1, k2: 0.5}, handLamps[0], point)
	await(t, func() string {
		words := w.spots([3]int{0x3d, 0xdc, 0x97}, 2)
		return unless(words[0].Pixels > 0 && words[1].Pixels > 0, "the setting is not before both eyes: %v", words)
	})

	w.do(chromedp.KeyEvent(kb.Home + kb.ArrowUp + kb.Home + "s" + kb.ArrowLeft))
	w.wait(`text("#notice") === "" && $("[name=k1]").value === "0.34"`, `!JSON.parse(localStorage["trackd.vr"]).grid`)
}

var shifted = chromedp.KeyModifiers(kb.ModifierShift)

func testNewerSettings(t *testing.T, w wearer) {
	const newer = `'{"version":2,"k1":1.5}'`
	w.wait(`localStorage["trackd.vr"] = ` + newer)
	w.do(chromedp.Reload())
	w.wait(`text("#notice").includes("newer trackd")`)
	w.sees(t, course, handLamps[0], ahead)
	w.set("k1", course.k1)
	w.wait(`localStorage["trackd.vr"] === `+newer, `delete localStorage["trackd.vr"]`)
}

func testAnotherShape(t *testing.T, w wearer) {
	w.do(chromedp.EmulateViewport(windowWidth, windowWidth))
	w.wait(`text("#misfit").includes("not the shape")`, `text("#notice").includes("not the shape")`,
		fmt.Sprintf(`$("#view").width === %d && $("#view").height === %d`, windowWidth, windowHeight))
	w.sees(t, course, handLamps[0], ahead)
	w.do(chromedp.KeyEvent("m"))
	w.wait(`text("#misfit") === "" && $("#view").height === innerHeight`)
	w.do(chromedp.EmulateViewport(windowWidth, windowHeight), chromedp.KeyEvent("m"))
}

func testLostContext(t *testing.T, w wearer) {
	w.wait(`new Promise((resolve) => {
		const card = $("#view").getContext("webgl2").getExtension("WEBGL_lose_context");
		$("#view").addEventListener("webglcontextlost", () => setTimeout(() => card.restoreContext()));
		$("#view").addEventListener("webglcontextrestored", resolve);
		card.loseContext();
	})`)
	w.sees(t, course, handLamps[0], ahead)
}

func testHomography(t *testing.T, w wearer) {
	w.do(chromedp.KeyEvent("h"))
	w.wait(`$("#raw").ariaPressed === "true"`, `text("#notice").includes("homography has no pose")`)
	position, rotation := headBoard(geom.Vec{X: 0.1, Y: -0.1}, geom.Vec{})
	w.change(0, func(b *source) {
		b.report.Fusion.Estimate.WorldFromBoard = b.WorldFromBoard
		b.report.Fusion.Frame = inspect.Frame{Solved: true, Homography: geom.Pose{Position: position, Rotation: rotation}}
	})
	w.sees(t, course, handLamps[0], ahead.Add(geom.Vec{X: -0.1, Y: 0.1}))
	testkit.Eventually(t, "a report at every sweep",
		func() bool { return w.Feed(0).StatusPeriod(time.Now()) < time.Second/120 })
	w.do(chromedp.KeyEvent("h"))
}

func testLoss(t *testing.T, w wearer) {
	w.sees(t, course, handLamps[0], ahead)
	bright := w.brightness(0, 0.35)
	for _, c := range []struct {
		state     nav.State
		problem   string
		low, high float64
	}{
		{nav.Coasting, "Two poses explain the light equally well.", 0.7, 0.92},
		{nav.OrientationOnly, "No light reaches the board.", 0.3, 0.7},
		{nav.Lost, "<b>The board is unplugged.</b>", 0.05, 0.25},
	} {
		w.change(0, func(b *source) {
			b.State, b.report.Doctor.Reason = c.state, doctor.Finding{Fault: doctor.NoLight, Problem: c.problem}
		})
		w.wait(fmt.Sprintf(`text("#notice").includes(%q)`, c.problem))
		await(t, func() string {
			share := w.brightness(0, 0.35) / bright
			return unless(share > c.low && share < c.high, "%s: the picture keeps %.2f of its brightness, want %v to %v",
				c.state, share, c.low, c.high)
		})
	}
	await(t, func() string {
		words := w.spots([3]int{0xff, 0xc2, 0x5c}, 2)
		return unless(words[0].Pixels > 0 && words[1].Pixels > 0, "the reason is not before both eyes: %v", words)
	})
	w.change(0, func(b *source) { b.report.Doctor.Reason = doctor.Finding{} })
}

// testRecentre moves the scene to the wearer, and leaves real things where they are.
func testRecentre(t *testing.T, w wearer) {
	w.moveHead(geom.Vec{X: 0.15, Y: -0.1}, geom.Vec{Z: math.Pi})
	w.sees(t, course, stationLamp, geom.Vec{Y: -0.3, Z: 0.8})
	w.moveHead(geom.Vec{X: 0.15, Y: -0.1}, geom.Vec{Y: 0.3})
	w.do(chromedp.KeyEvent("r"))
	w.wait(`text("#notice") === "Recentred on head"`)
	w.moveHead(geom.Vec{X: 0.15, Y: -0.1}, geom.Vec{})
	w.sees(t, course, stationLamp, geom.Vec{Y: 0.3, Z: 0.8})
}

func testFullScreen(_ *testing.T, w wearer) {
	w.do(chromedp.KeyEvent("f"))
	w.wait(`document.fullscreenElement`)
}

func TestVRPicture(t *testing.T) {
	if *screenshots == "" {
		t.Skip("it only makes a picture, with -screenshots")
	}
	r := newRoom(
		t,
		publish.Options{
			Boards: []publish.Board{{Name: "head", Mount: board.Mount{EyesM: mountM}}, {Name: "left"}, {Name: "right"}},
			FloorM: stationHeightM,
		},
	)
	r.change(0, func(b *source) {
		b.report.Fusion.Stations[0] = inspect.Station{
			Placed:           true,
			WorldFromStation: geom.Pose{Position: world(geom.Vec{X: 0.05, Y: 0.3, Z: 1.6}), Rotation: geom.Identity()},
		}
	})
	w := wearer{room: r}
	w.moveHead(geom.Vec{}, geom.Vec{})
	w.track(2, world(geom.Vec{X: 0.22, Y: -0.24, Z: 0.33}), geom.Exp(geom.Vec{X: -0.3, Y: 0.9}))
	w.tab = openVR(t, r, 1280, 720)
	await(t, func() string { return unless(w.spots(stationLamp, 1)[0].Pixels > 0, "no picture") })
	w.moveHead(geom.Vec{Z: -0.2}, geom.Vec{X: 0.12})
	w.wait(`getComputedStyle($("nav")).opacity === "0"`)
	w.wait(`window.drawing = true`)
	w.screenshot("vr-page.png")
	w.do(chromedp.KeyEvent("s"))
	w.wait(`text("#notice").startsWith("Distortion")`)
	w.brightness(0, 1) // A frame passes, in which the sign fades in.
	w.wait(`window.drawing = true`)
	w.screenshot("vr-tuning.png")
}
