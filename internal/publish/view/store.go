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
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/store/atomicfile"
	"trackd/internal/store/tomlfile"
)

const (
	// A setup is worth saving again when a part of it has moved by this much.
	saveM, saveRad = 0.005, 0.2 * geom.Degree
	// lockPatience is how long another daemon may keep the file to itself.
	lockPatience = 250 * time.Millisecond
)

// Restore gives a new frame the setups in the file at path, if there is one. The
// latest holds from the first pose, until Eyes.Observe finds other stations.
func (f *Frame) Restore(path string) error {
	setups, err := read(path)
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, s := range setups {
		if s.floorHeightM != f.floorHeightM { // The setting is then the user's later word.
			s.floor, s.floorHeightM = unset, f.floorHeightM
		}
		if !s.isEmpty() {
			f.stored = append(f.stored, s)
		}
	}
	if len(f.stored) > 0 {
		f.setup = f.stored[0].clone()
		f.originM = f.homeM()
	}
	return err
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

// Store keeps a frame's setup in a file, beside those of other rooms. No trouble with that file stops tracking.
type Store struct {
	frame *Frame
	log   *slog.Logger

	mu      sync.Mutex
	path    string // empty if nothing may be saved
	saved   setup
	failing bool // keeps a full or read-only disk to one line in the log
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
	s.saved = frame.snapshot()
	if !s.saved.isEmpty() {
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
	now := s.frame.snapshot()
	if tied := len(now.stations) > 0; s.path == "" || !tied || now.near(&s.saved) {
		return
	}
	// A station that was saved before its id was heard is one of those here now.
	unnamed := slices.DeleteFunc(slices.Clone(s.saved.stations), func(r reference) bool { return r.hasID && !r.assumed })
	err := update(s.path, &now, append(unnamed, now.stations...))
	switch {
	case err == nil:
		s.saved = now
	case !s.failing:
		s.log.Warn("cannot save the view; it lasts until trackd stops (free some space, or choose another --state-dir)", "error", err)
	}
	s.failing = err != nil
}

// Forget resets the frame, and deletes the file with the setups of every room.
func (s *Store) Forget() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.frame.reset()
	s.saved = (setup{})
	if s.path == "" {
		return nil
	}
	return write(s.path, nil)
}

func read(path string) ([]setup, error) {
	data, err := tomlfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	setups, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return setups, nil
}

// update puts a setup, which may be empty, in place of those that have a station of this room.
func update(path string, s *setup, room references) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	unlock, err := atomicfile.Lock(filepath.Dir(path), lockPatience)
	if err != nil {
		return err
	}
	defer unlock()
	setups, err := read(path)
	if err != nil {
		return err
	}
	setups = slices.DeleteFunc(setups, func(old setup) bool { return old.stations.share(room) })
	if !s.isEmpty() {
		setups = slices.Insert(setups, 0, *s)
	}
	return write(path, setups[:min(len(setups), maxSetups)])
}

func write(path string, setups []setup) error {
	if len(setups) == 0 {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	data, err := format(setups)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, data)
}

// near reports whether two setups would be stored much alike.
func (s *setup) near(t *setup) bool {
	if s.isEmpty() || t.isEmpty() {
		return s.isEmpty() == t.isEmpty()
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
