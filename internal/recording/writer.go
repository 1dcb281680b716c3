package recording

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"trackd/internal/device"
)

const (
	// flushInterval is the most that a kill can lose.
	flushInterval = 100 * time.Millisecond
	// maxBufferedBytes is half a minute of the raw dialect, for a disk that stalls.
	maxBufferedBytes = 2 << 20
	// closeTimeout keeps a stalled disk from holding up a shutdown.
	closeTimeout = 700 * time.Millisecond
)

// GapComment stands where a Writer has had to leave lines out.
const GapComment = "# trackd: lines are missing here because the disk or the reader stalled"

// Writer records the lines of one board. Its methods never wait for the disk:
// lines go to a buffer that a goroutine writes out ten times a second.
type Writer struct {
	name string
	stop context.CancelFunc
	done chan struct{}

	mu      sync.Mutex
	buffer  []byte
	dropped uint64
	gap     bool // lines have been dropped since the last flush
	err     error
}

// Create starts a recording in a new file.
func Create(path string) (*Writer, error) {
	file, err := CreateFile(path)
	if err != nil {
		return nil, err
	}
	return NewWriter(file, path), nil
}

// CreateFile makes the file for a recording, gzipped if the path ends in .gz. It
// never replaces one.
func CreateFile(path string) (io.WriteCloser, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("record to %s: %w (trackd never overwrites a file: choose another name)", path, fs.ErrExist)
	} else if err != nil {
		return nil, fmt.Errorf("record: %w (choose a directory that exists and that this user may write to)", err)
	}
	if strings.HasSuffix(strings.ToLower(path), ".gz") {
		return gzipFile{gzip.NewWriter(file), file}, nil
	}
	return file, nil
}

// NewWriter records to out, which it closes, and calls it name in messages.
func NewWriter(out io.WriteCloser, name string) *Writer {
	ctx, stop := context.WithCancel(context.Background())
	w := &Writer{name: name, stop: stop, done: make(chan struct{})}
	w.buffer = fmt.Appendf(make([]byte, 0, chunkBytes), "%s%d\n", versionComment, Version)
	go w.run(ctx, out)
	return w
}

// Line records a line with the arrival time that was given to Parser.Parse.
func (w *Writer) Line(line []byte, arrival time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err != nil || len(w.buffer) >= maxBufferedBytes {
		w.dropped, w.gap = w.dropped+1, true
		return
	}
	// A 1 before the microseconds keeps their leading zeros, and gives way to the point.
	micros := max(0, arrival.Microseconds())
	b := strconv.AppendInt(append(w.buffer, '@'), micros/1e6, 10)
	b = strconv.AppendInt(b, 1e6+micros%1e6, 10)
	b[len(b)-len(".000000")] = '.'
	w.buffer = append(append(append(b, ' '), line...), '\n')
}

// Reopened records a call of Parser.Reopened.
func (w *Writer) Reopened() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil && len(w.buffer) < maxBufferedBytes {
		w.buffer = append(w.buffer, device.ReopenedComment+"\n"...)
	}
}

// Err returns the fault that ended the recording, such as a full disk, or nil.
// The file holds the lines up to then.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

// Dropped counts the lines that are not in the file because the disk stalled or failed.
func (w *Writer) Dropped() uint64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.dropped
}

// Close writes out the rest and returns Err.
func (w *Writer) Close() error {
	w.stop()
	select {
	case <-w.done:
		return w.Err()
	case <-time.After(closeTimeout):
		return fmt.Errorf("the disk did not take the end of %s in time, so its last lines may be missing", w.name)
	}
}

func (w *Writer) run(ctx context.Context, out io.WriteCloser) {
	defer close(w.done)
	ticks := time.Tick(flushInterval)
	spare := make([]byte, 0, chunkBytes)
	for {
		spare = w.flush(out, spare)
		select {
		case <-ticks:
		case <-ctx.Done():
			w.flush(out, spare)
			w.fail(out.Close())
			return
		}
	}
}

// flush swaps the buffer for spare, writes it, and returns it as the next spare.
func (w *Writer) flush(out io.Writer, spare []byte) []byte {
	w.mu.Lock()
	full, gap, failed := w.buffer, w.gap, w.err != nil
	w.buffer, w.gap = spare[:0], false
	w.mu.Unlock()
	if gap {
		full = append(full, GapComment+"\n"...)
	}
	if len(full) > 0 && !failed {
		_, err := out.Write(full)
		w.fail(err)
	}
	return full
}

func (w *Writer) fail(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if err != nil && w.err == nil {
		w.err = fmt.Errorf("recording to %s has stopped: %w (free some space, then record to a new file)", w.name, err)
	}
}

// gzipFile flushes after each write, so that the file opens up to a cut.
type gzipFile struct {
	zip  *gzip.Writer
	file io.Closer
}

func (g gzipFile) Write(p []byte) (int, error) {
	n, err := g.zip.Write(p)
	if err != nil {
		return n, err
	}
	return n, g.zip.Flush()
}

func (g gzipFile) Close() error { return errors.Join(g.zip.Close(), g.file.Close()) }
