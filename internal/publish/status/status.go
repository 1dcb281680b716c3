// Package status is the plain data by which the metrics, the health check and
// the live page learn how each board is doing.
package status

import (
	"iter"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/doctor"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/view"
)

// Board is what a board's goroutine reports some twenty times a second. What
// its slices hold must not change afterwards.
type Board struct {
	Connected       bool
	Reconnects      uint64
	RecordingFailed bool
	Unrecorded      uint64 // lines that a stalled or failed disk has kept out of the recording

	DiodesM []geom.Vec // board frame, for the live page to draw
	Parsed  device.Counts
	Decoded decode.Counts
	Fusion  inspect.Status
	Doctor  doctor.Report
}

// Stations yields the stations that the board knows of, by index. The first is
// always among them, so that a board in the dark has a visibility of zero.
func (b *Board) Stations() iter.Seq2[int, *doctor.Station] {
	return func(yield func(int, *doctor.Station) bool) {
		for i := range b.Doctor.Stations {
			s := &b.Doctor.Stations[i]
			if known := i == 0 || s.InView || s.HasInfo || b.Fusion.Stations[i].Placed; known && !yield(i, s) {
				return
			}
		}
	}
}

// Snapshot is a board's latest report, with what publishing knows itself.
type Snapshot struct {
	Board
	Name          string
	BoardFromEyes geom.Pose
	Hints         []doctor.Finding // why the view may be wrong although the board is tracked
	ReportedAt    time.Time
	Estimate      nav.Estimate // as last published, but without prediction
	Poses         uint64
	BadPoses      uint64 // estimates withheld for not being finite
	Outputs       []Output
	Latency       Latency
}

// Output counts what one UDP output has done with one board's samples.
type Output struct {
	Name         string
	Sent, Failed uint64
}

// Source returns a fresh Snapshot of each board.
type Source func() []Snapshot

// Shared is what belongs to the daemon and to no one board.
type Shared struct {
	View        view.Placement
	Connections []Connection
}

// Connection is an output over TCP. Those over UDP are in each Snapshot.
type Connection struct {
	Name  string // FORMAT://HOST:PORT
	Dials bool   // trackd calls the consumer, and does not listen for it
	Peers int    // how many are connected now
}
