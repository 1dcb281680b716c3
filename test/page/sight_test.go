package page_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"trackd/internal/model/geom"
	"trackd/internal/testkit"
)

// The window has the panel's shape. It is small, since the processor does the drawing.
const windowWidth, windowHeight = 480, 270

// The lamps on a station and on each hand have colours that nothing else has.
var (
	stationLamp = [3]int{0, 255, 255}
	handLamps   = [][3]int{{255, 0, 255}, {0, 255, 0}, {0, 0, 255}}
)

// spot is where a lamp is in a part of the window, as shares of the whole
// window's width and height from its middle, rightwards and upwards.
type spot struct {
	X, Y   float64
	Pixels int
}

// drawOnDemand lets the page run at its own pace, but passes its drawing on only
// for the frames that a test looks at. Each takes a processor a good part of a second.
const drawOnDemand = `for (const name of ["clear", "drawArrays", "blitFramebuffer"]) {
	const draw = WebGL2RenderingContext.prototype[name];
	WebGL2RenderingContext.prototype[name] = function (...args) {
		if (window.drawing) window.drawn = true, draw.apply(this, args);
	};
}`

// framePixels is a promise of a frame's pixels, after a pause for the latest
// poses to arrive. WebGL keeps them only within that frame.
const framePixels = `new Promise((resolve) => setTimeout(resolve, 100)).then(() => new Promise((resolve) => {
	window.drawing = true, window.drawn = false;
	requestAnimationFrame(function read() {
		if (!window.drawn) return requestAnimationFrame(read);
		const view = $("#view");
		const pen = new OffscreenCanvas(view.width, view.height).getContext("2d", {willReadFrequently: true});
		pen.drawImage(view, 0, 0);
		window.drawing = false;
		resolve(pen.getImageData(0, 0, view.width, view.height));
	});
}))`

// openVR opens the page that draws on demand.
func openVR(t *testing.T, r *room, width, height int64) *tab {
	b := open(t, "about:blank", width, height)
	script := page.AddScriptToEvaluateOnNewDocumentParams{Source: drawOnDemand}
	if _, err := chromedp.Call(b.ctx, page.AddScriptToEvaluateOnNewDocument, script); err != nil {
		t.Fatal(err)
	}
	b.do(chromedp.Navigate(r.URL() + "/vr"))
	return b
}

// spots finds a lamp in each of the parts, side by side, of one frame.
func (b *tab) spots(lamp [3]int, parts int) []spot {
	return evaluate[[]spot](b, fmt.Sprintf(`%s.then(({data, width, height}) => {
		const parts = %d, sums = Array.from({length: parts}, () => [0, 0, 0]);
		for (let i = 0; i < width * height; i++) {
			if (Math.hypot(data[4 * i] - %d, data[4 * i + 1] - %d, data[4 * i + 2] - %d) > 70) continue;
			const x = (i %% width + 0.5) / width, y = (Math.floor(i / width) + 0.5) / height, sum = sums[Math.floor(x * parts)];
			sum[0] += x - 0.5, sum[1] += 0.5 - y, sum[2]++;
		}
		return sums.map(([x, y, n]) => ({X: x / n || 0, Y: y / n || 0, Pixels: n}));
	})`, framePixels, parts, lamp[0], lamp[1], lamp[2]))
}

// brightness returns the mean of one frame's green, out of 255, over some rows.
// They are given as shares of its height, from the top.
func (b *tab) brightness(from, to float64) float64 {
	return evaluate[float64](b, fmt.Sprintf(`%s.then(({data, width, height}) => {
		const rows = data.subarray(...[%v, %v].map((share) => 4 * width * Math.round(share * height)));
		return rows.reduce((sum, value, i) => sum + (i %% 4 === 1 ? value : 0), 0) / (rows.length / 4);
	})`, framePixels, from, to))
}

// optics says what a wearer sees at a spot on the panel.
type optics struct{ eyesM, k1, k2 float64 }

// course is the course's headset.
var course = optics{eyesM: 0.064, k1: 0.34, k2: 0.55}

// tangents returns the direction in which an eye, -1 for the left and 1 for the
// right, sees a spot. The lenses are 64 mm apart and 39 mm from a panel of 132.5
// by 74.5 mm, which they show 40 times larger at 1578 mm.
func (o optics) tangents(s spot, side float64) (right, up float64) {
	xMM, yMM := 132.5*s.X-32*side, 74.5*s.Y
	r2 := (xMM*xMM + yMM*yMM) / (39 * 39)
	stretch := 40 * (1 + o.k1*r2 + o.k2*r2*r2)
	return (stretch*xMM - side*(500*o.eyesM-32)) / 1578, stretch * yMM / 1578
}

// tolerance, in tangents, is about a pixel where the lens stretches most.
const tolerance = 0.012

// sees waits until both eyes see a lamp at a point, which is given as metres
// to the wearer's right, up and ahead.
func (b *tab) sees(t *testing.T, o optics, lamp [3]int, point geom.Vec) {
	t.Helper()
	await(t, func() (problem string) {
		for i, s := range b.spots(lamp, 2) {
			side := float64(2*i - 1)
			right, up := o.tangents(s, side)
			wantRight, wantUp := (point.X-side*o.eyesM/2)/point.Z, point.Y/point.Z
			if s.Pixels == 0 || math.Hypot(right-wantRight, up-wantUp) > tolerance {
				problem += fmt.Sprintf("eye %d sees %d pixels at tangents %.3f, %.3f; want %.3f, %.3f. ",
					i, s.Pixels, right, up, wantRight, wantUp)
			}
		}
		return problem
	})
}

// await waits until check finds no problem, and fails with the last if it always does.
func await(t *testing.T, check func() (problem string)) {
	t.Helper()
	for deadline := time.Now().Add(testkit.Patience); ; {
		problem := check()
		if problem == "" {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal(problem)
		}
	}
}

// unless returns a problem for await, unless ok.
func unless(ok bool, format string, args ...any) string {
	if ok {
		return ""
	}
	return fmt.Sprintf(format, args...)
}
