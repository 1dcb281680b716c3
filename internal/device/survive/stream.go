// Package survive translates libsurvive's text, recorded or live, into lines of the
// raw dialect, so that all that follows sees each Vive or Index device as a board
// like any other. docs/libsurvive.md describes what is read.
//
// It takes time as data.
package survive

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"time"

	"trackd/internal/device/rawline"
	"trackd/internal/device/text/decimal"
	"trackd/internal/device/text/plaintext"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/timing"
)

const (
	// MaxLineBytes is the longest line that is read. A CONFIG line may have 17 kB.
	MaxLineBytes = 64 << 10
	// maxDevices bounds the names that are followed at once.
	maxDevices = 32
	// maxBarrenBytes with nothing of a device among them end a stream, so that a gzip bomb is refused quickly.
	maxBarrenBytes = 32 << 20
	// patience is how many samples may come before a sound CONFIG line.
	patience = 1000
	// maxSeconds keeps the first column well inside a time.Duration.
	maxSeconds = 1e9
	// colourReset ends a warning, at the start of the next line.
	colourReset = "\x1b[0m"
)

var (
	// ourLine matches the start of a line that only libsurvive writes.
	ourLine = regexp.MustCompile(`(?m)^(?:\x1b\[0m)?\d+\.\d{6} +(?:OPTION |INFO LOG|\w+ +(?:CONFIG |[iIYWC] \d))`)
	// chatter matches whole lines of libsurvive's log, which has no first column, and blank ones.
	chatter = regexp.MustCompile(`(?m)^(?:\x1b\[[\d;]*m)*(?:(?:Info:|Warning:|Error).*|\s*)\n`)
)

// Recognize reports whether the input is libsurvive's text, and consumes none.
// It waits for more of a pipe only until a line has come that would tell.
func Recognize(in *bufio.Reader) bool {
	for {
		head, _ := in.Peek(in.Buffered())
		if ourLine.Match(head) {
			return true
		}
		if bytes.ContainsAny(chatter.ReplaceAll(head, nil), "\r\n") {
			return false
		}
		if _, err := in.Peek(len(head) + 1); err != nil { // It shows again when the input is read.
			return false
		}
	}
}

// Event is news of one device.
type Event struct {
	*Device
	// Text is whole lines of the raw dialect, valid until the next event.
	Text []byte
	// First says that the device has had no Text before. This begins with its description.
	First bool
	// Gone says that the device has left. If it returns, it is a new Device.
	Gone bool
	// Err says why the device cannot be tracked. It comes once, and no Text does.
	Err error
}

// Stream translates the lines of every device. It allocates only when one joins.
type Stream struct {
	// At is the first column of the latest line.
	At time.Duration

	in      *bufio.Reader
	devices []*Device
	blocks  [lighthouse.Channels]rawline.Buffer // each station's OX line, whichever device heard it
	barren  int
	err     error // ends the stream, once every device has gone
}

// NewStream reads libsurvive's text.
func NewStream(text io.Reader) *Stream { return &Stream{in: bufio.NewReaderSize(text, MaxLineBytes)} }

// Next returns the next event. At the end every device leaves, and then comes the input's error or io.EOF.
func (s *Stream) Next() (Event, error) {
	for s.err == nil || len(s.devices) > 0 {
		e := s.step()
		if len(e.Text) > 0 || e.Gone || e.Err != nil {
			s.barren = 0
			return e, nil //nolint:nilerr // e.Err is one device's, and the stream goes on
		}
	}
	return Event{}, s.err
}

// step translates a line, or once they have ended, sees a device off.
func (s *Stream) step() Event {
	if s.err == nil {
		return s.translate(s.readLine())
	}
	return s.remove(s.devices[0])
}

// readLine returns a line, or the start of one that is too long. A last line with
// no ending is left out, since a cut number is still a number.
func (s *Stream) readLine() (line []byte, whole bool) {
	const startBytes = 64
	line, err := s.in.ReadSlice('\n')
	s.barren += len(line)
	whole = !errors.Is(err, bufio.ErrBufferFull)
	if !whole {
		line = bytes.Clone(line[:startBytes])
	}
	for errors.Is(err, bufio.ErrBufferFull) && s.barren <= maxBarrenBytes {
		_, err = s.in.ReadSlice('\n')
		s.barren += MaxLineBytes
	}
	if s.barren > maxBarrenBytes {
		err = fmt.Errorf("%d MiB of libsurvive's text hold no sample (check the options of survive-cli)", maxBarrenBytes>>20)
	}
	s.err = err
	if err != nil {
		return nil, false
	}
	return line, whole
}

func (s *Stream) translate(line []byte, whole bool) Event {
	f := fields{rest: bytes.TrimPrefix(line, []byte(colourReset))}
	seconds := f.number(0, maxSeconds)
	name, kind := f.word(), f.word()
	if f.broken || !board.IsName(name) {
		return Event{}
	}
	s.At, f.broken = timing.Duration(seconds), !whole
	d := s.find(name)
	switch string(kind) {
	case "CONFIG":
		return s.configure(string(name), &f)
	case "DISCONNECT":
		return s.remove(d)
	case "i", "I", "C", "Y", "W", "IMU_SCALES":
	default:
		return Event{}
	}
	if d == nil {
		d = s.add(string(name))
	}
	if d == nil {
		return Event{}
	}
	if d.fault != nil {
		d.refused++
		return d.refusal(d.refused == patience)
	}
	d.text = d.text[:0]
	described := d.described
	d.take(kind, &f, s.At)
	return Event{Device: d, Text: d.text, First: d.described && !described}
}

// configure starts a device afresh. If one had that name, it has gone.
func (s *Stream) configure(name string, f *fields) Event {
	e := s.remove(s.find([]byte(name)))
	e.Err = nil
	switch d := s.add(name); {
	case d == nil:
	case f.broken:
		d.fault = fmt.Errorf("its CONFIG line is longer than %d kB (please report it)", MaxLineBytes>>10)
	default:
		d.fault = d.configure(f.rest)
	}
	return e
}

func (s *Stream) find(name []byte) *Device {
	if i := slices.IndexFunc(s.devices, func(d *Device) bool { return d.Name == string(name) }); i >= 0 {
		return s.devices[i]
	}
	return nil
}

var errNoConfig = errors.New("no CONFIG line came before its samples (keep the start of the recording, " +
	"or restart survive-cli)")

func (s *Stream) add(name string) *Device {
	if len(s.devices) == maxDevices {
		return nil
	}
	d := &Device{Name: name, fault: errNoConfig, blocks: &s.blocks}
	s.devices = append(s.devices, d)
	return d
}

// remove returns a device's last event, if there is anything to say.
func (s *Stream) remove(d *Device) Event {
	if d == nil {
		return Event{}
	}
	s.devices = slices.DeleteFunc(s.devices, func(other *Device) bool { return other == d })
	d.text = d.text[:0]
	if d.fault != nil {
		return d.refusal(d.refused > 0 && d.refused < patience)
	}
	described := d.described
	d.finish()
	return Event{Device: d, Text: d.text, First: d.described && !described, Gone: d.described}
}

// refusal returns the news that d cannot be tracked, if that is due.
func (d *Device) refusal(due bool) Event {
	if !due {
		return Event{}
	}
	return Event{Device: d, Err: fmt.Errorf("device %s: %w", d.Name, d.fault)}
}

// fields reads the words of a line. A fault sticks, so that a line is judged once.
type fields struct {
	rest   []byte
	broken bool
}

func (f *fields) word() (word []byte) {
	word, f.rest = plaintext.CutWord(f.rest)
	return word
}

// number returns a value within the bounds, whatever it reads.
func (f *fields) number(least, most float64) float64 {
	v, err := decimal.Parse(f.word())
	if err != nil || v < least || v > most {
		f.broken = true
		return least
	}
	return v
}

func (f *fields) whole(most int) int { return int(f.number(0, float64(most))) }
func (f *fields) tick() uint32       { return uint32(f.number(0, math.MaxUint32)) }

func (f *fields) vec(most float64) geom.Vec {
	return geom.Vec{X: f.number(-most, most), Y: f.number(-most, most), Z: f.number(-most, most)}
}
