package daemon

import (
	"os"
	"path/filepath"
	"strings"
	"time"

	"trackd/internal/recording"
)

// recorder saves one board's lines. The zero value saves nothing.
type recorder struct {
	path   string
	writer *recording.Writer
}

func newRecorder(setting, board string, several bool) (recorder, error) {
	if setting == "" {
		return recorder{}, nil
	}
	path := recordingPath(setting, board, several, time.Now())
	writer, err := recording.Create(path)
	return recorder{path, writer}, err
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

func (r recorder) line(line []byte, arrival time.Duration) {
	if r.writer != nil {
		r.writer.Line(line, arrival)
	}
}

func (r recorder) reopened() {
	if r.writer != nil {
		r.writer.Reopened()
	}
}

func (r recorder) err() error {
	if r.writer == nil {
		return nil
	}
	return r.writer.Err()
}

func (r recorder) close() error {
	if r.writer == nil {
		return nil
	}
	return r.writer.Close()
}

// discardRecordings removes the empty files of a run that never started, which
// would otherwise be in the way of the next try.
func discardRecordings(boards []*pipeline) {
	for _, board := range boards {
		if r := board.recorder; r.writer != nil {
			_ = r.close() // the caller has a graver error to report
			_ = os.Remove(r.path)
		}
	}
}
