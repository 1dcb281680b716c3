package page_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"trackd/internal/doctor"
	"trackd/internal/publish"
	"trackd/internal/publish/status"
	"trackd/internal/publish/web"
	"trackd/internal/testkit"
)

var screenshots = flag.String("screenshots", "", "save pictures of the page in this directory, after the plots have filled")

func (b *tab) screenshot(name string) {
	if *screenshots == "" {
		return
	}
	if err := os.WriteFile(filepath.Join(*screenshots, name), run(b, chromedp.FullScreenshot(100)), 0o644); err != nil {
		b.t.Fatal(err)
	}
}

func TestDemo(t *testing.T) {
	testkit.Tool(t, "chromium")
	daemon := testkit.Start(t, "--demo")
	b := open(t, daemon.URL)
	b.wait(
		`text("#state") === "tracking" && $("#reason").hidden`,
		`$$(".station:first-child meter").filter((m) => m.value > 0.5).length === 4`,
		`$$(".plot .value").filter((v) => parseFloat(v.textContent) > 0).length === 4`,
		paints("#room", 0x3d, 0xdc, 0x97),           // the board
		paints("#room", 0x6c, 0xb2, 0xff),           // its station
		paints("#closeup", 0xd7, 0x9b, 0xff),        // the ghost
		paints(".station canvas", 0x6c, 0xb2, 0xff), // the diodes
		paints(".plot canvas", 0x6c, 0xb2, 0xff),
	)
	if *screenshots != "" {
		time.Sleep(28 * time.Second)
		b.wait(`$$("meter").every((m) => m.value > 0.7) && !$(".dark")`)
	}
	b.screenshot("live-page.png")
	if outside := evaluate[[]string](b, `performance.getEntriesByType("resource").map((r) => r.name).filter((n) => !n.startsWith(origin))`); len(outside) > 0 {
		t.Errorf("requests to other hosts: %q", outside)
	}

	b.do(chromedp.EmulateViewport(360, 740, chromedp.EmulateMobile, chromedp.EmulateTouch, chromedp.EmulateScale(2)))
	b.wait(`innerWidth === 360 && document.documentElement.scrollWidth <= 360 && $("#room").width > 600`, `$(".plot canvas").width === 2 * $(".plot canvas").clientWidth`)
	b.screenshot("phone.png")
	b.do(chromedp.Tap("#recenter"))
	b.wait(`text("#toast").startsWith("Recentred")`)
	testkit.Eventually(t, "a recentred datagram", func() bool {
		all := daemon.Poses.All()
		return strings.Contains(string(all[len(all)-1]), `"recenters":1`)
	})

	daemon.Stop()
	b.wait(`text("#state") === "offline" && text("#reason").includes("cannot be reached")`)
	again := testkit.Start(t, "--demo", "--listen", strings.TrimPrefix(daemon.URL, "http://"))
	b.wait(`text("#state") === "tracking" && text("#x").endsWith(" m")`)
	testkit.Eventually(t, "the page's WebSocket", func() bool { return again.Metric("trackd_clients") == 1 })
}

func TestTroubleByKeyboard(t *testing.T) {
	const markup = `<img id="planted" src="x">`
	hub, err := publish.New(publish.Options{
		Boards: []publish.Board{{Name: "head"}, {Name: markup}}, Listen: "127.0.0.1:0", Access: web.Access{Token: "secret"},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer hub.Close()
	for i, problem := range []string{"No light reaches the board.", markup} {
		hub.Feed(i).Status(&status.Board{Doctor: doctor.Report{
			Port: "/dev/ttyACM0", DiodeCount: 4 + 20*i,
			Reason: doctor.Finding{Fault: doctor.NoLight, Problem: problem, Advice: "Turn the diodes to a station."},
		}})
	}
	b := open(t, hub.URL())
	b.wait(`text("#state") === "searching" && !$("#reason").hidden && text("#reason-text") === "No light reaches the board."`)
	b.screenshot("searching.png")

	b.do(chromedp.KeyEvent(kb.Tab + kb.Tab + kb.Enter))
	b.wait(`text("#reason-text").startsWith("<img") && $$("meter").length === 24 && !$("#planted")`)

	// With no pose the picture stands still, so only a key can change it.
	b.do(chromedp.KeyEvent(kb.Tab + kb.Tab))
	b.wait(`document.activeElement.id === "room"`, `window.home = $("#room").toDataURL()`)
	for _, key := range []string{kb.ArrowLeft, "+"} {
		b.do(chromedp.KeyEvent(key))
		b.wait(`$("#room").toDataURL() !== home`)
		b.do(chromedp.KeyEvent(kb.Home))
		b.wait(`$("#room").toDataURL() === home`)
	}

	b.do(chromedp.KeyEvent("r"))
	b.wait(`$("#token-dialog").open`)
	b.do(chromedp.KeyEvent("wrong" + kb.Enter))
	b.wait(`$("#token-dialog").open && text("#token-title").includes("is not")`)
	b.screenshot("token.png")
	b.do(chromedp.KeyEvent("secret" + kb.Enter))
	b.wait(`text("#toast").includes("has no pose to recentre on") && !$("#planted")`)
}

func TestPageFromAFileReachesOnlyTheCoursePort(t *testing.T) {
	testkit.Tool(t, "chromium")
	course := testkit.FreeAddress(t)
	daemon := testkit.Start(t, "--demo", "--send", "course://"+course)
	file := filepath.Join(t.TempDir(), "render.html")
	if err := os.WriteFile(file, fmt.Appendf(nil, `<script>
		var tags = new Set(), refused = false;
		new WebSocket("ws://%s").onmessage = (event) => tags.add(event.data.split(" ")[0]);
		new WebSocket("%s/ws").onerror = () => refused = true;
	</script>`, strings.Replace(course, "127.0.0.1", "localhost", 1), strings.Replace(daemon.URL, "http", "ws", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	open(t, "file://"+filepath.ToSlash(file)).wait(`[...tags].sort().join() === "BS,PS,QC,QH"`, `refused`)
	if got := daemon.Metric("trackd_refusals_total", `reason="origin"`); got != 1 {
		t.Errorf("%v refusals for origin, want 1", got)
	}
}
