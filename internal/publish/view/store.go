package view

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"trackd/internal/atomicfile"
	"trackd/internal/geom"
	"trackd/internal/tomlfile"
)

// A setup is worth saving again when a part of it has moved by this much.
const saveM, saveRad = 0.005, 0.2 * geom.Degree

// Restore gives a new frame the setup in the file at path, if there is one. It
// holds from the first pose, until Eyes.Observe finds that the stations have changed.
func (f *Frame) Restore(path string) error {
	data, err := tomlfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	stored, err := parse(data)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if stored.floorHeightM != f.floorHeightM { // the setting is then the user's later word
		stored.floor, stored.floorHeightM = unset, f.floorHeightM
	}
	f.setup, f.originM = stored, stored.homeM()
	return nil
}

// worthKeeping returns a copy of the setup, or nil if the user has chosen nothing
// or no station ties it to a world.
func (f *Frame) worthKeeping() *setup {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.centre == unset && f.floor == unset || len(f.stations) == 0 {
		return nil
	}
	s := f.setup
	s.stations = slices.Clone(s.stations)
	return &s
}

// Store keeps a frame's setup in a file. No trouble with that file stops tracking.
type Store struct {
	frame *Frame
	log   *slog.Logger

	mu      sync.Mutex
	path    string // empty if nothing may be saved
	saved   *setup // nil for no file
	failing bool   // keeps a full or read-only disk to one line in the log
}

// OpenStore restores a new frame from the file at path, which may be empty for none.
func OpenStore(frame *Frame, path string, readOnly bool, log *slog.Logger) *Store {
	s := &Store{frame: frame, log: log}
	if path == "" {
		return s
	}
	err, aside := frame.Restore(path), path+".corrupt"
	switch {
	case errors.Is(err, errCorrupt) && !readOnly && os.Rename(path, aside) == nil:
		log.Warn("corrupt view file set aside; recentre again", "file", aside, "error", err)
	case err != nil:
		log.Warn("view file left untouched; the view will not be remembered", "error", err)
		return s
	}
	if s.saved = frame.worthKeeping(); s.saved != nil {
		log.Info("view restored", "recentred", s.saved.centre != unset, "floor", s.saved.floor != unset, "file", path)
	}
	if !readOnly {
		s.path = path
	}
	return s
}

// Save brings the file up to date, if the setup has changed. It waits for the disk.
func (s *Store) Save() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.frame.worthKeeping()
	if s.path == "" || now.near(s.saved) {
		return
	}
	err := write(s.path, now)
	switch {
	case err == nil:
		s.saved = now
	case !s.failing:
		s.log.Warn("cannot save the view; it lasts until trackd stops (free some space, or choose another --state-dir)", "error", err)
	}
	s.failing = err != nil
}

func write(path string, s *setup) error {
	if s == nil {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	data, err := format(s)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	return atomicfile.Write(path, data)
}

// near reports whether two setups, which may be nil, would be stored much alike.
func (s *setup) near(t *setup) bool {
	if s == nil || t == nil {
		return s == t
	}
	nearby := func(a, b geom.Pose) bool {
		return a.Position.Sub(b.Position).Norm() < saveM && a.Rotation.AngleTo(b.Rotation) < saveRad
	}
	return s.centre == t.centre && s.floor == t.floor && math.Abs(s.floorYM-t.floorYM) < saveM &&
		(s.centre == unset || nearby(geom.Pose{Rotation: s.worldFromView, Position: s.centreM}, geom.Pose{Rotation: t.worldFromView, Position: t.centreM})) &&
		slices.EqualFunc(s.stations, t.stations, func(a, b reference) bool {
			return a.id == b.id && a.hasID == b.hasID && nearby(a.worldFromStation, b.worldFromStation)
		})
}
