package track

import (
	"math"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/lighthouse"
)

const (
	// A station this near the origin holds it.
	atOriginM = 0.25
	// The origin is spoken of once it has stood for this long, since the stations
	// in view do not all say who they are at the same moment.
	originSettles = 3 * time.Second
)

// originWatch tells the user when the origin is not where they would expect it.
type originWatch struct {
	world   int // the room's that the board is in, if known
	known   bool
	since   time.Duration
	changed bool // from this run's earlier one, or from the remembered one
	said    bool
}

// enter notes the world that the board is in now.
func (o *originWatch) enter(world int, replacesRemembered bool, at time.Duration) {
	if !o.known || world != o.world {
		*o = originWatch{world: world, known: true, since: at, changed: o.known || replacesRemembered}
	}
}

// due returns what there is to say of the origin, once for each world.
func (o *originWatch) due(m *member, now *[lighthouse.MaxStations]inspect.Station, at time.Duration) (text string) {
	if !o.known || o.said || at-o.since < originSettles {
		return ""
	}
	stations := m.stations
	nearest, distanceM := -1, math.Inf(1)
	for i := range stations {
		if source := stations[i].source; source == fromCalibration || source == fromSurvey {
			return "" // the origin is where the user put it
		}
		if awayM := now[i].WorldFromStation.Position.Norm(); now[i].Placed && awayM < distanceM {
			nearest, distanceM = i, awayM
		}
	}
	o.said = nearest >= 0 && (o.changed || !m.originIsKept() && distanceM > atOriginM)
	if !o.said {
		o.since = at // so that a station that is being placed again is seldom missed
		return ""
	}
	return originText(o.changed, stations[nearest].name(nearest), distanceM)
}
