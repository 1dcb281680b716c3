// Package status is the plain data by which the metrics, the health check and
// the live page learn how each board is doing.
package status

import (
	"time"

	"trackd/internal/fusion"
	"trackd/internal/geom"
)

// Board is what a board's goroutine reports some twenty times a second. What
// its slices hold must not change afterwards.
type Board struct {
	Port            string // for people to read
	Connected       bool
	Reconnects      uint64
	RecordingFailed bool

	DiodesM []geom.Vec // board frame
	Fusion  fusion.Status
}

// Snapshot is a board's latest report, with what publishing knows itself.
type Snapshot struct {
	Board
	Name       string
	ReportedAt time.Time
	Estimate   fusion.Estimate // as last published, but without prediction
	Poses      uint64
	BadPoses   uint64 // estimates withheld for not being finite
	Outputs    []Output
	Latency    Latency
}

// Output counts what one UDP output has done with one board's samples.
type Output struct {
	Name         string
	Sent, Failed uint64
}

// Source returns a fresh Snapshot of each board.
type Source func() []Snapshot
