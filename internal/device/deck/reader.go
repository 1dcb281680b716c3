package deck

import (
	"bufio"
	"bytes"
	"io"

	"trackd/internal/device/text/plaintext"
)

// Recognize reports whether the input starts with a deck's bytes, and consumes
// none. It waits for more of a pipe only if what has come is not text.
func Recognize(in *bufio.Reader) bool {
	const enoughBytes = 4 * proofBytes
	head, _ := in.Peek(in.Buffered()) // An error shows again when it is read.
	binary := 0
	for _, c := range head {
		if c == 0 || c >= 0x80 {
			binary++
		}
	}
	// At most seven bytes of a frame are zero as a rule, while UTF-32 has nine in twelve.
	if 8*binary < len(head) || 3*bytes.Count(head, []byte{0}) > 2*len(head) && len(head) >= proofBytes {
		return false
	}
	head, _ = in.Peek(max(len(head), enoughBytes))
	for i := 0; i+proofBytes <= len(head); i++ {
		if atBoundary(head[i:]) || oldFramed(head[i:]) {
			return true
		}
	}
	return len(head) >= enoughBytes && bytes.Count(head, syncFrame) >= len(head)/frameBytes-2
}

// NewReader returns the text for a deck's bytes.
func NewReader(source io.Reader) io.Reader {
	translator, chunk := new(Translator), make([]byte, 4096)
	return plaintext.Join(func() ([]byte, error) {
		n, err := source.Read(chunk)
		text := translator.Translate(chunk[:n], 0)
		if err != nil {
			text = bytes.Clone(text) // Flush writes over it.
			return append(text, translator.Flush()...), err
		}
		if len(text) == 0 {
			return []byte("\n"), nil // lets the caller give up on endless noise
		}
		return text, nil
	})
}
