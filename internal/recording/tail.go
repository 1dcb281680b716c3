package recording

import (
	"bytes"

	"trackd/internal/device"
)

// tail judges a last line that has no ending. An editor may have saved it so,
// but a capture may also have stopped in mid-number; where every line before it
// ended in equally many decimals, one with fewer was cut.
type tail struct {
	decimals int // 0 before the first line
	varies   bool
}

func decimalsAtEnd(line []byte) int {
	line = bytes.TrimRight(line, " \t")
	return len(line) - 1 - bytes.LastIndexAny(line, ".,; \t")
}

func (t *tail) note(line []byte, m *device.Message) {
	if m.Kind == device.KindCoordinates || m.Kind == device.KindAttitude {
		n := decimalsAtEnd(line)
		t.varies = t.varies || t.decimals != 0 && n != t.decimals
		t.decimals = n
	}
}

func (t *tail) isCut(line []byte, dialect device.Dialect) bool {
	tagged := bytes.Contains(line, []byte("PD")) || bytes.Contains(line, []byte("QC"))
	return (dialect == device.DialectTable || tagged) && !t.varies && decimalsAtEnd(line) < t.decimals
}
