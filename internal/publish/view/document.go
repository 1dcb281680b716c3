package view

import (
	"errors"
	"fmt"
	"math"

	"github.com/pelletier/go-toml/v2"

	"trackd/internal/model/geom"
	"trackd/internal/store/tomlfile"
)

const (
	// version is the format that is written, and the newest that is read.
	version = 1
	// farthestM bounds every stored length, so that none can spoil an output.
	farthestM = 1000
	maxSetups = 16
)

const heading = `# trackd's view in each room, the latest first. Lengths are in metres and angles in
# radians; a rotation is a quaternion [x, y, z, w]. trackd forget deletes this file.

`

var errCorrupt = errors.New("not a valid view")

// These types are the file. Its vectors are slices, so that a wrong length shows.
type (
	document struct {
		Version int            `toml:"version"`
		Rooms   []roomDocument `toml:"room"`
	}
	roomDocument struct {
		Center   *centerDocument   `toml:"center,omitempty"`
		Floor    *floorDocument    `toml:"floor,omitempty"`
		Stations []stationDocument `toml:"station"`
	}
	centerDocument struct {
		Position []float64 `toml:"position"`
		Yaw      float64   `toml:"yaw"`
	}
	floorDocument struct {
		Y       float64 `toml:"y"`
		Setting float64 `toml:"floor_height"` // the setting that it replaced
	}
	stationDocument struct {
		ID       *uint32   `toml:"id,omitempty"`
		Position []float64 `toml:"position"`
		Rotation []float64 `toml:"rotation"`
	}
)

func format(setups []setup) ([]byte, error) {
	doc := document{Version: version}
	for i := range setups {
		doc.Rooms = append(doc.Rooms, describe(&setups[i]))
	}
	body, err := toml.Marshal(doc)
	return append([]byte(heading), body...), err
}

func describe(s *setup) (doc roomDocument) {
	if s.centre != unset {
		position := s.centreM.Array()
		yaw, _, _ := Angles(s.worldFromView)
		doc.Center = &centerDocument{position[:], yaw}
	}
	if s.floor != unset {
		doc.Floor = &floorDocument{s.floorYM, s.floorHeightM}
	}
	for _, r := range s.stations {
		position, rotation := r.worldFromStation.Position.Array(), r.worldFromStation.Rotation.Array()
		station := stationDocument{Position: position[:], Rotation: rotation[:]}
		if r.hasID {
			station.ID = &r.id
		}
		doc.Stations = append(doc.Stations, station)
	}
	return doc
}

func parse(data []byte) (setups []setup, err error) {
	var doc document
	if err = tomlfile.Decode(data, version, &doc); err == nil {
		setups, err = doc.setups()
	}
	if err != nil && !errors.Is(err, tomlfile.ErrTooNew) {
		err = fmt.Errorf("%w: %w (mend it, or run trackd forget)", errCorrupt, err)
	}
	return setups, err
}

func (doc *document) setups() ([]setup, error) {
	if doc.Version < 1 {
		return nil, fmt.Errorf("it has no line `version = %d`", version)
	}
	setups := make([]setup, len(doc.Rooms))
	for i := range setups {
		var err error
		if setups[i], err = doc.Rooms[i].setup(); err != nil {
			return nil, fmt.Errorf("room %d: %w", i+1, err)
		}
	}
	return setups, nil
}

func (doc *roomDocument) setup() (s setup, err error) {
	if len(doc.Stations) < 1 || len(doc.Stations) > maxReferences {
		return s, fmt.Errorf("it has %d stations, not 1 to %d", len(doc.Stations), maxReferences)
	}
	if c := doc.Center; c != nil {
		if !numbers(3, c.Position...) || !numbers(1, c.Yaw) {
			return s, errors.New("the center needs a position [x, y, z] and a yaw")
		}
		s.centre, s.centreM, s.worldFromView = restored, geom.VecOf(c.Position), geom.Exp(geom.Vec{Y: c.Yaw})
	}
	if floor := doc.Floor; floor != nil {
		if !numbers(2, floor.Y, floor.Setting) {
			return s, errors.New("the floor needs a y in metres")
		}
		s.floor, s.floorYM, s.floorHeightM = restored, floor.Y, floor.Setting
	}
	for i, station := range doc.Stations {
		r, ok := station.reference()
		if !ok {
			return s, fmt.Errorf("station %d needs a position [x, y, z] and a rotation of length 1", i+1)
		}
		s.stations = append(s.stations, r)
	}
	return s, nil
}

func (doc *stationDocument) reference() (r reference, ok bool) {
	if !numbers(3, doc.Position...) || !numbers(4, doc.Rotation...) {
		return r, false
	}
	if doc.ID != nil {
		r.id, r.hasID = *doc.ID, true
	}
	q := geom.Quat{X: doc.Rotation[0], Y: doc.Rotation[1], Z: doc.Rotation[2], W: doc.Rotation[3]}
	r.worldFromStation = geom.Pose{Rotation: q.Unit(), Position: geom.VecOf(doc.Position)}
	return r, math.Abs(q.Norm()-1) < 0.01
}

// numbers reports whether there are n values, each finite and of a room's size.
func numbers(n int, values ...float64) bool {
	for _, v := range values {
		if !(math.Abs(v) <= farthestM) {
			return false
		}
	}
	return len(values) == n
}
