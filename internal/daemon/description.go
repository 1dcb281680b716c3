package daemon

import (
	"slices"

	"trackd/internal/device"
)

// description keeps the latest of each line that describes a board or a station.
// A stream may send those only once, and a new tracker or recording needs them again.
type description struct {
	lines   []describingLine
	profile string
}

type describingLine struct {
	kind  device.Kind
	index int
	text  []byte
}

// note keeps a line if its message is of that sort. It allocates only for the first of each.
func (d *description) note(text []byte, m *device.Message) {
	index := 0
	switch m.Kind {
	case device.KindHello:
		if d.profile != "" && d.profile != m.Profile { // another kind of board has taken the place of the last
			d.lines = slices.DeleteFunc(d.lines, func(line describingLine) bool {
				return line.kind == device.KindDiode || line.kind == device.KindIMUPose || line.kind == device.KindHeadPose
			})
		}
		d.profile = m.Profile
	case device.KindInfo, device.KindStationPose:
		index = m.Index - m.Channel // A 2.0 station has no index, and is kept under its channel.
	case device.KindDiode:
		index = m.Index
	case device.KindIMUPose, device.KindHeadPose:
	default:
		return
	}
	i := slices.IndexFunc(d.lines, func(line describingLine) bool { return line.kind == m.Kind && line.index == index })
	if i < 0 {
		i, d.lines = len(d.lines), append(d.lines, describingLine{kind: m.Kind, index: index})
	}
	d.lines[i].text = append(d.lines[i].text[:0], text...)
}

// repeat hands each line's message to handle again.
func (d *description) repeat(handle func(*device.Message)) {
	parser := device.NewParser()
	for _, line := range d.lines {
		handle(parser.Parse(line.text, device.NoArrival))
	}
}
