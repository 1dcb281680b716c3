package daemon

import (
	"path/filepath"
	"testing"
	"time"
)

func TestRecordingPath(t *testing.T) {
	dir, now := t.TempDir(), time.Date(2026, 1, 31, 16, 45, 0, 0, time.FixedZone("", 3600))
	for _, c := range []struct {
		setting string
		several bool
		want    string
	}{
		{"run.trk", false, "run.trk"},
		{"run.trk", true, "run.head.trk"},
		{"run.trk.gz", true, "run.head.trk.gz"},
		{"v1.2/run", true, "v1.2/run.head"},
		{dir, false, filepath.Join(dir, "head-20260131-154500.trk.gz")},
	} {
		if got := recordingPath(c.setting, "head", c.several, now); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestAFileIsPacedFromItsFirstTick(t *testing.T) {
	const ms = time.Millisecond
	var pl player
	pl.due(0)
	start := pl.due(time.Minute)
	if wait := time.Until(start); wait > 0 {
		t.Errorf("the first tick is due in %v, want at once", wait)
	}
	for _, step := range []struct {
		name    string
		at, due time.Duration
	}{
		{"the next line", time.Minute + 10*ms, 10 * ms},
		{"a line out of order", time.Minute + 4*ms, 10 * ms},
		{"the one after", time.Minute + 11*ms, 11 * ms},
		{"a long gap", time.Hour, 11*ms + maxPause},
	} {
		if got := pl.due(step.at).Sub(start); got != step.due {
			t.Errorf("%s is due after %v, want %v", step.name, got, step.due)
		}
	}
}
