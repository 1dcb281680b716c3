// Package rawline writes lines of the raw dialect, for the translators of other
// devices' streams. It allocates nothing once its buffer has grown.
package rawline

import (
	"encoding/hex"
	"math"
	"strconv"

	"trackd/internal/model/lighthouse"
)

// Buffer gathers lines. A line is a Tag, its fields, and End.
type Buffer []byte

// Tag starts a line.
func (b *Buffer) Tag(tag string) *Buffer {
	*b = append(*b, tag...)
	return b
}

// Whole adds integer fields.
func (b *Buffer) Whole(fields ...int64) *Buffer {
	for _, field := range fields {
		*b = strconv.AppendInt(append(*b, ' '), field, 10)
	}
	return b
}

// Decimal adds fields with that many decimals.
func (b *Buffer) Decimal(places int, fields ...float64) *Buffer {
	for _, field := range fields {
		*b = strconv.AppendFloat(append(*b, ' '), field, 'f', places, 64)
	}
	return b
}

// Key adds a field that starts with a prefix, such as "dropped=".
func (b *Buffer) Key(prefix string, value int64) *Buffer {
	*b = strconv.AppendInt(append(append(*b, ' '), prefix...), value, 10)
	return b
}

// End ends the line.
func (b *Buffer) End() { *b = append(*b, '\n') }

// InfoBits gathers a 2.0 station's info block from the data bits of its turns.
// Many turns are missed, so it is merged from several repeats.
type InfoBits struct {
	zero int64 // of the turn that gave the latest bit
	ootx lighthouse.OOTX
}

// Hear takes the bit of the turn with that zero, in ticks of the rotor's clock,
// and adds an OX line once the block is whole.
func (i *InfoBits) Hear(channel int, zero int64, data lighthouse.Bit, out *Buffer) {
	turns := int(math.Round(float64(zero-i.zero) / lighthouse.TurnTicks(channel)))
	if turns < 1 {
		return
	}
	i.zero, i.ootx.Usual = zero, lighthouse.Block2Bytes
	i.ootx.Skip(turns - 1)
	_, block := i.ootx.Push(data)
	if block != nil {
		*out = hex.AppendEncode(append(*out.Tag("OX").Key("c", int64(channel)), ' '), block)
		out.End()
	}
}
