// Package plaintext takes off what programs put around text when they save it:
// compression, encodings, and the marks of a serial monitor.
package plaintext

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxGzipLayers allows for a .gz that a web server compressed once more.
const maxGzipLayers = 2

// foreignFormats are files that people may take for a table or a recording.
var foreignFormats = []struct{ magic, what string }{
	{"PK\x03\x04", "a zip archive or a spreadsheet (unpack it, or save it as CSV)"},
	{"\xD0\xCF\x11\xE0", "an Excel workbook (save it as CSV)"},
	{"BZh9", "compressed with bzip2 (unpack it, or use gzip)"},
	{"\xFD7zXZ", "compressed with xz (unpack it, or use gzip)"},
	{"\x28\xB5\x2F\xFD", "compressed with zstd (unpack it, or use gzip)"},
	{"\x93NUMPY", "a NumPy array (write it with numpy.savetxt)"},
	{"MATLAB ", "a MATLAB file (write it with writematrix)"},
	{`{\rtf`, "rich text (save it as plain text)"},
	{"version https://git-lfs", "a Git LFS pointer (run git lfs pull)"},
}

// NewReader undoes compression and encoding. The first bytes of the text, as
// many as a pipe had ready, are in the result's buffer.
func NewReader(source io.Reader) (*bufio.Reader, error) {
	in, err := Unzip(source)
	if err != nil {
		return nil, err
	}
	return Decode(in)
}

// Unzip is the first half of NewReader, for input that may not be text.
func Unzip(source io.Reader) (*bufio.Reader, error) {
	in := bufio.NewReader(source)
	head, err := peek(in)
	for layer := 0; layer < maxGzipLayers && bytes.HasPrefix(head, []byte("\x1F\x8B")); layer++ {
		unzipped, gzipErr := gzip.NewReader(in)
		if gzipErr != nil {
			return nil, fmt.Errorf("the gzip header is damaged: %w", gzipErr)
		}
		in = bufio.NewReader(unzipped)
		head, err = peek(in)
	}
	return in, err
}

// Decode is the second half of NewReader.
func Decode(in *bufio.Reader) (*bufio.Reader, error) {
	head, err := peek(in)
	if err != nil {
		return nil, err
	}
	for _, format := range foreignFormats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return nil, fmt.Errorf("this is %s", format.what)
		}
	}
	if wide := wideEncoding(head); wide != nil {
		in = bufio.NewReader(wide.NewDecoder().Reader(in))
		_, err = peek(in)
	}
	return in, err
}

// peek returns the first bytes without waiting for more than a pipe has ready.
// A file that is short or damaged shows that later, when it is read.
func peek(in *bufio.Reader) ([]byte, error) {
	const longestMark = 4
	if _, err := in.Peek(longestMark); err != nil && !errors.Is(err, io.EOF) && Damage(err) == "" {
		return nil, err
	}
	return in.Peek(in.Buffered())
}

// wideEncoding returns the encoding of text that has more than a byte for each
// ASCII character, or nil. With no byte-order mark, the zero bytes tell.
func wideEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	most, few := len(head)*2/5, len(head)/20
	switch {
	case bytes.HasPrefix(head, []byte("\xFF\xFE\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xFE\xFF")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xFF\xFE")), zeros[1] > most && zeros[0] <= few:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(head, []byte("\xFE\xFF")), zeros[0] > most && zeros[1] <= few:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	default:
		return nil
	}
}

// Damage explains a read error after which the lines so far still stand, and
// is empty for any other.
func Damage(err error) string {
	var corrupt flate.CorruptInputError
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return "the gzip file is cut short; all its whole lines were read"
	case errors.Is(err, gzip.ErrHeader):
		return "other data follows the gzip stream, and was left out"
	case errors.Is(err, gzip.ErrChecksum):
		return "the gzip checksum is wrong, so some values may be too"
	case errors.As(err, &corrupt):
		return "the gzip file is corrupt, and was read up to the fault"
	default:
		return ""
	}
}

// Join reads the pieces that next returns, up to and with the one that comes with
// an error. A piece is used up before the next is asked for, so they may share a buffer.
func Join(next func() ([]byte, error)) io.Reader { return &pieces{next: next} }

type pieces struct {
	next func() ([]byte, error)
	rest []byte
	err  error
}

func (p *pieces) Read(into []byte) (int, error) {
	for len(p.rest) == 0 {
		if p.err != nil {
			return 0, p.err
		}
		p.rest, p.err = p.next()
	}
	n := copy(into, p.rest)
	p.rest = p.rest[n:]
	return n, nil
}
