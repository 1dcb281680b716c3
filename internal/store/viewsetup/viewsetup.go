// Package viewsetup stores what the user has chosen for the view in each room: its
// centre and its floor, with the stations that tie them to a world. It also stores
// the level of each board.
package viewsetup

import (
	"fmt"
	"slices"

	"trackd/internal/model/board"
	"trackd/internal/store"
)

// MaxStations bounds the stations of a Room.
const MaxStations = 16

const (
	version   = 2
	maxLevels = 64
	maxRooms  = 16
	farthestM = 1000 // bounds every stored length, so that none can spoil an output
)

// Format is the file.
var Format = &store.Format[File]{
	Name: "view.toml", Holds: "view", Kind: "view", Remedy: "mend it, or run trackd forget", Version: version,
	Heading: `# trackd's view in each room, the latest first. Lengths are in metres and angles in
# radians; a rotation is a quaternion [x, y, z, w]. trackd forget deletes this file.`,
	Document: documentOf,
}

// documentOf keeps a file without levels at version 1, which earlier releases read.
func documentOf(f *File) store.Document[File] {
	if len(f.Levels) == 0 {
		return &File{Version: 1, Rooms: f.Rooms}
	}
	return &File{version, f.Rooms, f.Levels}
}

// File holds the rooms and the levels, each the latest first. It is its own document.
type File struct {
	Version int     `toml:"version"`
	Rooms   []Room  `toml:"room,omitempty"`
	Levels  []Level `toml:"level,omitempty"`
}

// Level is how crooked a board sits on its wearer.
type Level struct {
	Board string    `toml:"board"`      // its name
	Axes  string    `toml:"mount_axes"` // the setting that it was taken under
	Up    []float64 `toml:"up"`         // the wearer's, in the board frame
}

// Room is one setup, in the world frame of its stations.
type Room struct {
	Center   *Center   `toml:"center,omitempty"`
	Floor    *Floor    `toml:"floor,omitempty"`
	Stations []Station `toml:"station"`
}

// Center is the view's origin and heading.
type Center struct {
	PositionM []float64 `toml:"position"`
	YawRad    float64   `toml:"yaw"`
}

// Floor is a measured floor.
type Floor struct {
	YM       float64 `toml:"y"`
	SettingM float64 `toml:"floor_height"` // the setting that it replaced
}

// Station is a station's pose in the world.
type Station struct {
	ID        *uint32   `toml:"id,omitempty"`
	PositionM []float64 `toml:"position"`
	Rotation  []float64 `toml:"rotation"`
}

// Content implements store.Document.
func (f *File) Content(c *store.Checker) *File {
	for i, room := range f.Rooms {
		c.Table = fmt.Sprintf("[[room]] number %d", i+1)
		c.Number("the number of stations", float64(len(room.Stations)), 1, MaxStations)
		if room.Center != nil {
			c.Vec("center.position", room.Center.PositionM, farthestM)
			c.Number("center.yaw", room.Center.YawRad, -farthestM, farthestM)
		}
		if room.Floor != nil {
			c.List("floor", []float64{room.Floor.YM, room.Floor.SettingM}, 2, farthestM)
		}
		for _, station := range room.Stations {
			c.Vec("station.position", station.PositionM, farthestM)
			c.Rotation("station.rotation", station.Rotation)
		}
	}
	for i, level := range f.Levels {
		c.Table = fmt.Sprintf("[[level]] number %d", i+1)
		if _, err := board.ParseMountAxes(level.Axes); err != nil || level.Board == "" {
			c.Fail("it needs a board's name, and mount_axes such as 'z,y'")
		}
		c.Number("the length of up", c.Vec("up", level.Up, 2).Norm(), 0.99, 1.01)
	}
	return f
}

// IsEmpty reports whether there is nothing to keep.
func (f *File) IsEmpty() bool { return len(f.Rooms)+len(f.Levels) == 0 }

// PutLevel makes a level the latest, in place of that board's.
func (f *File) PutLevel(level Level) {
	f.Levels = slices.DeleteFunc(f.Levels, func(old Level) bool { return old.Board == level.Board })
	f.Levels = slices.Insert(f.Levels[:min(len(f.Levels), maxLevels-1)], 0, level)
}

// Put makes a room the latest, in place of those that have one of these stations.
// All stations with no id count as one. A room with nothing chosen is left out.
func (f *File) Put(room Room, here []Station) {
	isHere := func(a Station) bool {
		return slices.ContainsFunc(here, func(b Station) bool {
			return a.ID == b.ID || a.ID != nil && b.ID != nil && *a.ID == *b.ID
		})
	}
	f.Rooms = slices.DeleteFunc(f.Rooms, func(old Room) bool { return slices.ContainsFunc(old.Stations, isHere) })
	if room.Center != nil || room.Floor != nil {
		f.Rooms = slices.Insert(f.Rooms[:min(len(f.Rooms), maxRooms-1)], 0, room)
	}
}
