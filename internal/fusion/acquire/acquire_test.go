package acquire_test

import (
	"math"
	"slices"
	"testing"

	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

var tuning = acquire.DefaultTuning()

// search is an explainer beside an inertial filter that has had no light, under two stations.
type search struct {
	*fusiontest.Feed
	*acquire.Explainer
	family filter.Family
	filter *filter.Filter
}

func newSearch(path fusiontest.Path) *search {
	feed := fusiontest.NewFeed(fusiontest.NewScene(path))
	s := &search{Feed: feed, Explainer: &acquire.Explainer{Tuning: tuning, Inputs: &feed.Inputs}}
	s.Stations = append(s.Stations, fusiontest.SideStation())
	s.family = filter.NewFamily(filter.DefaultTuning(), &feed.Inputs)
	s.filter = s.family.Inertial()
	s.Run(0.05, nil)
	s.filter.Begin(s.Now)
	return s
}

func (s *search) priors() *prior.Stations { return s.Explainer.Inputs.Stations }

// locate gives the filter a second of station 0's light, taking it for the station that a prior describes.
func (s *search) locate(as int) {
	parent, seed := s.filter, s.SeedAt(0, filter.Alone)
	s.filter, seed.Landmark.As = s.family.Inertial(), as
	s.filter.Explain(parent, seed, s.Feed.View(0))
	s.Run(1, func(w *sensor.Sweep) {
		s.filter.Advance(w.At)
		if w.Station == 0 {
			s.filter.ObserveSweep(w, true)
		}
	})
}

func (s *search) missing(station int) []acquire.Explanation {
	if !s.Look(station, s.Now) {
		return nil
	}
	return s.Missing(s.filter)
}

// near returns a test of whether an explanation has the board within those errors of where a station sees it.
func (s *search) near(mm, deg float64) func(acquire.Explanation) bool {
	return func(x acquire.Explanation) bool {
		offMM, offDeg := fusiontest.Apart(s.Stations[x.Station].Mul(x.StationFromBoard), s.Truth(s.Now))
		return offMM < mm && offDeg < deg
	}
}

// offer is an explanation but for its pose.
type offer struct {
	change  filter.Change
	as      int
	doubted bool
	cost    float64
}

// trueOffers returns those that have about the true pose, and not its twin.
func (s *search) trueOffers(all []acquire.Explanation) (offers []offer) {
	for _, x := range all {
		if s.near(50, 10)(x) {
			offers = append(offers, offer{x.Change, x.Landmark.As, x.Landmark.Doubted, x.Cost})
		}
	}
	return offers
}

func TestAFirstStartOffersBothPlanarSolutionsInANewMap(t *testing.T) {
	s := newSearch(fusiontest.Still)
	all := s.missing(0)
	if len(all) != 2 || !s.near(10, 2)(all[0]) || s.near(math.Inf(1), 30)(all[1]) {
		t.Fatalf("explanations = %+v, want the truth and then its mirror image", all)
	}
	for _, x := range all {
		if x.Change != filter.Alone || x.Cost != 0 {
			t.Errorf("%+v, want a new map at no cost", x)
		}
	}
}

func TestAStationIsOfferedAsDescribedAsAnotherAndAsStale(t *testing.T) {
	placed := func(generation lighthouse.Generation, assumed bool) prior.Station {
		station := fusiontest.Placed(geom.Origin(), false)
		station.Assumed, station.Optics.Generation = assumed, generation
		return station
	}
	upright, heard, stored := fusiontest.Upright(), placed(lighthouse.V1, false), placed(lighthouse.V2, true)
	storedTilt := prior.Station{Assumed: true, Up: geom.Up}
	stale, exchange, unlocated := tuning.StaleCost, tuning.ExchangeCost, -1
	for name, c := range map[string]struct {
		priors  [2]prior.Station
		firstAs int // what station 0 is in the map as
		want    []offer
	}{
		"unknown, and the first":  {[2]prior.Station{upright, upright}, unlocated, []offer{{filter.Alone, 1, false, 0}}},
		"unknown, and the second": {[2]prior.Station{upright, upright}, 0, []offer{{filter.Added, 1, false, 0}}},
		"with a stored tilt": {
			[2]prior.Station{upright, storedTilt}, 0, []offer{{filter.Added, 1, false, 0}, {filter.Added, 1, true, stale}},
		},
		"placed, beside one that is not": {
			[2]prior.Station{upright, heard}, 0, []offer{{filter.Added, 1, false, 0}, {filter.Added, 1, true, stale}},
		},
		"both placed": {
			[2]prior.Station{heard, heard}, 0,
			[]offer{{filter.Told, 1, false, -tuning.ForetoldGain}, {filter.Added, 1, true, stale}},
		},
		"two stored ones, which may have exchanged channels": {
			[2]prior.Station{stored, stored}, unlocated,
			[]offer{{filter.Alone, 0, false, exchange}, {filter.Alone, 1, false, 0}, {filter.Alone, 1, true, stale}},
		},
		"an exchange is paid for once": {
			[2]prior.Station{stored, stored}, 1,
			[]offer{{filter.Told, 0, false, -tuning.ForetoldGain}, {filter.Added, 1, true, stale}},
		},
		"two that have been heard are what they say": {
			[2]prior.Station{placed(lighthouse.V2, false), placed(lighthouse.V2, false)}, unlocated,
			[]offer{{filter.Alone, 1, false, 0}, {filter.Alone, 1, true, stale}},
		},
	} {
		s := newSearch(fusiontest.Still)
		if c.firstAs != unlocated {
			s.locate(c.firstAs)
		}
		copy(s.priors()[:], c.priors[:])
		all := s.missing(1)
		if got := s.trueOffers(all); !slices.Equal(got, c.want) || len(all) != 2*len(got) {
			t.Errorf("%s: %+v among %d, want %+v and as many twins", name, got, len(all), c.want)
		}
	}
}

// cheapest returns the least cost of the true pose by a change, which is infinite if it is not offered.
func cheapest(offers []offer, change filter.Change) float64 {
	cost := math.Inf(1)
	for _, o := range offers {
		if o.change == change {
			cost = min(cost, o.cost)
		}
	}
	return cost
}

func TestALostBoardIsOfferedItsOldRotationAtNoCost(t *testing.T) {
	s := newSearch(fusiontest.Still)
	s.locate(0)
	s.filter.Lose()
	s.Path = fusiontest.At(fusiontest.Home().Nudge(geom.Vec{X: -0.2, Z: -0.3}, geom.Vec{}))
	s.Run(0.1, nil)
	all := s.missing(0)
	if len(all) != 3 || all[0].Change != filter.Shifted || all[0].Cost > 1e-6 || !s.near(15, 2)(all[0]) {
		t.Fatalf("explanations = %+v, want the new place first, and both solutions", all)
	}
	if own, twin := all[1], all[2]; own.Change != filter.Turned || own.Cost > 15 || twin.Cost < tuning.WrongCost {
		t.Errorf("the solver's pose is %+v and its twin %+v; want the first cheap, and the second wrong", own, twin)
	}
}

func TestTroubleIsBlamedOnTheBoardOrOnTheStation(t *testing.T) {
	type costs struct{ least, most float64 }
	never, wrong := costs{math.Inf(1), math.Inf(1)}, costs{tuning.WrongCost, tuning.WrongCost}
	far, bump := costs{tuning.WrongCost / 2, tuning.WrongCost}, costs{tuning.BumpCost, tuning.BumpCost + 6}
	for name, c := range map[string]struct {
		refused, witnessed bool
		want               map[filter.Change]costs
	}{
		"refused, with no other station": {true, false, map[filter.Change]costs{
			filter.Shifted: far, filter.Turned: far, filter.Afresh: wrong, filter.Alone: bump, filter.Added: never,
		}},
		"refused, while another fixes the board": {true, true, map[filter.Change]costs{
			filter.Shifted: far, filter.Alone: never, filter.Added: bump,
		}},
		"only suspect": {false, false, map[filter.Change]costs{
			filter.Shifted: never, filter.Turned: wrong, filter.Afresh: wrong, filter.Alone: {tuning.WrongCost, math.Inf(1)},
		}},
	} {
		s := newSearch(fusiontest.Still)
		s.locate(0)
		s.Stations[0] = s.Stations[0].Nudge(geom.Vec{X: 0.03}, geom.Vec{Y: -3 * geom.Degree})
		s.Run(0.1, nil)
		s.Look(0, s.Now)
		offers := s.trueOffers(s.Trouble(s.filter, c.refused, c.witnessed, false))
		for change, want := range c.want {
			if got := cheapest(offers, change); got < want.least || got > want.most {
				t.Errorf("%s: change %d costs %.1f, want %+v", name, change, got, want)
			}
		}
	}
}

func TestNothingExplainsLightThatIsNotTheBoards(t *testing.T) {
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
		if all := s.missing(0); len(all) > 0 {
			t.Errorf("%s: explanations = %+v", name, all)
		}
	}
}

func TestFewDiodesAreExplainedToo(t *testing.T) {
	for name, c := range map[string]struct {
		diodes, least int
		mm, deg       float64
	}{"three, by the solver": {3, 2, 30, 5}, "two, by gravity and a few headings": {2, 3, 200, 13}} {
		s := newSearch(fusiontest.Still)
		s.EditSweep = func(w *sensor.Sweep) { w.Hits = w.Hits[:c.diodes] }
		s.Run(0.1, nil)
		if all := s.missing(0); len(all) < c.least || !slices.ContainsFunc(all, s.near(c.mm, c.deg)) {
			t.Errorf("%s: explanations = %+v, want %d or more, and one near the truth", name, all, c.least)
		}
	}
}

func TestAViewIsAMeanAtRestAlone(t *testing.T) {
	for name, c := range map[string]struct {
		path        fusiontest.Path
		least, most float64
	}{"at rest": {fusiontest.Still, 30, 34}, "moving": {fusiontest.Sway, 1, 1}} {
		s := newSearch(c.path)
		s.Run(1, nil)
		s.Look(0, s.Now)
		if count := s.Explainer.View.Count; count < c.least || count > c.most {
			t.Errorf("%s: it is a mean of %g sweeps, want %g to %g", name, count, c.least, c.most)
		}
	}
}
