package e2e

import (
	"bytes"
	"io"
	"net/http"
	"testing"

	"trackd/internal/sim"
	"trackd/internal/testkit"
)

const memoryLimitMB = 25

func TestTheDaemonsMemoryIsSmallAndFlat(t *testing.T) {
	minutes := 10
	if testing.Short() {
		minutes = 2
	}
	port := testkit.NewTerminal(t)
	d := testkit.Start(t, "--port", port.Path, "--send", "trackd://"+testkit.ListenUDP(t).Addr+"?rate=1")
	board := sim.New(seated(0))
	residentAfter := func(minutes int) float64 {
		const bytesAMinute = 3_600_000
		if _, err := io.CopyN(port, board, int64(minutes*bytesAMinute)); err != nil {
			t.Fatal(err)
		}
		return d.Metric("process_resident_memory_bytes") / 1e6
	}
	early := residentAfter(1)
	late := residentAfter(minutes)
	port.Send(bytes.Repeat([]byte("an endless line "), 2<<20))
	flooded := d.Metric("process_resident_memory_bytes") / 1e6
	t.Logf("resident: %.1f MB at first, %.1f after %d minutes of data, %.1f after an endless line", early, late, minutes,
		flooded)
	// The allowance is for the scrapes, which are all that allocates.
	if early == 0 || flooded > min(early+3, memoryLimitMB) {
		t.Errorf("want it flat and under %d MB", memoryLimitMB)
	}
	if code, _ := d.Get("/healthz"); code != http.StatusOK {
		t.Errorf("/healthz = %d, want 200", code)
	}
}

func TestAGzipBombIsRefusedInLittleMemory(t *testing.T) {
	// Members of a gzip file join up, so this unpacks to 4 GiB with no line end.
	bomb := bytes.Repeat(gzipped(t, bytes.Repeat([]byte{'7'}, 1<<20)), 4096)
	cmd := testkit.Command(t, "replay", testkit.WriteFile(t, "bomb.trk.gz", bomb))
	// Linux would count this test's own memory in the child's peak, so a cap stands in for it.
	checkOneLine(t, testkit.RunCommand(t, limited(t, "-d 200000", cmd)), "bomb.trk.gz")
}
