package device

import "bytes"

// MaxLineBytes is the longest line that Parser accepts, its @ prefix aside.
// The longest useful one, an SW line for 32 diodes, has about 400 bytes.
const MaxLineBytes = 1024

// cutLineBytes leaves room for a prefix, and is too long even without it.
const cutLineBytes = MaxLineBytes + 64

// Splitter cuts a byte stream into lines, in constant memory. LF, CRLF and a
// lone CR each end a line, and empty lines are left out. An overlong line is
// delivered once, cut short but still long enough for Parser to refuse it.
// The zero value is ready for use.
type Splitter struct {
	chunk    []byte // fed and not yet cut
	hasCR    bool   // chunk needs the slower search
	partial  [cutLineBytes]byte
	n        int
	overlong bool // the current line has been delivered already
	endings  int  // CRLF counts once
	afterCR  bool
	open     bool // bytes have come since the last ending
}

// Number returns the number, from 1, of the line delivered last.
func (s *Splitter) Number() int {
	if s.open {
		return s.endings + 1
	}
	return s.endings
}

// Feed hands over the next bytes, which must stay unchanged until Next
// reports false.
func (s *Splitter) Feed(chunk []byte) {
	s.chunk, s.hasCR = chunk, bytes.IndexByte(chunk, '\r') >= 0
}

// Next returns the next line, valid until the next call, or false when more
// bytes are needed.
func (s *Splitter) Next() ([]byte, bool) {
	for len(s.chunk) > 0 {
		piece, ended := s.cut()
		switch {
		case s.overlong:
			s.overlong = !ended
		case s.n == 0 && ended:
			if len(piece) > 0 {
				return piece[:min(len(piece), cutLineBytes)], true
			}
		default:
			s.n += copy(s.partial[s.n:], piece)
			if ended || s.n == cutLineBytes {
				line := s.Rest()
				s.overlong = !ended
				return line, true
			}
		}
	}
	return nil, false
}

// Rest returns the line that has begun and not ended, and forgets it. Call it
// at the end of a file, and when the port closes.
func (s *Splitter) Rest() []byte {
	line := s.partial[:s.n]
	s.n, s.overlong = 0, false
	return line
}

func (s *Splitter) cut() (piece []byte, ended bool) {
	var end int
	if s.hasCR {
		end = bytes.IndexAny(s.chunk, "\r\n")
	} else {
		end = bytes.IndexByte(s.chunk, '\n')
	}
	if end < 0 {
		piece, s.chunk, s.afterCR, s.open = s.chunk, nil, false, true
		return piece, false
	}
	if end > 0 || s.chunk[0] == '\r' || !s.afterCR {
		s.endings++
	}
	s.afterCR, s.open = s.chunk[end] == '\r', false
	piece, s.chunk = s.chunk[:end], s.chunk[end+1:]
	return piece, true
}
