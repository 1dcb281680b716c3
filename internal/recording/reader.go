// Package recording reads recordings and tables as people save them, and
// writes recordings that replay exactly as the live run went.
package recording

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"

	"trackd/internal/device"
	"trackd/internal/device/deck"
	"trackd/internal/device/survive"
	"trackd/internal/device/text/plaintext"
	"trackd/internal/device/text/table"
	"trackd/internal/model/board"
)

// Version is the version of the recording format that Writer writes, and the
// newest that Reader reads.
const Version = 1

// versionComment, with the version after it, is a recording's first line.
const versionComment = "# trackd recording, version "

const (
	chunkBytes = 64 << 10
	// maxBarrenBytes with no usable line among them end a file, so that a gzip
	// bomb or an endless line is refused quickly.
	maxBarrenBytes = 32 << 20
)

// Reader turns a file into messages, in constant memory.
type Reader struct {
	// Describe, if set before the first read, applies the user's overrides to the
	// board. A table with no header is refused unless it shows that board.
	Describe func(*board.Board)
	// Device, if set before the first read, picks one of libsurvive's by its name or serial number.
	Device string

	name    string
	text    io.Reader
	devices *survive.Stream // nil unless the file is libsurvive's
	closer  io.Closer
	chunk   []byte
	lines   device.Splitter
	parser  *device.Parser

	isArray, surveyed bool
	samples           sampleLines

	pending error // came with the last chunk
	err     error // ends the file
	barren  int   // bytes since the last message
	ours    bool  // Writer wrote the file, and so ended every line
	tail    tail
	report  report
}

// Open opens a file, or standard input for "-".
func Open(path string) (*Reader, error) {
	source, err := OpenBytes(path)
	if err != nil {
		return nil, err
	}
	if path == "-" {
		path = "standard input"
	}
	r, err := NewReader(source, path)
	if err != nil {
		return nil, errors.Join(err, source.Close())
	}
	r.closer = source
	return r, nil
}

// OpenBytes is Open for a caller that wants the bytes as they are.
func OpenBytes(path string) (io.ReadCloser, error) {
	if path == "-" {
		return io.NopCloser(os.Stdin), nil
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w (check the path)", err)
	}
	return file, err
}

// NewReader reads from source, and calls it name in messages.
func NewReader(source io.Reader, name string) (*Reader, error) {
	text, err := textOf(source)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r := &Reader{name: name, closer: io.NopCloser(source), chunk: make([]byte, chunkBytes), parser: device.NewParser()}
	if survive.Recognize(text) {
		r.devices = survive.NewStream(text)
	} else {
		r.text, r.isArray = table.Lines(text)
	}
	return r, nil
}

// Devices returns the stream if it is libsurvive's, and else nil. It is for a
// caller that wants every device, and reads nothing through r.
func (r *Reader) Devices() *survive.Stream { return r.devices }

// textOf undoes compression and encoding, and translates a Lighthouse deck's bytes.
func textOf(source io.Reader) (*bufio.Reader, error) {
	in, err := plaintext.Unzip(source)
	switch {
	case err != nil:
		return nil, err
	case deck.Recognize(in):
		return plaintext.NewReader(deck.NewReader(in))
	default:
		return plaintext.Decode(in)
	}
}

// Close closes the file that Open opened.
func (r *Reader) Close() error { return r.closer.Close() }

// Counts returns what the file has held so far.
func (r *Reader) Counts() device.Counts {
	counts := r.parser.Counts()
	if r.report.cut {
		counts.Lines++
		counts.Drops[device.DropMalformed]++
	}
	return counts
}

// Dialect returns the dialect of the latest lines.
func (r *Reader) Dialect() device.Dialect { return r.parser.Dialect() }

// Next returns the next message, valid until the next call. At the end it
// returns io.EOF, or, if nothing was usable, an error that says what was found.
func (r *Reader) Next() (*device.Message, error) {
	for {
		if _, m, err := r.NextLine(); m != nil || err != nil {
			return m, err
		}
	}
}

// Each hands over every message that is left. It stops at handle's first error, and returns it.
func (r *Reader) Each(handle func(*device.Message) error) (err error) {
	for err == nil {
		var m *device.Message
		if m, err = r.Next(); err == nil {
			err = handle(m)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// NextLine is Next for callers that want every line, as plain text without its
// ending. The message is nil for a line that yields none.
func (r *Reader) NextLine() ([]byte, *device.Message, error) {
	if !r.surveyed {
		r.surveyed, r.err = true, r.survey()
	}
	line, ok := r.lines.Next()
	for !ok && r.err == nil {
		line, ok = r.refill()
	}
	if !ok {
		return nil, nil, r.end()
	}
	line = r.samples.translate(line)
	m := r.parser.Parse(line, device.NoArrival)
	if m != nil {
		r.barren, r.report.begun = 0, true
		r.tail.note(line, m)
		r.report.noteFrame(m)
		return line, m, nil
	}
	r.report.note(line, r.lines.Number(), r.parser)
	if err := r.checkVersion(line); err != nil {
		r.err = err
		r.lines.Feed(nil)
		return nil, nil, r.end()
	}
	return line, nil, nil
}

// refill reads on, and returns a line if that completes one.
func (r *Reader) refill() ([]byte, bool) {
	if r.pending == nil && r.barren > maxBarrenBytes {
		r.pending = errBarren
	}
	if r.pending != nil {
		return r.finish()
	}
	var n int
	n, r.pending = r.text.Read(r.chunk)
	r.barren += n
	r.lines.Feed(r.chunk[:n])
	return r.lines.Next()
}

// finish ends the file, and returns a last line that has no ending unless it
// seems to have been cut, since a cut number is still a number.
func (r *Reader) finish() ([]byte, bool) {
	r.err = io.EOF
	rest := r.lines.Rest()
	switch damage := plaintext.Damage(r.pending); {
	case errors.Is(r.pending, errBarren):
		r.report.damage = fmt.Sprintf("stopped after %d MiB with no usable line", maxBarrenBytes>>20)
	case damage != "":
		r.report.damage = damage
	case !errors.Is(r.pending, io.EOF):
		r.err = r.pending
	case len(bytes.TrimSpace(rest)) == 0:
	case r.ours || r.tail.isCut(rest, r.parser.Dialect()):
		r.report.noteCut(rest, r.lines.Number())
	default:
		return rest, true
	}
	return nil, false
}

func (r *Reader) end() error {
	switch {
	case !errors.Is(r.err, io.EOF):
		return fmt.Errorf("%s: %w", r.name, r.err)
	case !usable(r.Counts()):
		return fmt.Errorf("%s: %s", r.name, r.report.nothingUsable(r.Counts()))
	default:
		return cmp.Or(r.checkShape(), io.EOF)
	}
}

// checkShape refuses a table whose first rows passed the survey, and most of the rest would not.
func (r *Reader) checkShape() error {
	counts := r.Counts()
	rows, broken := counts.Lines-counts.PassedOver, counts.Drops.Total()
	if isTable := r.Dialect() == device.DialectTable || r.samples.rows != nil; !isTable || r.ours || 2*broken <= rows {
		return nil
	}
	return fmt.Errorf("%s: most rows are not like the first ones: %s (%s)", r.name, r.report.dropped(counts), rowAdvice)
}

func (r *Reader) checkVersion(line []byte) error {
	if v := r.parser.Version(); v > device.Version {
		return fmt.Errorf("line %d: the board speaks protocol version %d, and this trackd reads up to %d (upgrade trackd)",
			r.lines.Number(), v, device.Version)
	}
	number, found := bytes.CutPrefix(line, []byte(versionComment))
	if !found {
		return nil
	}
	r.ours = true
	if v, err := strconv.Atoi(string(bytes.TrimSpace(number))); err == nil && v > Version {
		return fmt.Errorf("the recording is of version %d, and this trackd reads up to %d (upgrade trackd)", v, Version)
	}
	return nil
}
