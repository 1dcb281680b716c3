package daemon

import (
	"context"
	"log/slog"

	"trackd/internal/model/timing"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// superviseService speaks systemd's notify protocol until ctx ends. Outside
// systemd it does nothing.
func superviseService(ctx context.Context, boards []*pipeline, log *slog.Logger) {
	notify := func(state string) {
		if _, err := systemd.SdNotify(false, state); err != nil {
			log.Warn("cannot notify systemd", "error", err)
		}
	}
	notify(systemd.SdNotifyReady)
	defer notify(systemd.SdNotifyStopping)

	timeout, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("the watchdog is off", "error", err)
	}
	if timeout == 0 {
		<-ctx.Done()
		return
	}
	dog := watchdog{boards: boards, beats: make([]uint64, len(boards))}
	timing.Every(ctx, max(timeout/4, reportEvery), func() {
		if dog.allTurning() {
			notify(systemd.SdNotifyWatchdog)
		}
	})
}

// watchdog watches the boards' own loops, which turn whether or not a board is
// there. So it starves when one hangs, and not when one is unplugged.
type watchdog struct {
	boards []*pipeline
	beats  []uint64 // when allTurning was last true
}

// allTurning reports whether every loop has turned since it last said so.
func (w *watchdog) allTurning() bool {
	for i, board := range w.boards {
		if board.monitor.beats.Load() == w.beats[i] && !board.monitor.finished.Load() {
			return false
		}
	}
	for i, board := range w.boards {
		w.beats[i] = board.monitor.beats.Load()
	}
	return true
}
