package daemon

import (
	"slices"

	"trackd/internal/model/geom"
	"trackd/internal/store/calibration"
)

// maxStoredStations bounds the file. The longest unused are forgotten.
const maxStoredStations = 32

// worlds merges a room's stations into a file that other daemons write too.
//
// Each daemon has a world frame of its own, so the file numbers its worlds, and
// poses mean something together only within one. A station that two daemons have
// both placed ties their worlds: the later one stores its poses in the other's.
type worlds struct {
	// saved is the room's stations as of its last save, or as they were loaded.
	saved []calibration.Station
	// ties says where each of the room's worlds is in the file.
	ties map[int]tie
	// firstWorld is the room's world in which each station first had a pose.
	firstWorld map[uint32]int
}

// tie places one of the room's worlds in one of the file's.
type tie struct {
	world          int
	storedFromRoom geom.Pose
}

func newWorlds(loaded []calibration.Station) *worlds {
	w := &worlds{ties: map[int]tie{}, firstWorld: map[uint32]int{}}
	for _, s := range loaded {
		w.ties[s.World] = tie{s.World, geom.Origin()}
	}
	w.noteSaved(loaded)
	return w
}

// noteSaved makes those stations the base against which changes are found.
func (w *worlds) noteSaved(stations []calibration.Station) {
	w.saved = stations
	for _, s := range stations {
		if _, known := w.firstWorld[s.Info.ID]; s.Placed && !known {
			w.firstWorld[s.Info.ID] = s.World
		}
	}
}

// merge returns the stored stations with what the room has changed since it was
// saved, the room's first. It erases a pose only if the room has found it wrong
// and no other daemon has replaced it since.
func (w *worlds) merge(room, stored []calibration.Station) (merged []calibration.Station) {
	stored = slices.Clone(stored)
	found := map[int]bool{}
	for _, s := range room {
		out, isStored := byID(stored, s.Info.ID)
		base, _ := byID(w.saved, s.Info.ID)
		if !isStored || s.Info != base.Info {
			out.Info, out.HasInfo, out.Index = s.Info, true, s.Index
		}
		if base.Placed && !s.Placed && w.isStoredAs(&base, &out) {
			out = calibration.Station{Info: out.Info, HasInfo: true, Index: out.Index}
		}
		if s.Placed && (!out.Placed || !base.Placed || s.World != base.World || s.WorldFromStation != base.WorldFromStation) {
			if !found[s.World] {
				w.ties[s.World], found[s.World] = w.find(s.World, room, slices.Concat(stored, merged)), true
			}
			to := w.ties[s.World]
			out.World, out.WorldFromStation = to.world, to.storedFromRoom.Mul(s.WorldFromStation)
			out.Placed, out.SigmaM, out.SigmaRad = true, s.SigmaM, s.SigmaRad
		}
		merged = append(merged, out)
	}
	for _, s := range stored {
		if _, taken := byID(room, s.Info.ID); !taken {
			merged = append(merged, s)
		}
	}
	return merged[:min(len(merged), maxStoredStations)]
}

// isStoredAs reports whether the file's pose of a station is still the room's.
func (w *worlds) isStoredAs(room, stored *calibration.Station) bool {
	const roundingM, roundingRad = 1e-6, 1e-6
	to := w.ties[room.World]
	step := to.storedFromRoom.Mul(room.WorldFromStation).StepTo(stored.WorldFromStation)
	return stored.World == to.world && step.Move.Norm() < roundingM && step.Turn.Norm() < roundingRad
}

// find returns where one of the room's worlds belongs in the file: where it was,
// if a station of it is still there; else with a station that another daemon has
// placed too; else in a new world.
func (w *worlds) find(world int, room, stored []calibration.Station) tie {
	fresh := tie{storedFromRoom: geom.Origin()}
	for _, s := range stored {
		if s.Placed {
			fresh.world = max(fresh.world, s.World+1)
		}
	}
	old, wasTied := w.ties[world]
	best := fresh
	for _, mine := range room {
		theirs, _ := byID(stored, mine.Info.ID)
		if !mine.Placed || mine.World != world || !theirs.Placed {
			continue
		}
		if wasTied && theirs.World == old.world {
			return old
		}
		// If the room had this station in another world before, it has found that pose to be of no use.
		if first, known := w.firstWorld[mine.Info.ID]; (!known || first == world) && best == fresh {
			best = tie{theirs.World, theirs.WorldFromStation.Mul(mine.WorldFromStation.Inverse())}
		}
	}
	return best
}

func byID(stations []calibration.Station, id uint32) (calibration.Station, bool) {
	for _, s := range stations {
		if s.HasInfo && s.Info.ID == id {
			return s, true
		}
	}
	return calibration.Station{}, false
}
