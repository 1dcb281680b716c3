package daemon

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"trackd/internal/recording"
)

// maxStreams bounds the memory that stalled readers of one board can hold.
const maxStreams = 4

// recorder copies one board's lines to its file, and to the readers of its
// stream. A recording.Writer never waits, so none of them delays the board.
type recorder struct {
	description description // for the board's goroutine alone
	heading     string      // a comment that tells a stream's reader whose it is
	path        string
	file        *recording.Writer // nil for none

	mu      sync.Mutex
	streams []stream
}

type stream struct {
	*recording.Writer
	begun bool
}

// record starts the file that the setting asks for, if any.
func (r *recorder) record(setting, board string, several bool) (err error) {
	if setting != "" {
		r.path = recordingPath(setting, board, several, time.Now())
		r.file, err = recording.Create(r.path)
	}
	return err
}

// recordingPath gives each of several boards a file of its own. In a directory
// the name holds the time, so that a service can be restarted.
func recordingPath(setting, board string, several bool, now time.Time) string {
	if info, err := os.Stat(setting); err == nil && info.IsDir() {
		return filepath.Join(setting, board+now.UTC().Format("-20060102-150405")+".trk.gz")
	}
	if !several {
		return setting
	}
	stem := strings.TrimSuffix(setting, ".gz")
	stem = strings.TrimSuffix(stem, filepath.Ext(stem))
	return stem + "." + board + setting[len(stem):]
}

// stream returns a recording of the lines from now until ctx ends. Any goroutine may call it.
func (r *recorder) stream(ctx context.Context) (io.ReadCloser, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.streams) == maxStreams {
		return nil, fmt.Errorf("%d recordings of this board are being made already: wait for one to end", maxStreams)
	}
	out, in := io.Pipe()
	writer := recording.NewWriter(in, "a stream")
	r.streams = append(r.streams, stream{Writer: writer})
	context.AfterFunc(ctx, func() {
		r.mu.Lock()
		r.streams = slices.DeleteFunc(r.streams, func(s stream) bool { return s.Writer == writer })
		r.mu.Unlock()
		_ = writer.Close() // Its only faults are its reader's.
	})
	return out, nil
}

// line records a line. A new stream first gets the description, which thus
// needs no lock, and leaves the stream of a silent board empty.
func (r *recorder) line(line []byte, arrival time.Duration) {
	if r.file != nil {
		r.file.Line(line, arrival)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for i := range r.streams {
		s := &r.streams[i]
		if !s.begun {
			s.begun = true
			s.Line([]byte(r.heading), arrival)
			for _, described := range r.description.lines {
				s.Line(described.text, arrival)
			}
		}
		s.Line(line, arrival)
	}
}

func (r *recorder) reopened() {
	if r.file != nil {
		r.file.Reopened()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range r.streams {
		s.Reopened()
	}
}

// discardRecordings removes the empty files of a run that never started, which
// would otherwise be in the way of the next try.
func discardRecordings(boards []*pipeline) {
	for _, board := range boards {
		if r := board.recorder; r.file != nil {
			_ = r.file.Close() // the caller has a graver error to report
			_ = os.Remove(r.path)
		}
	}
}
