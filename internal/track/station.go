package track

import (
	"fmt"
	"math"

	"trackd/internal/decode"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/store/calibration"
)

const (
	// A station that stands as it did sends the same gravity to within this, which is four counts.
	resettledRad = 2 * geom.Degree
	// That gravity is within this of true up. Real ones are up to 5.3 degrees off.
	grossRad = 10 * geom.Degree
)

// station is what a Tracker knows of one station.
type station struct {
	heard decode.Station

	told   prior.Station // what the estimator was last told
	source source        // of that placement, while it stands
	// world is the room's world that it was told or placed in, if inWorld.
	world   int
	inWorld bool
	// remembered says that the room gave it a pose, and verified that one has been borne out in this run.
	remembered, verified bool

	// These sources have been found wrong.
	notCalibrated, notRemembered bool
	// objection is the estimator's to what it was told. It waits while the station's
	// id is only assumed, since a wrong id would explain it.
	objection objection
}

type source uint8

const (
	nowhere source = iota
	fromCalibration
	fromSurvey
	fromRoom
)

type objection struct {
	pending bool
	event   inspect.Event
}

// identified reports whether it can be told from others: by its id, or
// by being the one that the stock firmware listens to.
func (st *station) identified() bool { return st.heard.HasInfo || st.heard.Up != geom.Vec{} }

// confirmed reports whether it has said itself who it is.
func (st *station) confirmed() bool { return st.identified() && !st.heard.Assumed }

func (st *station) name(index int) string {
	if st.heard.HasInfo {
		return fmt.Sprintf("station %d (id %d)", index, st.heard.Info.ID)
	}
	return fmt.Sprintf("station %d", index)
}

// hear takes the decoder's news. It reports whether that is the station's first word of itself.
func (st *station) hear(s *decode.Station) (first bool) {
	if st.heard.HasInfo && (!s.HasInfo || s.Info.ID != st.heard.Info.ID) {
		*st = station{told: st.told}
	}
	first = !st.confirmed()
	st.heard = *s
	return first && st.confirmed()
}

// object notes that the estimator has dropped the station's placement.
func (st *station) object(event inspect.Event) {
	st.objection = objection{true, event}
	st.notCalibrated = st.notCalibrated || st.source == fromCalibration
	st.notRemembered, st.source, st.inWorld = true, nowhere, false
}

func (st *station) objectsToTilt() bool {
	return st.objection == objection{true, inspect.StationReaimed}
}

// reaimedSince reports whether a station's own word on its tilt contradicts what was stored of it.
func reaimedSince(stored *calibration.Station, heard *decode.Station) bool {
	return tilted(stored.Info.Up(), heard.Up, resettledRad) ||
		stored.Placed && tilted(stored.WorldFromStation.Rotation.Inverse().Rotate(geom.Up), heard.Up, grossRad)
}

// tilted reports whether two unit vectors are both known and over that angle apart.
func tilted(a, b geom.Vec, limitRad float64) bool {
	return a != geom.Vec{} && b != geom.Vec{} && a.Dot(b) < math.Cos(limitRad)
}

func placementOf(s *calibration.Station, fixed bool) prior.Placement {
	return prior.Placement{
		WorldFromStation: s.WorldFromStation, Fixed: fixed,
		SigmaM: max(s.SigmaM, calibration.LeastSigmaM), SigmaRad: max(s.SigmaRad, calibration.LeastSigmaRad),
	}
}

func livePlacement(s *inspect.Station) prior.Placement {
	stored := calibration.Station{WorldFromStation: s.WorldFromStation, SigmaM: s.SigmaM, SigmaRad: s.SigmaRad}
	return placementOf(&stored, false)
}
