package frame_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

// lit returns the pairer of a board that has had a tenth of a second of noiseless light.
func lit(path fusiontest.Path, edit func(*fusiontest.Scene)) (*fusiontest.Scene, *frame.Pairer) {
	s := fusiontest.NewScene(path)
	s.HitRad = 0
	if edit != nil {
		edit(s)
	}
	feed := fusiontest.NewFeed(s)
	feed.Run(0.1, nil)
	return s, &feed.Frames[0]
}

// errorDeg returns how far the nearer of a frame's solutions is turned from the truth.
func errorDeg(t *testing.T, s *fusiontest.Scene, f *frame.Frame) float64 {
	t.Helper()
	both, ok := f.Solve()
	if !ok {
		t.Fatalf("no solution for %d sightings", len(f.Sightings))
	}
	want := s.Truth(f.Newest())
	_, deg := fusiontest.Apart(both[both.Nearer(want.Rotation)].StationFromBoard, want)
	return deg
}

func TestAFrameHasTheTruePoseAndItsMirrorImage(t *testing.T) {
	_, p := lit(fusiontest.Still, nil)
	f := p.Latest(0)
	both, ok := f.Solve()
	if mm, deg := fusiontest.Apart(both[0].StationFromBoard, fusiontest.Home()); !ok || mm > 0.01 || deg > 0.01 {
		t.Errorf("solved: %v, %.3f mm and %.3f degrees off", ok, mm, deg)
	}
	station := fusiontest.SideStation()
	mirror := station.Inverse().Mul(f.MirrorIn(station, station.Mul(fusiontest.Home())))
	_, fromSecond := fusiontest.Apart(mirror, both[1].StationFromBoard)
	if _, fromFirst := fusiontest.Apart(mirror, fusiontest.Home()); fromSecond > 3 || fromFirst < 50 {
		t.Errorf("the mirror image is %.1f degrees from the second solution and %.1f from the first", fromSecond, fromFirst)
	}
}

func TestAStaleAxisIsBroughtToTheOthersTime(t *testing.T) {
	s, p := lit(fusiontest.Sway, nil)
	stale, interpolated := errorDeg(t, s, p.Latest(0)), errorDeg(t, s, p.Simultaneous(0))
	f := p.Latest(0)
	motion := s.Path.Motion(f.Newest())
	f.Synchronize(&motion, geom.Origin())
	if carried := errorDeg(t, s, f); stale < 0.1 || interpolated > stale/10 || carried > stale/10 {
		t.Errorf("off by %.3f degrees as it is, %.3f interpolated and %.3f carried forward; want a tenth of the first",
			stale, interpolated, carried)
	}
}

func TestAFrameHoldsOnlyWhatBothAxesLatelySaw(t *testing.T) {
	_, p := lit(fusiontest.Still, func(s *fusiontest.Scene) {
		s.EditSweep = func(w *sensor.Sweep) { w.Hits = w.Hits[w.Axis:] }
	})
	last := p.HeardAt()
	if f := p.Latest(last - frame.MaxAge); len(f.Sightings) != 3 || f.Whole() {
		t.Errorf("with a diode dark on one axis: %d sightings, whole: %v", len(f.Sightings), f.Whole())
	}
	for age, axes := range map[time.Duration]int{fusiontest.SweepInterval: 2, 0: 1, -1: 0} {
		got, sightings := p.AxesSince(last-age), len(p.Latest(last-age).Sightings)
		if got != axes || (sightings > 0) != (axes == 2) {
			t.Errorf("within %v: %d axes and %d sightings, want %d axes", age, got, sightings, axes)
		}
	}
}

func TestALoneReflectionIsRemovedWhereDiodesCanBeSpared(t *testing.T) {
	for diodes, want := range map[int]bool{4: false, 10: true} {
		s, p := lit(fusiontest.Still, func(s *fusiontest.Scene) {
			s.Board.DiodesM = nil
			for i := range diodes {
				sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(diodes))
				s.Board.DiodesM = append(s.Board.DiodesM, geom.Vec{X: 0.05 * cos, Y: 0.05 * sin})
			}
			s.EditSweep = func(w *sensor.Sweep) { w.Hits[2].AngleRad += 0.015 }
		})
		f := p.Latest(0)
		if _, ok := f.Solve(); ok != want || ok && (len(f.Sightings) != diodes-1 || errorDeg(t, s, f) > 0.01) {
			t.Errorf("%d diodes: solved: %v, with %d kept", diodes, ok, len(f.Sightings))
		}
	}
}

func TestPlaceFindsThePositionForARotation(t *testing.T) {
	for name, c := range map[string]struct {
		diodes int
		want   bool
	}{"four diodes": {4, true}, "two": {2, true}, "one": {1, false}} {
		_, p := lit(fusiontest.Still, func(s *fusiontest.Scene) {
			s.EditSweep = func(w *sensor.Sweep) { w.Hits = w.Hits[:c.diodes] }
		})
		pose, ok := p.Latest(0).Place(fusiontest.Home().Rotation)
		if mm, _ := fusiontest.Apart(pose, fusiontest.Home()); ok != c.want || ok && mm > 1e-3 {
			t.Errorf("%s: placed: %v, %.3f mm off; want %v", name, ok, mm, c.want)
		}
	}
}

func TestFillGivesBackTheDirectHitsOfTheLatestSweep(t *testing.T) {
	s, p := lit(fusiontest.Still, nil)
	sent := s.Sweep(0, 1, s.Now)
	want := slices.Clone(sent.Hits[:3])
	sent.Hits = append(sent.Hits, sensor.Hit{At: s.Now, Diode: 3, AngleRad: 1}) // which is the direct one?
	p.Add(sent)
	got := sensor.Sweep{Axis: 1}
	p.Fill(&got)
	if got.At != s.Now || !slices.Equal(got.Hits, want) {
		t.Errorf("at %v: %v, want %v at %v", got.At, got.Hits, want, s.Now)
	}
}
