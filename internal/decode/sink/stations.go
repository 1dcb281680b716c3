package sink

import (
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// Tenure is how much darkness a station keeps its place through, whatever else comes into view.
const Tenure = 30 * time.Second

// Station is what the stream has told about one base station.
type Station struct {
	// Without HasInfo, Info holds only the channel, and the optics of a typical station.
	Info    lighthouse.Info
	HasInfo bool
	// Assumed marks an Info that was remembered and not yet heard again.
	Assumed bool
	// Up is the unit vector against gravity in the station frame, from the
	// info block or a BS line, good to 2 or 3 degrees. It is zero if unknown.
	Up geom.Vec
	// WorldFromStation is from an ST line, if Surveyed.
	WorldFromStation geom.Pose
	Surveyed         bool
}

// SetInfo gives the station an info block, heard or assumed.
func (s *Station) SetInfo(info lighthouse.Info, assumed bool) {
	s.Info, s.HasInfo, s.Assumed, s.Up = info, true, assumed, info.Up()
}

// Holds reports whether the station has that id, heard or assumed.
func (s *Station) Holds(id uint32) bool { return s.HasInfo && s.Info.ID == id }

// Heard reports whether its block came from the stream.
func (s *Station) Heard() bool { return s.HasInfo && !s.Assumed }

// Table holds the station at each index, all of one generation.
type Table struct {
	Generation lighthouse.Generation
	Changed    bool // perhaps, since the handler was told

	now, told [lighthouse.MaxStations]Station
	litAt     time.Duration // by a station of that generation
	handover  func()
}

// At returns the station at an index, for reading.
func (t *Table) At(index int) *Station { return &t.now[index] }

// Edit returns it for changing.
func (t *Table) Edit(index int) *Station {
	t.Changed = true
	return &t.now[index]
}

// Admit reports whether light of that generation may be used, and notes that it
// was. The two disturb each other, so the first to come keeps the room until it
// has been gone for a while.
func (t *Table) Admit(generation lighthouse.Generation, at time.Duration) bool {
	if generation != t.Generation {
		if at-t.litAt < Tenure {
			return false
		}
		t.Generation, t.now, t.Changed = generation, [lighthouse.MaxStations]Station{}, true
		t.handover()
	}
	t.litAt = at
	return true
}

func (t *Table) announce(h Handler) {
	t.Changed = false
	for i := range t.now {
		if t.now[i] != t.told[i] {
			t.told[i] = t.now[i]
			h.Station(i, &t.told[i])
		}
	}
}
