package page_test

import (
	"sync"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish"
	"trackd/internal/publish/status"
)

// room is the daemon's outputs, fed with poses that a test chooses.
type room struct {
	*publish.Hub
	mu     sync.Mutex
	boards []source
}

// source is what one board keeps reporting.
type source struct {
	nav.Estimate
	report status.Board
}

func newRoom(t *testing.T, options publish.Options) *room {
	options.Listen = "127.0.0.1:0"
	hub, err := publish.New(options)
	if err != nil {
		t.Fatal(err)
	}
	r := &room{Hub: hub}
	for range options.Boards {
		r.boards = append(r.boards, source{Estimate: nav.NoEstimate()})
	}
	var feeding sync.WaitGroup
	feeding.Go(func() {
		for start := time.Now(); t.Context().Err() == nil; time.Sleep(20 * time.Millisecond) {
			r.feed(time.Since(start))
		}
	})
	t.Cleanup(func() {
		feeding.Wait()
		if err := hub.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

func (r *room) feed(at time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, b := range r.boards {
		b.At = at
		r.Feed(i).Pose(&b.Estimate, time.Now())
		r.Feed(i).Status(&b.report)
	}
}

// change changes what a board reports from now on.
func (r *room) change(index int, change func(*source)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.boards[index])
}

// track has a board tracked, at rest, at a pose in the world.
func (r *room) track(index int, position geom.Vec, rotation geom.Quat) {
	r.change(index, func(b *source) {
		b.Estimate = nav.NoEstimate()
		b.State, b.WorldFromBoard = nav.Tracking, geom.Pose{Position: position, Rotation: rotation}
		b.Settled = true
	})
}
