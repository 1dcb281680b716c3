package lh1_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/sim"
	"trackd/internal/testkit/decodetest"
)

// pair has two stations that are both in view unless hidden.
func pair(seconds float64, leaderHidden, followerHidden []sim.Span) sim.Scene {
	scene := decodetest.Lasting(sim.TwoStations(2).Ideal(), seconds)
	scene.Motion.SwayRad, scene.IMU.RateHz = geom.Vec{}, 100
	scene.Stations[0].Hidden, scene.Stations[1].Hidden = leaderHidden, followerHidden
	return scene
}

func infos(scene sim.Scene) []lighthouse.Info {
	return []lighthouse.Info{scene.Stations[0].Info, scene.Stations[1].Info}
}

func TestAStationKeepsItsIndex(t *testing.T) {
	spans := func(s ...sim.Span) []sim.Span { return s }
	for name, c := range map[string]struct {
		scene       sim.Scene
		leaderIndex int
	}{
		"the leader vanishes and returns":      {pair(8, spans(sim.Seconds(1, 4)), nil), 0},
		"the follower vanishes and returns":    {pair(8, nil, spans(sim.Seconds(1, 4))), 0},
		"both vanish, the follower first back": {pair(40, spans(sim.Seconds(4, 36)), spans(sim.Seconds(3, 34))), 0},
		"one gives way to the other":           {pair(9, spans(sim.Since(4)), spans(sim.Seconds(0, 5))), 0},
		"the follower is seen first":           {pair(6, spans(sim.Seconds(0, 2)), nil), 1},
		"the stream opens between flashes":     {pair(4, spans(sim.Seconds(0, 0.0002)), nil), 0},
	} {
		e := decodetest.Scene(t, c.scene)
		wrong := decodetest.Wrong(c.scene, e.Sweeps, func(s *decodetest.Sweep) int { return s.Station ^ c.leaderIndex })
		if wrong > 0 || min(e.Counts.Sweeps[0], e.Counts.Sweeps[1]) < 150 {
			t.Errorf("%s: %d of %v sweeps are wrong", name, wrong, e.Counts.Sweeps)
		}
		for _, s := range e.Stations {
			if want := c.scene.Stations[s.Index^c.leaderIndex].Info; s.Info != want {
				t.Errorf("%s: station %d has id %d, want %d", name, s.Index, s.Info.ID, want.ID)
			}
		}
	}
}

func TestAStrayPulseInTheDarkCostsNoIdentity(t *testing.T) {
	scene := pair(3, []sim.Span{sim.Since(1.1)}, []sim.Span{sim.Seconds(1, 2)})
	var lines []string
	for line := range strings.Lines(string(decodetest.Text(t, scene))) {
		lines = append(lines, strings.TrimSpace(line))
	}
	stray := scene.Wire.StartTick + 1.5*48e6 + 150_000
	i := slices.IndexFunc(lines, func(line string) bool {
		var tick uint32
		_, err := fmt.Sscanf(line, "IM %d", &tick)
		return err == nil && int32(tick-stray) > 0
	})
	e := decodetest.Lines(t, slices.Insert(lines, i, fmt.Sprintf("PU %d 0 4000", stray))...)
	if wrong := decodetest.Wrong(scene, e.Sweeps, decodetest.ByIndex); wrong > 0 || e.Counts.Sweeps[1] < 110 {
		t.Errorf("%d of %v sweeps are wrong", wrong, e.Counts.Sweeps)
	}
}

func TestSweepsResumeAtOnceAfterABlackout(t *testing.T) {
	for _, darkS := range []float64{0.1, 0.5, 5} {
		scene := decodetest.Lasting(sim.Seated(1).Ideal(), 2+darkS)
		scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(1, 1+darkS)}}
		e := decodetest.Scene(t, scene)
		back := scene.Start() + scene.Light.Covers[0].Span.To
		i := slices.IndexFunc(e.Sweeps, func(s decodetest.Sweep) bool { return s.At > back })
		if i < 0 || e.Sweeps[i].At-back > 17*time.Millisecond || decodetest.Wrong(scene, e.Sweeps, decodetest.ByIndex) > 0 {
			t.Errorf("after %v s of dark: sweep %d is the first, want one within two slots and none wrong", darkS, i)
		}
	}
}

func TestAfterAReplugEachStationFindsItsIndex(t *testing.T) {
	always := []sim.Span{sim.Always()}
	for name, c := range map[string]struct {
		after  sim.Scene
		within time.Duration // sweeps are under the right index from then on
	}{
		"both in view":      {pair(4, nil, nil), 0},
		"only the leader":   {pair(4, nil, always), 1500 * time.Millisecond},
		"only the follower": {pair(4, always, nil), 1500 * time.Millisecond},
	} {
		before := pair(4, nil, nil)
		c.after.Wire.StartTick = 1000
		e := decodetest.Read(t, io.MultiReader(sim.New(before), strings.NewReader(device.ReopenedComment+"\n"),
			sim.New(c.after)))
		first := slices.IndexFunc(e.IMUSamples,
			func(s sensor.IMUSample) bool { return s.At > before.Start()+before.Duration+10*time.Millisecond })
		replugAt := e.IMUSamples[first].At
		shift := decodetest.Scene(t, c.after).IMUSamples[0].At - replugAt
		later := slices.DeleteFunc(e.Sweeps, func(s decodetest.Sweep) bool { return s.At < replugAt+c.within })
		for _, s := range later {
			for i := range s.Hits {
				s.Hits[i].At += shift
			}
		}
		if wrong := decodetest.Wrong(c.after, later, decodetest.ByIndex); wrong > 0 || len(later) < 140 || e.Restarts != 1 ||
			len(e.Stations) != 2 {
			t.Errorf("%s: %d of %d sweeps wrong, %d restarts, %d station events",
				name, wrong, len(later), e.Restarts, len(e.Stations))
		}
	}
}

func TestAChangedIDIsANewStation(t *testing.T) {
	scene := decodetest.Lasting(sim.Seated(1).Ideal(), 12)
	second := scene.Stations[0]
	second.Info.ID++
	scene.Stations[0].Hidden, second.Hidden = []sim.Span{sim.Since(4)}, []sim.Span{sim.Seconds(0, 5)}
	scene.Stations = append(scene.Stations, second)
	e := decodetest.Scene(t, scene)
	if last := e.Sweeps[len(e.Sweeps)-1]; len(e.Stations) != 2 || last.Known.Info != second.Info {
		t.Errorf("station events %+v, want the second id at the end", e.Stations)
	}
}

func TestACorruptBlockIsIgnored(t *testing.T) {
	scene := decodetest.Lasting(sim.Seated(1).Ideal(), 13)
	scene.Stations[0].FirstBit = 0
	e := decodetest.Read(t, editPulses(t, scene, func(at time.Duration, p pulse) []pulse {
		if slot := int((at + time.Millisecond) * 120 / time.Second); p.isFlash() && slot/8 == (358+60)/8 {
			p.width += 1000 - 2000*((p.width-2750)/1000%2) // eight bits of the second frame's id turn over
		}
		return []pulse{p}
	}))
	if len(e.Stations) != 1 || e.Known[0].Info != scene.Stations[0].Info || e.Counts.Drops[device.DropBadInfoBlock] > 1 ||
		e.Counts.InfoBlocks < 3 {
		t.Errorf("station events %+v, counts %+v; want the true block alone", e.Stations, e.Counts)
	}
}

func TestRememberedStationsAreKnownAtOnce(t *testing.T) {
	scene := pair(4, nil, nil)
	remembered := infos(scene)
	slices.Reverse(remembered)
	e := decodetest.Scene(t, scene, remembered...)
	for _, s := range e.Sweeps {
		if s.Known.Info != scene.Stations[s.Station].Info {
			t.Fatalf("a sweep of station %d came under %+v", s.Station, s.Known)
		}
	}
	if !e.Sweeps[0].Known.Assumed || len(e.Heard()) != 2 || len(e.Stations) != 4 {
		t.Errorf("station events %+v, want each assumed and then heard", e.Stations)
	}
}

func TestAWrongAssumptionIsDroppedBeforeTheBlockArrives(t *testing.T) {
	scene := pair(2, []sim.Span{sim.Always()}, nil)
	for name, c := range map[string]struct {
		remembered []lighthouse.Info
		want       lighthouse.Info
	}{
		"for the other remembered station": {infos(scene), scene.Stations[1].Info},
		"for nothing":                      {infos(scene)[:1], lighthouse.Info{}},
	} {
		e := decodetest.Scene(t, scene, c.remembered...)
		if e.Sweeps[0].Known.Info != scene.Stations[0].Info || e.Known[0].Info != c.want ||
			e.Known[0].Assumed != e.Known[0].HasInfo {
			t.Errorf("%s: station events %+v", name, e.Stations)
		}
	}
}

func TestSurveysGoByFlashOrder(t *testing.T) {
	scene := pair(3, []sim.Span{sim.Seconds(0, 1)}, nil)
	for i := range scene.Stations {
		scene.Stations[i].Survey = &scene.Stations[i].WorldFromStation
	}
	e := decodetest.Scene(t, scene)
	for index, known := range e.Known[:2] {
		if want := scene.Stations[1-index].WorldFromStation.Position; !known.Surveyed ||
			known.WorldFromStation.Position.Sub(want).Norm() > 1e-4 {
			t.Errorf("index %d is at %v, want %v", index, known.WorldFromStation.Position, want)
		}
	}
}

func TestALoneStationThatGainsAPartnerTakesTurns(t *testing.T) {
	scene := pair(9, nil, []sim.Span{sim.Seconds(0, 4)})
	e := decodetest.Read(t, editPulses(t, scene, func(at time.Duration, p pulse) []pulse {
		if at < 4*time.Second && p.width > 4750 { // Until then it skips no slot.
			p.width -= 2000
		}
		return []pulse{p}
	}))
	later := slices.DeleteFunc(e.Sweeps, func(s decodetest.Sweep) bool { return s.At < scene.Start()+5*time.Second })
	if wrong := decodetest.Wrong(scene, later, decodetest.ByIndex); wrong > 0 || len(later) < 475 || len(e.Heard()) != 2 {
		t.Errorf("from a second later, %d of %d sweeps are wrong; stations %+v", wrong, len(later), e.Stations)
	}
}
