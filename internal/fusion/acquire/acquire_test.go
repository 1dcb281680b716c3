package acquire_test

import (
	"slices"
	"testing"

	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/fusiontest"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/solver"
)

// search is a starter beside an inertial filter that has had no light.
type search struct {
	*fusiontest.Feed
	*acquire.Starter
	filter *filter.Filter
}

func newSearch(path fusiontest.Path) *search {
	s := &search{Feed: fusiontest.NewFeed(fusiontest.NewScene(path))}
	s.Starter = acquire.NewStarter(acquire.DefaultTuning(), &s.Inputs, &s.Frames)
	s.filter = filter.NewFamily(filter.DefaultTuning(), &s.Inputs).Inertial()
	s.Run(0.05, nil)
	s.filter.Begin(s.Now)
	return s
}

// locate gives the filter half a second of light.
func (s *search) locate() {
	s.filter.Reseed(fusiontest.SeedAt(s.Truth(s.Now)), geom.Vec{})
	s.Run(0.5, func(w *sensor.Sweep) {
		s.filter.Advance(w.At)
		s.filter.ObserveSweep(w, s.Described())
	})
}

func (s *search) propose(trouble acquire.Trouble) []filter.Seed {
	return s.Propose(s.filter, trouble, 0, s.Now)
}

func near(want geom.Pose, mm, deg float64) func(filter.Seed) bool {
	return func(seed filter.Seed) bool {
		offMM, offDeg := fusiontest.Apart(seed.MapFromBoard, want)
		return offMM < mm && offDeg < deg
	}
}

func TestAFirstStartOffersBothPlanarSolutionsInANewMap(t *testing.T) {
	s := newSearch(fusiontest.Sway)
	seeds := s.propose(acquire.Lost)
	if len(seeds) != 2 || !near(s.Truth(s.Now), 10, 2)(seeds[0]) ||
		!s.Distinct(seeds[0].MapFromBoard.Rotation, seeds[1].MapFromBoard.Rotation) {
		t.Fatalf("seeds = %+v, want the truth and then its mirror image", seeds)
	}
	if first := seeds[0]; !first.Turned || first.NewMap == nil || first.NewMap.Anchor() != 0 {
		t.Errorf("seed = %+v, want a new rotation, in a map that the station anchors", first)
	}
}

func TestARotationIsKeptUnlessItMayBeTheTrouble(t *testing.T) {
	s := newSearch(fusiontest.Still)
	s.locate()
	moved := fusiontest.Home().Nudge(geom.Vec{X: -0.2, Z: -0.3}, geom.Vec{})
	s.Path = func(float64) geom.Pose { return moved }
	s.Run(0.05, nil)
	for trouble, want := range map[acquire.Trouble][]bool{acquire.Lost: {false}, acquire.Refusing: {false, true, true}, acquire.Strained: {true, true}} {
		seeds := s.propose(trouble)
		if !slices.EqualFunc(seeds, want, func(seed filter.Seed, turned bool) bool { return seed.Turned == turned }) ||
			!near(moved, 15, 2)(seeds[0]) {
			t.Errorf("trouble %d: seeds = %+v; want the new place first, and turned: %v", trouble, seeds, want)
		}
	}
}

func TestAnExpectedRotationSettlesTheChoiceForAMoment(t *testing.T) {
	s := newSearch(fusiontest.Still)
	s.locate()
	s.Expect(s.filter)
	s.filter.Begin(s.Now)
	if seeds := s.propose(acquire.Lost); len(seeds) != 1 || !near(fusiontest.Home(), 10, 2)(seeds[0]) {
		t.Errorf("seeds = %+v, want the truth alone", seeds)
	}
	s.Run(0.5, nil)
	if len(s.propose(acquire.Lost)) != 2 {
		t.Error("want both solutions again half a second later")
	}
}

func TestNoSeedComesOfLightThatIsNotTheBoards(t *testing.T) {
	for name, edit := range map[string]func(*sensor.Sweep){
		"one axis":     func(w *sensor.Sweep) { w.Hits = w.Hits[:4*w.Axis] },
		"one diode":    func(w *sensor.Sweep) { w.Hits = w.Hits[:1] },
		"a reflection": func(w *sensor.Sweep) { w.Hits[0].AngleRad += 0.02 },
		"from behind": func(w *sensor.Sweep) {
			for i := range w.Hits {
				w.Hits[i].AngleRad *= float64(2*w.Axis - 1)
			}
		},
		"from 24 m": func(w *sensor.Sweep) {
			for i := range w.Hits {
				w.Hits[i].AngleRad /= 20
			}
		},
	} {
		s := newSearch(fusiontest.Still)
		s.EditSweep, s.HitRad = edit, 0
		s.Run(0.1, nil)
		if len(s.propose(acquire.Lost)) > 0 {
			t.Errorf("%s: seeds = %+v", name, s.propose(acquire.Lost))
		}
	}
}

func TestParticlesStartFromTooFewDiodesForTheSolver(t *testing.T) {
	for _, diodes := range []int{2, 3} {
		s, found := newSearch(fusiontest.Sway), false
		s.EditSweep = func(w *sensor.Sweep) { w.Hits = w.Hits[:diodes] }
		s.Run(0.05, nil)
		s.Run(3, func(w *sensor.Sweep) {
			if !found {
				s.filter.Advance(w.At)
				found = slices.ContainsFunc(s.propose(acquire.Lost), near(s.Truth(w.At), 100, 10))
			}
		})
		if !found {
			t.Errorf("%d diodes: no seed came near the truth in 3 s", diodes)
		}
	}
}

func TestResectionFindsAStationOnlyOnceItIsSure(t *testing.T) {
	far := fusiontest.SideStation().Mul(geom.Pose{Rotation: geom.Identity(), Position: geom.Vec{Z: 2.5}})
	for name, c := range map[string]struct {
		path fusiontest.Path
		want bool
	}{"a moving board": {fusiontest.Sway, true}, "a resting one, whose two solutions fit alike": {fusiontest.Still, false}} {
		feed, found := fusiontest.NewFeed(fusiontest.NewScene(c.path)), false
		feed.Stations[0], feed.NoIMU, feed.HitRad = far, true, 1e-4
		r := &acquire.Resection{Tuning: acquire.DefaultTuning().Resection, Solver: solver.DefaultOptions()}
		r.Reset()
		feed.Run(2, func(w *sensor.Sweep) {
			if motion := c.path.Motion(w.At); r.Due(w.At) {
				pose, rangeM, ok := r.Add(feed.Frames[0].Latest(w.At-frame.MaxAge), &motion, w.At)
				if mm, deg := fusiontest.Apart(pose, far); ok && (mm > 120 || deg > 1.8 || rangeM < 3.8 || rangeM > 4.2) {
					t.Errorf(
						"%s: at %v the station is %.0f mm and %.1f degrees out, at a range of %.2f m",
						name,
						w.At,
						mm,
						deg,
						rangeM,
					)
				}
				found = found || ok
			}
		})
		if found != c.want {
			t.Errorf("%s: found = %v", name, found)
		}
	}
}
