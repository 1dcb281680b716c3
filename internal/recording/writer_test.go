package recording

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"trackd/internal/device"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func TestARecordingReplaysAsTheLiveRunWent(t *testing.T) {
	raw := simulate(t, sim.PulseLines, 300*time.Millisecond)
	connections := []string{
		raw[:len(raw)-5],
		"\x00\xFF\x1b garbage\n" + strings.Repeat("x", 5000) + "\n" + raw[1000:],
		simulate(t, sim.StockLines, 300*time.Millisecond),
		simulate(t, sim.TickTable, 300*time.Millisecond),
	}
	for _, name := range []string{"run.trk", "run.trk.gz"} {
		path := filepath.Join(t.TempDir(), name)
		w, err := Create(path)
		if err != nil {
			t.Fatal(err)
		}
		var live []string
		parser, arrival := device.NewParser(), time.Duration(0)
		for _, text := range connections {
			var lines device.Splitter
			parser.Reopened()
			w.Reopened()
			arrival += 1234567891
			lines.Feed([]byte(text))
			for line, ok := lines.Next(); ok; line, ok = lines.Next() {
				arrival += 499_999
				w.Line(line, arrival)
				if m := parser.Parse(line, arrival); m != nil {
					live = append(live, describe(m)...)
				}
			}
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		replayed, _ := mustRead(t, string(readBytes(t, path)))
		if !slices.Equal(replayed, live) || parser.Counts().Restarts != 3 {
			t.Errorf(
				"%s: %d messages replayed, %d live with %d restarts; want the same, with 3",
				name,
				len(replayed),
				len(live),
				parser.Counts().Restarts,
			)
		}
	}
}

func readBytes(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestARecordingOpensBeforeItIsClosed(t *testing.T) {
	for _, name := range []string{"run.trk", "run.trk.gz"} {
		path := filepath.Join(t.TempDir(), name)
		w, err := Create(path)
		if err != nil {
			t.Fatal(err)
		}
		w.Line([]byte("QC 1 0 0 0"), 1000042*time.Microsecond)
		testkit.Eventually(t, "the line to be readable", func() bool {
			messages, _, _ := readAll(strings.NewReader(string(readBytes(t, path))))
			return len(messages) == 1 && strings.Contains(messages[0], "1.000042s")
		})
		if err := w.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestCreateNeverOverwrites(t *testing.T) {
	path := testkit.WriteFile(t, "precious.trk", []byte("mine"))
	if _, err := Create(path); !errors.Is(err, fs.ErrExist) || string(readBytes(t, path)) != "mine" {
		t.Errorf("Create = %v, and the file holds %q", err, readBytes(t, path))
	}
}

// disk is a file whose writes wait for leave, or fail.
type disk struct {
	testkit.Buffer
	leave chan struct{}
	fault error
}

func (d *disk) Write(p []byte) (int, error) {
	<-d.leave
	if d.fault != nil {
		return 0, d.fault
	}
	return d.Buffer.Write(p)
}

func (d *disk) Close() error { return nil }

func TestAFullDiskIsReported(t *testing.T) {
	full := &disk{leave: make(chan struct{}), fault: syscall.ENOSPC}
	close(full.leave)
	w := NewWriter(full, "run.trk")
	testkit.Eventually(t, "the fault", func() bool { return w.Err() != nil })
	w.Line([]byte("QC 1 0 0 0"), 0)
	if err := w.Close(); !errors.Is(err, syscall.ENOSPC) || !strings.Contains(fmt.Sprint(err), "run.trk") ||
		w.Dropped() != 1 {
		t.Errorf("Close = %v with %d lines dropped", err, w.Dropped())
	}
}

func TestAStalledDiskCostsLinesAndNotTime(t *testing.T) {
	stalled := &disk{leave: make(chan struct{})}
	w := NewWriter(stalled, "run.trk")
	line := []byte("IM 3012820849 488 671 -2319 354 9642 1226")
	for range 3 * maxBufferedBytes / len(line) {
		w.Line(line, time.Second)
	}
	if allocations := testing.AllocsPerRun(
		100,
		func() { w.Line(line, time.Second) },
	); w.Dropped() == 0 ||
		allocations > 0 {
		t.Errorf("%d lines dropped, %v allocations a line; want a bounded buffer", w.Dropped(), allocations)
	}
	if err := w.Close(); err == nil {
		t.Error("Close did not say that the end is unwritten")
	}
	close(stalled.leave)
	<-w.done
	if text := stalled.String(); !strings.HasPrefix(text, versionComment+"1\n@1.000000 IM") ||
		!strings.Contains(text, "1226\n# trackd: lines are missing") {
		t.Errorf("the file has no version or does not mark its gap: %.60q", text)
	}
}
