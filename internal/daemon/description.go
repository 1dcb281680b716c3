package daemon

import (
	"slices"

	"trackd/internal/device"
)

// description keeps the latest of each line that describes a board or a station.
// A stream may send those only once, and a new tracker needs them again.
type description struct {
	lines []describingLine
}

type describingLine struct {
	message device.Message
	block   []byte // the parser reuses the message's own
}

// note keeps m if it is such a line. It allocates only for the first of each.
func (d *description) note(m *device.Message) {
	index := m.Index
	switch m.Kind {
	case device.KindHello:
		index = 0
		if i := d.find(m.Kind, index); i >= 0 && d.lines[i].message.Profile != m.Profile {
			d.forgetBoard()
		}
	case device.KindIMUPose:
		index = 0
	case device.KindInfo, device.KindStationPose:
		index -= m.Channel // A 2.0 station has no index, and is kept under its channel.
	case device.KindDiode:
	default:
		return
	}
	i := d.find(m.Kind, index)
	if i < 0 {
		i, d.lines = len(d.lines), append(d.lines, describingLine{})
	}
	line := &d.lines[i]
	line.message, line.block = *m, append(line.block[:0], m.Block...)
	line.message.Index, line.message.Block = index, line.block
}

func (d *description) find(kind device.Kind, index int) int {
	for i := range d.lines {
		if m := &d.lines[i].message; m.Kind == kind && m.Index == index {
			return i
		}
	}
	return -1
}

// forgetBoard drops the lines of a board that another kind has replaced.
func (d *description) forgetBoard() {
	d.lines = slices.DeleteFunc(d.lines, func(line describingLine) bool {
		return line.message.Kind == device.KindDiode || line.message.Kind == device.KindIMUPose
	})
}

// repeat hands each line to handle again.
func (d *description) repeat(handle func(*device.Message)) {
	for i := range d.lines {
		handle(&d.lines[i].message)
	}
}
