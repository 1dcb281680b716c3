package page_test

import (
	"strings"
	"testing"

	"trackd/internal/testkit"
)

func TestTheButtonDownloadsARecording(t *testing.T) {
	d := testkit.Start(t, "--demo", "--token", "secret")
	b := open(t, d.URL, 1280, 800)
	b.wait(`!$("#record").disabled`)
	// The request is cut to 2 s, and the download is caught on its way to the disk.
	evaluate[bool](b, `{
		const [fetchAny, makeURL] = [fetch, URL.createObjectURL];
		window.fetch = (route, options) => fetchAny(String(route).replace("duration=30s", "duration=2s"), options);
		URL.createObjectURL = (blob) => makeURL((window.saved = blob));
		HTMLAnchorElement.prototype.click = function () { window.savedAs = this.download; };
		$("#record").click();
		return $("#record").disabled;
	}`)
	b.wait(`$("#token-dialog").open`)
	evaluate[bool](b, `($("#token").value = "secret", $("#token-dialog").close("ok"), true)`)
	b.wait(`/^demo-\d{8}T\d{6}\.trk\.gz$/.test(window.savedAs)`, `!$("#record").disabled`)
	text := evaluate[string](b, `new Response(saved.stream().pipeThrough(new DecompressionStream("gzip"))).text()`)
	result := testkit.Run(t, "replay", testkit.WriteFile(t, "saved.trk", []byte(text)), "--format", "csv")
	if !strings.Contains(text, " HI ") || result.ExitCode != 0 || strings.Count(result.Stdout, "\n") < 100 {
		t.Errorf("the download is %.300q, and its replay says %s", text, result.Stderr)
	}
}
