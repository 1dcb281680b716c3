package daemon

import (
	"testing"
	"time"

	"trackd/internal/device"
)

func TestTheWatchdogStarvesOnlyWhenALoopHangs(t *testing.T) {
	options, _, _ := testOptions(t, Input{name: "a"}, Input{name: "b"})
	boards := openDaemon(t, options).boards
	a, b := boards[0], boards[1]
	dog := watchdog{boards: boards, beats: make([]uint64, 2)}
	now := time.Now()
	for _, step := range []struct {
		name string
		do   func()
		fed  bool
	}{
		{"both boards are absent", func() { a.Disconnected(device.ErrAbsent); b.Disconnected(device.ErrAbsent) }, true},
		{"neither loop turns", func() {}, false},
		{"one loop hangs", func() { a.Idle(now) }, false},
		{"it catches up", func() { b.Received([]byte("noise\n"), now) }, true},
		{"its input has ended", func() { b.finish(); a.Idle(now) }, true},
	} {
		now = now.Add(time.Hour)
		step.do()
		if got := dog.allTurning(); got != step.fed {
			t.Errorf("%s: fed = %v, want %v", step.name, got, step.fed)
		}
	}
}
