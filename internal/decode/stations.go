package decode

import (
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// maxRemembered bounds the stations that heard bits are compared with.
const maxRemembered = 8

// stations holds what is known of the station at each index, and tells the
// handler of real changes.
type stations struct {
	now, told [lighthouse.MaxStations]Station
	changed   bool
	// surveysSwapped says that ST lines, which number stations by flash order,
	// do not match the indexes, which were given in order of appearance.
	surveysSwapped bool
	remembered     []lighthouse.Signature
}

// find returns the place of that id among the remembered stations, or -1.
func (s *stations) find(id uint32) int {
	for i := range s.remembered {
		if s.remembered[i].Info.ID == id {
			return i
		}
	}
	return -1
}

func (s *stations) announce(h Handler) {
	s.changed = false
	for i := range s.now {
		if s.now[i] != s.told[i] {
			s.told[i] = s.now[i]
			h.Station(i, &s.told[i])
		}
	}
}

func (s *stations) setInfo(index int, info lighthouse.Info, assumed bool) {
	s.now[index].setInfo(info, assumed)
	s.changed = true
}

func (station *Station) setInfo(info lighthouse.Info, assumed bool) {
	station.Info, station.HasInfo, station.Assumed, station.Up = info, true, assumed, info.Up()
}

func (s *stations) clearInfo(index int) {
	station := &s.now[index]
	station.Info, station.HasInfo, station.Assumed, station.Up = lighthouse.Info{}, false, false, geom.Vec{}
	s.changed = true
}

// holds reports whether the station at this index has that id, heard or assumed.
func (s *stations) holds(index int, id uint32) bool {
	return s.now[index].HasInfo && s.now[index].Info.ID == id
}

func (s *stations) heard(index int) bool { return s.now[index].HasInfo && !s.now[index].Assumed }

// setTilt reads a BS line's angles.
func (s *stations) setTilt(pitchDeg, rollDeg float64) {
	sinPitch, cosPitch := math.Sincos(pitchDeg * geom.Degree)
	sinRoll, cosRoll := math.Sincos(rollDeg * geom.Degree)
	s.now[0].Up = geom.Vec{X: math.Abs(cosPitch) * sinRoll, Y: math.Abs(cosPitch) * cosRoll, Z: -sinPitch}
	s.changed = true
}

func (s *stations) survey(number int, worldFromStation geom.Pose) {
	if s.surveysSwapped {
		number = 1 - number
	}
	s.now[number].WorldFromStation, s.now[number].Surveyed, s.changed = worldFromStation, true, true
}

// setLeader says which index is the station that ST lines call 0.
func (s *stations) setLeader(index int) {
	if swapped := index != 0; swapped != s.surveysSwapped {
		a, b := &s.now[0], &s.now[1]
		a.WorldFromStation, b.WorldFromStation = b.WorldFromStation, a.WorldFromStation
		a.Surveyed, b.Surveyed = b.Surveyed, a.Surveyed
		s.surveysSwapped, s.changed = swapped, true
	}
}
