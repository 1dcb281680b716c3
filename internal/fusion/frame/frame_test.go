package frame_test

import (
	"math"
	"testing"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/fusiontest"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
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
		t.Errorf(
			"off by %.3f degrees as it is, %.3f interpolated and %.3f carried forward; want a tenth of the first",
			stale,
			interpolated,
			carried,
		)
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
		if got, sightings := p.AxesSince(
			last-age,
		), len(
			p.Latest(last-age).Sightings,
		); got != axes ||
			(sightings > 0) != (axes == 2) {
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

func TestLearnedDiodeErrorsAreTakenOut(t *testing.T) {
	learned := prior.Diode{OffsetM: geom.Vec{X: 4e-4}, DelayRad: 2e-4}
	s, p := lit(fusiontest.Still, func(s *fusiontest.Scene) {
		s.EditSweep = func(w *sensor.Sweep) {
			var ideal lighthouse.Optics
			angle, _ := ideal.Angle(w.Axis, fusiontest.Home().Apply(s.Board.DiodesM[0].Add(learned.OffsetM)))
			w.Hits[0].AngleRad = angle + ideal.Sense(w.Axis)*learned.DelayRad
		}
	})
	before := errorDeg(t, s, p.Latest(0))
	p.Diodes = []prior.Diode{learned}
	if after := errorDeg(t, s, p.Latest(0)); before < 0.1 || after > 0.01 {
		t.Errorf("off by %.3f degrees without them and %.3f with", before, after)
	}
}
