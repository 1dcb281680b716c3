package daemon

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/store"
	"trackd/internal/store/calibration"
	"trackd/internal/store/learned"
	"trackd/internal/track"
)

// at returns a station that many metres along x in a world; a room's new ones are negative.
func at(id uint32, world int, x float64) calibration.Station {
	pose := geom.Pose{Rotation: geom.Identity(), Position: geom.Vec{X: x}}
	return calibration.Station{
		Info:             lighthouse.Info{ID: id},
		HasInfo:          true,
		Placed:           true,
		World:            world,
		WorldFromStation: pose,
	}
}

func unplaced(id uint32) calibration.Station {
	return calibration.Station{Info: lighthouse.Info{ID: id}, HasInfo: true}
}

func TestMergingTwoDaemonsStations(t *testing.T) {
	type list = []calibration.Station
	type save struct {
		daemon int
		room   list
	}
	for name, c := range map[string]struct {
		loaded list
		saves  []save
		want   list
	}{
		"different stations are different worlds": {
			nil, []save{{0, list{at(1, -1, 0), at(2, -1, 3)}}, {1, list{at(3, -1, 0)}}, {0, list{at(1, -1, 0), at(2, -1, 4)}}},
			list{at(1, 0, 0), at(2, 0, 4), at(3, 1, 0)},
		},
		"a shared station ties them": {
			nil, []save{{0, list{at(1, -1, 0), at(2, -1, 3)}}, {1, list{at(2, -1, 0)}}, {1, list{at(2, -1, 0), at(3, -1, 2)}}},
			list{at(1, 0, 0), at(2, 0, 3), at(3, 0, 5)},
		},
		"both add to the world that they loaded": {
			list{at(1, 0, 0)}, []save{{0, list{at(1, 0, 0), at(2, 0, 3)}}, {1, list{at(1, 0, 0), at(3, 0, 5)}}},
			list{at(1, 0, 0), at(2, 0, 3), at(3, 0, 5)},
		},
		"an old pose does not replace a newer one": {
			list{at(1, 0, 0), at(2, 0, 3)},
			[]save{{0, list{at(1, 0, 0), at(2, 0, 4)}}, {1, list{at(1, 0, 0), at(2, 0, 3), unplaced(3)}}},
			list{at(1, 0, 0), at(2, 0, 4), unplaced(3)},
		},
		"a bump that both see counts once": {
			nil, []save{{0, list{at(1, -1, 0), at(2, -1, 3)}}, {1, list{at(2, -1, 0), at(1, -1, -3)}},
				{0, list{at(1, -1, 0), at(2, -1, 4)}}, {1, list{at(2, -1, 1), at(1, -1, -3)}}},
			list{at(1, 0, 0), at(2, 0, 4)},
		},
		"another room's stations stay": {
			list{at(1, 0, 0), at(2, 0, 3)}, []save{{0, list{at(3, -1, 0), at(1, 0, 0), at(2, 0, 3)}}},
			list{at(1, 0, 0), at(2, 0, 3), at(3, 1, 0)},
		},
		"a pose that was found wrong is erased": {
			list{at(1, 0, 0), at(2, 0, 3)}, []save{{0, list{at(1, 0, 0), unplaced(2)}}},
			list{at(1, 0, 0), unplaced(2)},
		},
		"unless the other has mended it": {
			list{at(1, 0, 0), at(2, 0, 3)}, []save{{1, list{at(1, 0, 0), at(2, 0, 4)}}, {0, list{at(1, 0, 0), unplaced(2)}}},
			list{at(1, 0, 0), at(2, 0, 4)},
		},
		"a station that has moved leaves its world": {
			list{at(1, 0, 0), at(2, 0, 3)}, []save{{0, list{at(1, -1, 0), at(2, 0, 3)}}},
			list{at(1, 1, 0), at(2, 0, 3)},
		},
	} {
		stored, daemons := c.loaded, []*worlds{newWorlds(c.loaded), newWorlds(c.loaded)}
		for _, s := range c.saves {
			stored = daemons[s.daemon].merge(s.room, stored)
			daemons[s.daemon].noteSaved(s.room)
		}
		for _, want := range c.want {
			if got, _ := byID(stored, want.Info.ID); got != want || len(stored) != len(c.want) {
				t.Errorf("%s: station %d of %d is in world %d at %v, want %d at %v", name, want.Info.ID, len(stored),
					got.World, got.WorldFromStation.Position, want.World, want.WorldFromStation.Position)
			}
		}
	}
}

func TestUpdatesAtTheSameMomentLoseNothing(t *testing.T) {
	const writers, each = 4, 5
	dir := store.Dir{Path: t.TempDir()}
	var all sync.WaitGroup
	for writer := range uint32(writers) {
		all.Go(func() {
			file, _ := calibration.Format.Open(dir, slog.New(slog.DiscardHandler))
			for id := writer * each; id < (writer+1)*each; {
				err := file.Update(func(f *calibration.File) bool {
					f.Stations = append(f.Stations, unplaced(id))
					return true
				})
				switch {
				case err == nil:
					id++
				case !errors.Is(err, store.ErrLocked):
					t.Error(err)
					return
				}
			}
		})
	}
	all.Wait()
	if stored, err := calibration.Format.Read(dir); err != nil || len(stored.Stations) != writers*each {
		t.Errorf("the file holds %+v, %v; want %d stations", stored, err, writers*each)
	}
}

// visit tracks a scene for that long in a room, in which nothing may seem amiss.
func visit(t *testing.T, room *track.Room, scene sim.Scene, length time.Duration) {
	visitAs(t, "", room, scene, length)
}

func visitAs(t *testing.T, name string, room *track.Room, scene sim.Scene, length time.Duration) {
	scene.Duration, scene.Wire.Format = length, sim.SweepLines
	reader, err := recording.NewReader(sim.New(scene), "scene")
	tracker := track.New(
		track.Options{
			Name:     name,
			Fusion:   fusion.DefaultOptions(),
			Room:     room,
			OnNotice: func(text string) { t.Errorf("notice: %s", text) },
		},
	)
	for err == nil {
		m, readErr := reader.Next()
		tracker.Handle(m)
		err = readErr
	}
	tracker.Leave()
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
}

func TestTwoDaemonsWorldsAreKeptApart(t *testing.T) {
	dir, log := store.Dir{Path: t.TempDir()}, slog.New(slog.DiscardHandler)
	pair := sim.TwoStations(1)
	pair.Motion.SwayRad.Y /= 4
	daemons := []*memory{remember(dir, log), remember(dir, log)}
	for i, m := range daemons {
		alone := pair // and so at the origin of a world of its own
		alone.Stations = slices.Clone(pair.Stations)
		alone.Stations[1-i].Hidden = []sim.Span{sim.Always()}
		visit(t, m.room, alone, 12*time.Second)
	}
	if err := errors.Join(daemons[0].save(), daemons[1].save()); err != nil {
		t.Fatal(err)
	}
	stored, err := calibration.Format.Read(dir)
	if err != nil || len(stored.Stations) != 2 || !stored.Stations[0].Placed || !stored.Stations[1].Placed ||
		stored.Stations[0].World == stored.Stations[1].World {
		t.Fatalf("the file holds %+v, %v; want two stations placed in two worlds", stored, err)
	}

	// Both are stored at an origin. Seen together, only one may be believed.
	next := remember(dir, log)
	visit(t, next.room, pair, 12*time.Second)
	if err := next.save(); err != nil {
		t.Fatal(err)
	}
	if stored, err = calibration.Format.Read(dir); err != nil {
		t.Fatal(err)
	}
	a, b := stored.Stations[0], stored.Stations[1]
	gotM := a.WorldFromStation.Position.Sub(b.WorldFromStation.Position).Norm()
	wantM := pair.Stations[0].WorldFromStation.Position.Sub(pair.Stations[1].WorldFromStation.Position).Norm()
	if a.World != b.World || math.Abs(gotM-wantM) > 0.2 {
		t.Errorf("the stations are now %.2f m apart in worlds %d and %d, want %.2f m in one", gotM, a.World, b.World, wantM)
	}
}

func TestTwoDaemonsKeepEachOthersBoardsAndSaveRarely(t *testing.T) {
	dir, log := store.Dir{Path: t.TempDir()}, slog.New(slog.DiscardHandler)
	load := func() []learned.Record {
		stored, err := learned.Format.Read(dir)
		if err != nil {
			t.Fatal(err)
		}
		return stored.Records
	}
	a, b := remember(dir, log), remember(dir, log)
	visitAs(t, "head", a.room, sim.Seated(1), 12*time.Second)
	visitAs(t, "hand", b.room, sim.Seated(2), 12*time.Second)
	if err := errors.Join(a.saveBoards(time.Now()), b.saveBoards(time.Now())); err != nil {
		t.Fatal(err)
	}
	first := load()
	if len(first) != 2 || first[0].Name != "hand" || first[1].Name != "head" {
		t.Fatalf("the file holds %d boards, want the hand and the head", len(first))
	}
	visitAs(t, "head", a.room, sim.Seated(1).OnDay(2), 12*time.Second)
	if err := a.saveBoards(time.Now()); err != nil || !reflect.DeepEqual(load(), first) {
		t.Errorf("the file was written again at once (%v)", err)
	}
	err := a.save()
	if last := load(); err != nil || len(last) != 2 || last[0].GyroBiasRadPerS == first[1].GyroBiasRadPerS ||
		!reflect.DeepEqual(last[1], first[0]) {
		t.Errorf("a shutdown (%v) did not renew the head and leave the hand", err)
	}
}

func TestAnUnfinishedShutdownIsAnError(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	for want, input := range map[string]func(context.Context, *pipeline){
		"without waiting": func(context.Context, *pipeline) { <-release },
		"in time|without waiting": func(ctx context.Context, p *pipeline) {
			_, stalled := io.Pipe()
			t.Cleanup(func() { _ = stalled.Close() })
			p.recorder.file = recording.NewWriter(stalled, "run.trk")
			<-ctx.Done()
		},
		"not saved|without waiting": func(_ context.Context, p *pipeline) {
			visit(t, p.tracking.Room, sim.Seated(1), 2*time.Second)
		},
	} {
		ctx, stop := context.WithCancel(t.Context())
		options, _, _ := testOptions(t, Input{"head", func(ctx context.Context, p *pipeline) error {
			p.Connected("test")
			input(ctx, p)
			return nil
		}})
		options.State = store.Dir{Path: t.TempDir()}
		unlock := func() {}
		if strings.HasPrefix(want, "not saved") {
			unlock, _ = options.State.Lock(time.Second)
		} else {
			options.OnReady = func(string) { stop() }
		}
		err := Run(ctx, options)
		stop()
		unlock()
		if err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("Run = %v, want an error with %q", err, want)
		}
	}
}
