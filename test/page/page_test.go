package page_test

import (
	"flag"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"trackd/internal/doctor"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/publish"
	"trackd/internal/publish/web"
	"trackd/internal/testkit"
)

var screenshots = flag.String("screenshots", "",
	"save pictures of the page in this directory, after the plots have filled")

func (b *tab) screenshot(name string) {
	if *screenshots == "" {
		return
	}
	if err := os.WriteFile(filepath.Join(*screenshots, name), run(b, chromedp.FullScreenshot(100)), 0o644); err != nil {
		b.t.Fatal(err)
	}
}

func TestDemo(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "chromium")
	daemon := testkit.Start(t, "--demo", "--floor-height", "1.8")
	b := open(t, daemon.URL, 1280, 740)
	b.wait(
		`text("#state") === "tracking" && $("#reason").hidden`,
		`$$(".station:first-child meter").filter((m) => m.value > 0.5).length === 4`,
		`$$(".plot .value").filter((v) => parseFloat(v.textContent) > 0).length === 4`,
		paints("#room", 0x3d, 0xdc, 0x97),           // the board
		paints("#room", 0x6c, 0xb2, 0xff),           // its station
		paints("#closeup", 0xd7, 0x9b, 0xff),        // the ghost
		paints(".station canvas", 0x6c, 0xb2, 0xff), // the diodes
		paints(".plot canvas", 0x6c, 0xb2, 0xff),
		`/^json:.*sending \d+ a second/.test(text("#outputs li"))`,
		`$("#vr").href === origin + "/vr"`,
	)
	if *screenshots != "" {
		b.do(chromedp.KeyEvent("r"))
		time.Sleep(28 * time.Second)
		b.wait(`$$("meter").every((m) => m.value > 0.7) && !$(".dark") && parseFloat(text("#ghost-gap")) < 60`)
	}
	b.screenshot("live-page.png")
	b.checkNoOutsideRequest()

	b.do(chromedp.EmulateViewport(360, 740, chromedp.EmulateMobile, chromedp.EmulateTouch, chromedp.EmulateScale(2)))
	b.wait(
		`innerWidth === 360 && document.documentElement.scrollWidth <= 360 && $("#room").width > 600`,
		`$(".plot canvas").width === 2 * $(".plot canvas").clientWidth`,
	)
	b.screenshot("phone.png")
	b.do(chromedp.Tap("#recenter"))
	b.wait(`text("#toast").startsWith("Recentred")`)
	testkit.Eventually(t, "a recentred datagram", func() bool {
		all := daemon.Poses.All()
		return !strings.Contains(string(all[len(all)-1]), `"recenters":0`)
	})

	daemon.Stop()
	b.wait(
		`text("#state") === "offline" && text("#reason").includes("cannot be reached")`,
		`$$("#commands button").every((button) => button.disabled)`,
	)
	again := testkit.Start(t, "--demo", "--listen", strings.TrimPrefix(daemon.URL, "http://"))
	b.wait(`text("#state") === "tracking" && text("#x").endsWith(" m")`)
	testkit.Eventually(t, "the page's WebSocket", func() bool { return again.Metric("trackd_clients") == 1 })
}

func TestTroubleByKeyboard(t *testing.T) {
	const markup = `<img id="planted" src="x">`
	r := newRoom(t,
		publish.Options{Boards: []publish.Board{{Name: "head"}, {Name: markup}}, Access: web.Access{Token: "secret"}})
	for i, problem := range []string{"No light reaches the board.", markup} {
		r.change(i, func(b *source) {
			b.report.Doctor = doctor.Report{
				Port: "/dev/ttyACM0", DiodeCount: 4 + 20*i,
				Reason: doctor.Finding{Fault: doctor.NoLight, Problem: problem, Advice: "Turn the diodes to a station."},
			}
		})
	}
	b := open(t, r.URL(), 1280, 720)
	b.wait(
		`text("#state") === "searching" && !$("#reason").hidden && text("#reason-text") === "No light reaches the board."`,
	)
	b.wait(
		`$("#recenter").disabled && $("#floor").disabled && !$("#forget").disabled`,
		apart("#reason, #readout, #inset, #controls, aside, .plot"),
	)
	b.screenshot("searching.png")

	b.do(chromedp.KeyEvent(kb.Tab + kb.Tab + kb.Enter))
	b.wait(`text("#reason-text").startsWith("<img") && $$("meter").length === 24 && !$("#planted")`)

	// With no pose the picture stands still, so only a key can change it.
	b.do(chromedp.KeyEvent(kb.Tab + kb.Tab + kb.Tab + kb.Tab))
	b.wait(`document.activeElement.id === "room"`, `window.home = $("#room").toDataURL()`)
	for _, key := range []string{kb.ArrowLeft, "+"} {
		b.do(chromedp.KeyEvent(key))
		b.wait(`$("#room").toDataURL() !== home`)
		b.do(chromedp.KeyEvent(kb.Home))
		b.wait(`$("#room").toDataURL() === home`)
	}

	r.track(1, geom.Vec{Z: -1}, geom.Identity())
	b.wait(`!$("#recenter").disabled`)
	b.do(chromedp.KeyEvent("r"))
	b.wait(`$("#token-dialog").open`)
	b.do(chromedp.KeyEvent("wrong" + kb.Enter))
	b.wait(`$("#token-dialog").open && text("#token-title").includes("is not")`)
	b.screenshot("token.png")
	b.do(chromedp.KeyEvent("secret" + kb.Enter))
	b.wait(`text("#toast").startsWith("Recentred on <img") && !$("#planted")`)
}

// apart is an expression: the elements are all in the window, and none covers another.
func apart(selector string) string {
	return fmt.Sprintf(`$$(%q).map((e) => e.getBoundingClientRect()).every((a, i, all) =>
		a.bottom <= innerHeight && a.right <= innerWidth &&
		all.slice(0, i).every((b) => a.left >= b.right || b.left >= a.right || a.top >= b.bottom || b.top >= a.bottom))`,
		selector)
}

func TestSettingUpARoom(t *testing.T) {
	vrpn := testkit.FreeAddress(t)
	r := newRoom(t,
		publish.Options{Boards: []publish.Board{{Name: "head"}, {Name: "hand"}}, Sends: []string{"vrpn://" + vrpn}})
	r.track(0, geom.Vec{X: 0.5, Y: -0.4, Z: -1.5}, geom.Exp(geom.Vec{Y: -0.5}))
	r.track(1, geom.Vec{Y: -2, Z: -1}, geom.Identity())
	r.change(0, func(b *source) {
		b.report.Doctor.DiodeCount = 32
		for i := range b.report.Doctor.Stations {
			turn := geom.Exp(geom.Vec{Y: 1.5 * float64(i)})
			place := geom.Pose{Position: turn.Rotate(geom.Vec{Z: 2}).Sub(geom.Vec{Z: 2}), Rotation: turn}
			b.report.Fusion.Stations[i] = inspect.Station{Placed: true, WorldFromStation: place}
			b.report.Doctor.Stations[i] = doctor.Station{InView: true, Mode: strconv.Itoa(1 + 5*i)}
		}
	})
	b := open(t, r.URL(), 1280, 720)
	b.wait(
		fmt.Sprintf(`$$(".station").length === %d && text(".station .detail").startsWith("channel 1")`,
			lighthouse.MaxStations),
		apart(".station"),
		`text("#y") === "−0.400 m" && text("#frame").includes("floor is not set")`,
		paints("#room", 0xf5, 0xe9, 0xc8), // the view's origin and forward
		`text("#outputs").includes("no one connected") && text("#outputs").includes("only this page")`,
	)
	client, err := net.Dial("tcp", vrpn)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	if _, err := client.Write([]byte("vrpn: ver. 07.38  0\x00\x00\x00\x00\x00")); err != nil {
		t.Fatal(err)
	}
	b.wait(`text("#outputs li").includes("1 connected")`)

	// The page draws the origin where /status says that it is.
	origin := func(x, y, z float64) string {
		return fmt.Sprintf(`fetch("status").then((r) => r.json()).then(
			({view}) => view.origin.position.every((m, i) => Math.abs(m - [%v, %v, %v][i]) < 1e-9))`, x, y, z)
	}
	b.do(chromedp.Click("#floor"))
	b.wait(
		`text("#toast").includes("where hand lies")`,
		`text("#y-name") === "height" && text("#y") === "1.600 m"`,
		origin(0, -2, 0),
	)
	b.do(chromedp.Click("#recenter"))
	b.wait(`text("#x") === "0.000 m" && text("#y") === "1.600 m" && text("#yaw") === "0.0°"`, origin(0.5, -2, -1.5))
	b.screenshot("set-up.png")
	b.wait(paints("#room", 0x3d, 0xdc, 0x97)) // the head

	b.do(chromedp.Click("#forget"), chromedp.Click(`#forget-dialog [value="cancel"]`))
	b.wait(`!$("#forget-dialog").open`, origin(0.5, -2, -1.5))
	b.do(chromedp.Click("#forget"), chromedp.Click(`#forget-dialog [value="ok"]`))
	b.wait(
		`text("#toast").includes("forgotten")`,
		`text("#y-name") === "up" && text("#y") === "−0.400 m"`,
		origin(0, 0, 0),
	)
}

func TestACrookedBoardThatFacesUp(t *testing.T) {
	flat := board.Mount{Axes: board.MountAxes{Forward: "y", Up: "z"}}
	r := newRoom(t, publish.Options{Boards: []publish.Board{{Name: "unsaid"}, {Name: "helmet", Mount: flat}}})
	for i := range 2 {
		r.track(i, geom.Vec{Z: -1}, geom.Exp(geom.Vec{X: -80 * geom.Degree}))
	}
	b := open(t, r.URL(), 1280, 720)
	b.wait(`text("#findings").includes("--mount-axes y,z") && text("#pitch") === "80.0°"`, `text("#world") === "settled"`)
	b.do(chromedp.Click("#level"))
	b.wait(`text("#toast").includes("--mount-axes y,z")`)

	b.do(chromedp.Click("#boards button:last-child"))
	b.wait(`text("#findings") === "" && text("#pitch") === "10.0°"`)
	b.do(chromedp.KeyEvent("l"))
	b.wait(`text("#toast") === "Levelled helmet by 10.0°" && text("#pitch") === "0.0°"`)
	b.screenshot("levelled.png")

	r.change(1, func(b *source) { b.Settled, b.Jumps = false, 2 })
	b.wait(`text("#world") === "settling · 2 jumps" && text("#findings").includes("not level yet")`)
}

func TestPageFromAFileReachesOnlyTheCoursePort(t *testing.T) {
	testkit.Tool(t, "chromium")
	course := testkit.FreeAddress(t)
	daemon := testkit.Start(t, "--demo", "--send", "course://"+course)
	file := filepath.Join(t.TempDir(), "render.html")
	script := fmt.Appendf(nil, `<script>
		var tags = new Set(), refused = false;
		new WebSocket("ws://%s").onmessage = (event) => tags.add(event.data.split(" ")[0]);
		new WebSocket("%s/ws").onerror = () => refused = true;
	</script>`, strings.Replace(course, "127.0.0.1", "localhost", 1), strings.Replace(daemon.URL, "http", "ws", 1))
	if err := os.WriteFile(file, script, 0o600); err != nil {
		t.Fatal(err)
	}
	open(t, "file://"+filepath.ToSlash(file), 320, 240).wait(`[...tags].sort().join() === "BS,PS,QC,QH"`, `refused`)
	if got := daemon.Metric("trackd_refusals_total", `reason="origin"`); got != 1 {
		t.Errorf("%v refusals for origin, want 1", got)
	}
}
