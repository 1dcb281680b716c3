package daemon

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"trackd/internal/device"
	"trackd/internal/doctor"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish"
	"trackd/internal/publish/status"
	"trackd/internal/recording"
)

// reportEvery is how often an idle board is looked in on.
const reportEvery = 50 * time.Millisecond

// monitor tells the metrics, the live page and the log how a board is doing.
// It runs on that board's goroutine, after the datagrams have left.
type monitor struct {
	board   *pipeline
	status  status.Board
	port    doctor.Input // the fields about the port
	journal journal
	dueAt   time.Time

	connections uint64
	losing      bool // the recording lost lines before the last report

	// For other goroutines.
	begun    context.Context // ends once the port is open or awaited
	begin    context.CancelFunc
	beats    atomic.Uint64 // grows while the board's loop turns
	finished atomic.Bool
}

func (m *monitor) connected(path string) {
	m.board.log.Info("connected", "port", path)
	if m.connections == 0 && m.board.recorder.path != "" {
		m.board.log.Info("recording", "file", m.board.recorder.path)
	}
	m.status.Reconnects = m.connections
	m.connections++
	m.port.Port = path
	m.journal.forget()
	m.setLink(nil)
}

func (m *monitor) disconnected(reason error) {
	if m.status.Connected {
		m.board.log.Info("disconnected", "port", m.port.Port)
	}
	m.setLink(reason)
}

func (m *monitor) setLink(fault error) {
	m.port.LinkError = fault
	m.port.ModemManager = errors.Is(fault, device.ErrBusy) && doctor.ModemManagerRuns(os.DirFS("/proc"))
	m.status.Connected, m.dueAt = fault == nil, time.Time{}
	m.begin()
}

// tick reports, if a report is due.
func (m *monitor) tick(now time.Time) {
	if now.Before(m.dueAt) {
		return
	}
	m.dueAt = now.Add(m.board.feed.StatusPeriod(now))
	m.beats.Add(1)

	p, in := m.board, m.port
	in.Now, in.Dialect, in.Status = now.Sub(p.startedAt), p.parser.Dialect(), p.tracker.Status()
	in.Parsed, in.Decoded, in.Wiring = p.parser.Counts(), p.tracker.Decoder().Counts(), p.tracker.Wiring()
	m.status.Parsed, m.status.Decoded, m.status.Fusion = in.Parsed, in.Decoded, in.Status
	if p.feed.State() == nav.Lost { // The estimator may have had no measurement to learn that from.
		in.Status.Estimate.State = nav.Lost
	}
	m.status.DiodesM, m.status.Doctor = p.watcher.diodesM, p.watcher.Report(in)
	if p.recorder.file != nil {
		m.watchRecording(p.recorder.file)
	}
	p.feed.Status(&m.status)
	if !m.finished.Load() {
		m.journal.note(now, &m.status.Doctor, m.status.Connected)
	}
}

// watchRecording logs a failure, and the start and the end of each stall that loses lines.
func (m *monitor) watchRecording(file *recording.Writer) {
	log, lost := m.board.log, file.Dropped()
	losing := lost > m.status.Unrecorded
	switch err := file.Err(); {
	case m.status.RecordingFailed:
	case err != nil:
		m.status.RecordingFailed = true
		log.Error("recording failed; tracking goes on", "error", err)
	case losing && !m.losing:
		log.Warn("the disk has stalled, and the recording is losing lines; tracking goes on")
	case !losing && m.losing:
		log.Warn("the recording has a gap", "lines_lost_in_all", lost)
	}
	m.status.Unrecorded, m.losing = lost, losing
}

// watcher is the doctor's, and also passes the board's layout on to the outputs.
type watcher struct {
	*doctor.Watcher
	feed    *publish.Feed
	diodesM []geom.Vec
}

// Board implements decode.Handler.
func (w *watcher) Board(b *board.Board) {
	w.diodesM = b.DiodesM
	w.feed.Describe(b)
	w.Watcher.Board(b)
}
