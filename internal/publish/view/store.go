package view

import (
	"log/slog"
	"math"
	"slices"
	"sync"

	"trackd/internal/model/geom"
	"trackd/internal/store"
	"trackd/internal/store/viewsetup"
)

// A setup is worth saving again when a part of it has moved by this much.
const saveM, saveRad = 0.005, 0.2 * geom.Degree

// Restore gives a new frame the setups and levels of earlier runs. The latest setup holds
// from the first pose, until Eyes.Observe finds other stations.
func (f *Frame) Restore(file *viewsetup.File) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.levels = file.Levels
	for _, room := range file.Rooms {
		if s := setupOf(room, f.floorHeightM); !s.isEmpty() {
			f.stored = append(f.stored, s)
		}
	}
	if len(f.stored) > 0 {
		f.setup = f.stored[0].clone()
		f.originM = f.homeM()
	}
}

// setupOf leaves out a floor that was measured under another setting, which is then the user's later word.
func setupOf(room viewsetup.Room, floorHeightM float64) setup {
	s := setup{floorHeightM: floorHeightM}
	if c := room.Center; c != nil {
		s.centre, s.centreM, s.worldFromView = restored, geom.VecOf(c.PositionM), geom.Exp(geom.Vec{Y: c.YawRad})
	}
	if room.Floor != nil && room.Floor.SettingM == floorHeightM {
		s.floor, s.floorYM = restored, room.Floor.YM
	}
	for _, station := range room.Stations {
		q := geom.QuatOf(station.Rotation)
		r := reference{worldFromStation: geom.Pose{Rotation: q.Unit(), Position: geom.VecOf(station.PositionM)}}
		if station.ID != nil {
			r.id, r.hasID = *station.ID, true
		}
		s.stations = append(s.stations, r)
	}
	return s
}

func (s *setup) room() viewsetup.Room {
	room := viewsetup.Room{Stations: s.stations.stored()}
	if s.centre != unset {
		yaw, _, _ := Angles(s.worldFromView)
		room.Center = &viewsetup.Center{PositionM: store.VecList(s.centreM), YawRad: yaw}
	}
	if s.floor != unset {
		room.Floor = &viewsetup.Floor{YM: s.floorYM, SettingM: s.floorHeightM}
	}
	return room
}

func (rs references) stored() []viewsetup.Station {
	stations := make([]viewsetup.Station, len(rs))
	for i, r := range rs {
		stations[i].PositionM = store.VecList(r.worldFromStation.Position)
		stations[i].Rotation = store.QuatList(r.worldFromStation.Rotation)
		if r.hasID {
			stations[i].ID = &r.id
		}
	}
	return stations
}

func (s *setup) clone() setup {
	c := *s
	c.stations = slices.Clone(s.stations)
	return c
}

func (f *Frame) snapshot() setup {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.clone()
}

// Keeper keeps a frame's setup in the state directory, beside those of other rooms.
type Keeper struct {
	frame *Frame

	mu    sync.Mutex
	file  *store.File[viewsetup.File]
	saved setup
}

// Keep restores a new frame from a state directory.
func Keep(frame *Frame, dir store.Dir, log *slog.Logger) *Keeper {
	file, content := viewsetup.Format.Open(dir, log)
	frame.Restore(content)
	saved := frame.snapshot()
	if !saved.isEmpty() {
		log.Info("view restored", "recentred", saved.centre != unset, "floor", saved.floor != unset, "dir", dir.Path)
	}
	return &Keeper{frame: frame, file: file, saved: saved}
}

// Save brings the file up to date, if the setup has changed. It waits for the disk.
func (k *Keeper) Save() {
	k.mu.Lock()
	defer k.mu.Unlock()
	now := k.frame.snapshot()
	if tied := len(now.stations) > 0; !tied || now.near(&k.saved) {
		return
	}
	// A station that was saved before its id was heard is one of those here now.
	here := slices.DeleteFunc(slices.Clone(k.saved.stations), func(r reference) bool { return r.hasID && !r.assumed })
	here = append(here, now.stations...)
	err := k.file.Update(func(f *viewsetup.File) bool {
		f.Put(now.room(), here.stored())
		return !f.IsEmpty()
	})
	if err == nil {
		k.saved = now
	}
}

// SaveLevel stores a board's level, which holds in every room. It waits for the disk.
func (k *Keeper) SaveLevel(y *Eyes) {
	k.mu.Lock()
	defer k.mu.Unlock()
	_ = k.file.Update(func(f *viewsetup.File) bool { // A failure is logged, and the level lasts for this run.
		f.PutLevel(y.level())
		return true
	})
}

// Forget resets the frame, and deletes the file with every setup and level.
func (k *Keeper) Forget() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.frame.reset()
	k.saved = setup{}
	return k.file.Remove()
}

// near reports whether two setups would be stored much alike.
func (s *setup) near(t *setup) bool {
	if s.isEmpty() || t.isEmpty() {
		return s.isEmpty() == t.isEmpty()
	}
	nearby := func(a, b geom.Pose) bool {
		return a.Position.Sub(b.Position).Norm() < saveM && a.Rotation.AngleTo(b.Rotation) < saveRad
	}
	centre := func(s *setup) geom.Pose { return geom.Pose{Rotation: s.worldFromView, Position: s.centreM} }
	return s.centre == t.centre && s.floor == t.floor && math.Abs(s.floorYM-t.floorYM) < saveM &&
		(s.centre == unset || nearby(centre(s), centre(t))) &&
		slices.EqualFunc(s.stations, t.stations, func(a, b reference) bool {
			return a.id == b.id && a.hasID == b.hasID && nearby(a.worldFromStation, b.worldFromStation)
		})
}
