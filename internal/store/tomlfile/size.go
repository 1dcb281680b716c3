package tomlfile

import (
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// The decoder's time grows as the square of the number of keys, and its memory
// with their depth. The fullest of trackd's own files has a third of these keys,
// and a quarter of this line.
const (
	maxKeys      = 5000 // each part of a dotted key counts
	maxLineBytes = 16 << 10
)

// checkSize refuses, in linear time, a text that would be costly to decode. It
// leaves mistakes of syntax to the decoder.
func checkSize(text string) error {
	row := 0
	for line := range strings.Lines(text) {
		row++
		if len(line) > maxLineBytes {
			return fmt.Errorf("line %d is longer than %d bytes", row, maxLineBytes)
		}
	}
	var parser unstable.Parser
	parser.Reset([]byte(text))
	for keys := 0; parser.NextExpression(); {
		keys += countKeys(parser.Expression())
		if keys > maxKeys {
			return fmt.Errorf("it has more than %d keys", maxKeys)
		}
	}
	return nil
}

func countKeys(node *unstable.Node) (n int) {
	if node.Kind == unstable.Key {
		return 1
	}
	for children := node.Children(); children.Next(); {
		n += countKeys(children.Node())
	}
	return n
}
