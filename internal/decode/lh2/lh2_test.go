package lh2_test

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/sim"
	"trackd/internal/testkit/decodetest"
)

// room2 has n 2.0 stations, on channels 1 to n, that every diode sees.
func room2(seed uint64, n int, seconds float64) sim.Scene {
	scene := decodetest.Lasting(sim.FourStations(seed).Ideal(), seconds)
	scene.IMU.RateHz, scene.Light.IncidenceRad = 500, math.Pi
	scene.Stations = append(scene.Stations, scene.Stations...)[:n]
	for i := range scene.Stations {
		scene.Stations[i].Info.ID, scene.Stations[i].Info.Channel = uint32(100+i), i+1
	}
	return scene
}

func byChannel(s *decodetest.Sweep) int { return s.Known.Info.Channel - 1 }

func channels(e *decodetest.Events) (inUse []int) {
	for _, s := range e.Known {
		if s.Info.Channel != 0 {
			inUse = append(inUse, s.Info.Channel)
		}
	}
	return slices.Sorted(slices.Values(inUse))
}

func TestL2LinesGiveTrueSweepsPromptly(t *testing.T) {
	for name, c := range map[string]struct {
		alter  func(*sim.Scene)
		within time.Duration
	}{
		"four diodes": {func(*sim.Scene) {}, 2 * time.Millisecond},
		"24 diodes": {func(s *sim.Scene) { s.Diodes, s.Light.IncidenceRad = sim.Dome(24), 1.2 },
			3 * time.Millisecond},
		"a 24 MHz clock":     {func(s *sim.Scene) { s.Wire.ClockHz = 24e6 }, 2 * time.Millisecond},
		"lines lost":         {func(s *sim.Scene) { s.Wire.Dropped = 0.05 }, 7 * time.Millisecond},
		"20 ms out of order": {func(s *sim.Scene) { s.Wire.Disorder = 20 * time.Millisecond }, 30 * time.Millisecond},
	} {
		scene := room2(1, 4, 3)
		c.alter(&scene)
		e := decodetest.Scene(t, scene)
		late := 0
		for _, s := range e.Sweeps {
			if s.DeliveredAt-s.Hits[0].At > c.within {
				late++
			}
		}
		if wrong := decodetest.Wrong(scene, e.Sweeps, byChannel); wrong > 0 || len(e.Sweeps) < 1170 || late > 24 {
			t.Errorf("%s: of %d sweeps, %d are wrong and %d late; drops %v", name, len(e.Sweeps), wrong, late, e.Counts.Drops)
		}
	}
}

// Far to one side and far below, both planes come in the same half of the turn.
func TestPlanesAreNamedWhereTheHalfTurnRuleFails(t *testing.T) {
	random, optics := rand.New(rand.NewPCG(3, 4)), lighthouse.Optics{Generation: lighthouse.V2}
	var lines []string
	planes, ruleFails := map[int64]int{}, 0
	for turn := range 3000 {
		s := float64(turn) / 50
		p := geom.Vec{X: math.Tan(1.05 * math.Sin(1.7*s)), Z: -1}
		p.Y = math.Hypot(p.X, 1) * math.Tan(0.88*math.Sin(s))
		for plane := range 2 {
			if random.IntN(3) == 0 || turn%200 > 170 { // Sweeps are lost, and at times all light.
				continue
			}
			angleRad, _ := optics.Angle(plane, p)
			share := (angleRad + float64(plane+1)*2*math.Pi/3) / (2 * math.Pi)
			if int(2*share) != plane {
				ruleFails++
			}
			for diode := range 4 {
				offset := int(share*lighthouse.TurnTicks(1)) + 100*diode
				tick := turn*int(lighthouse.TurnTicks(1)) + offset
				lines, planes[int64(tick)] = append(lines, fmt.Sprintf("L2 %d %d 1 %d", tick, diode, offset)), plane
			}
		}
	}
	e := decodetest.Lines(t, slices.Insert(lines, 0, "HI 1 24000000 lighthouse-deck")...)
	for _, s := range e.Sweeps {
		if want := planes[int64(math.Round(s.Hits[0].At.Seconds()*24e6))]; s.Axis != want {
			t.Errorf("the sweep at %v is of plane %d, want %d", s.At, s.Axis, want)
		}
	}
	if sent := len(lines) / 4; len(e.Sweeps) < sent*95/100 || ruleFails < sent/20 {
		t.Errorf("%d of %d sweeps were named, and the rule fails on %d", len(e.Sweeps), sent, ruleFails)
	}
}

func TestRealPlanesMoveSmoothly(t *testing.T) {
	for file, stations := range map[string]int{"handheld.trk.gz": 2, "handheld.deck.bin": 2, "headset.trk.gz": 4} {
		e := decodetest.Shared(t, "lighthouse2/"+file)
		var last [lighthouse.MaxStations][2]sensor.Hit
		jumps := 0
		for _, s := range e.Sweeps {
			hit, before := s.Hits[len(s.Hits)/2], &last[s.Station][s.Axis]
			if hit.At-before.At < 100*time.Millisecond && math.Abs(hit.AngleRad-before.AngleRad) > 40*geom.Degree {
				jumps++
			}
			*before = hit
		}
		if jumps > 0 || len(e.Heard()) != stations || e.Counts.Drops.Total() > uint64(len(e.Sweeps)/100) {
			t.Errorf("%s: %d jumps in %d sweeps, %d stations, drops %v",
				file, jumps, len(e.Sweeps), len(e.Heard()), e.Counts.Drops)
		}
	}
}

func TestFourStationsOfFiveAreUsed(t *testing.T) {
	last := []lighthouse.Info{room2(1, 5, 0).Stations[4].Info}
	for name, c := range map[string]struct {
		seconds    float64
		fifthFromS float64
		firstUntil float64
		remembered []lighthouse.Info
		spare      int // the channel passed over at the end, if it is certain
		fifthUsed  bool
	}{
		"the first four to come":              {3, 1, 99, nil, 5, false},
		"a remembered one that comes at once": {3, 0.1, 99, last, 0, true},
		"a remembered one that comes later":   {3, 1.5, 99, last, 0, true},
		"not while a place is kept":           {20, 1, 2, nil, 5, false},
		"in place of one that has gone":       {34, 1, 2, nil, 5, true},
	} {
		scene := room2(1, 5, c.seconds)
		scene.IMU.RateHz = 50
		scene.Stations[4].Hidden, scene.Stations[0].Hidden = []sim.Span{
			sim.Seconds(0, c.fifthFromS),
		}, []sim.Span{
			sim.Since(c.firstUntil),
		}
		e := decodetest.Scene(t, scene, c.remembered...)
		inUse := channels(e)
		if len(inUse) != 4 || slices.Contains(inUse, 5) != c.fifthUsed || c.spare != 0 && e.Counts.SpareHits[c.spare-1] == 0 {
			t.Errorf("%s: channels %v are in use, and hits passed over are %v", name, inUse, e.Counts.SpareHits)
		}
		if wrong := decodetest.Wrong(scene, e.Sweeps, byChannel); wrong > 0 {
			t.Errorf("%s: %d sweeps came under the wrong station", name, wrong)
		}
	}
}

func TestTheFirstStationOnAChannelKeepsIt(t *testing.T) {
	scene := room2(2, 2, 5)
	other := &scene.Stations[1]
	other.Info.Channel, other.Foreign, other.Hidden = 1, true, []sim.Span{sim.Seconds(0, 1)}
	other.Lag = scene.Stations[0].Lag + 7*time.Millisecond
	scene.Stations[0].Hidden = []sim.Span{sim.Seconds(2, 4)}
	e := decodetest.Scene(t, scene)
	if wrong := decodetest.Wrong(scene, e.Sweeps, decodetest.ByIndex); wrong > 0 || len(e.Sweeps) < 290 ||
		e.Counts.SharedHits[0] < 1000 {
		t.Errorf("%d of %d sweeps are wrong, and %d hits were another's", wrong, len(e.Sweeps), e.Counts.SharedHits[0])
	}
}

func withoutBlocks(t *testing.T, scene sim.Scene) io.Reader {
	lines := slices.DeleteFunc(strings.SplitAfter(string(decodetest.Text(t, scene)), "\n"),
		func(line string) bool { return strings.HasPrefix(line, "OX") })
	return strings.NewReader(strings.Join(lines, ""))
}

func TestAChannelWithNoBlockIsTakenForTheRememberedStation(t *testing.T) {
	scene := room2(1, 2, 1)
	e := decodetest.Read(t, withoutBlocks(t, scene), scene.Stations[1].Info)
	for _, s := range e.Sweeps {
		want := decode.Station{Info: lighthouse.Info{Channel: 1, Optics: lighthouse.TypicalV2}}
		if s.Known.Info.Channel == 2 {
			want = decode.Station{Info: scene.Stations[1].Info, HasInfo: true, Assumed: true, Up: s.Known.Up}
		}
		if s.Known != want {
			t.Fatalf("a sweep came under %+v, want %+v", s.Known, want)
		}
	}
	if len(channels(e)) != 2 {
		t.Errorf("channels %v are in use, want both", channels(e))
	}
}

func TestAMisreadChannelIsNoStation(t *testing.T) {
	e := decodetest.Lines(t, "L2 1000 0 9 150000", "L2 1200 1 9 150100", "L2 320000 0 9 309500", "L2 900000 1 9 20",
		"L2 1500000 0 3 150000")
	if len(e.Stations)+len(e.Sweeps) > 0 || e.Counts.Drops[device.DropStrayPulse] != 5 {
		t.Errorf("stations %+v, sweeps %+v, drops %v; want five stray hits", e.Stations, e.Sweeps, e.Counts.Drops)
	}
}

func TestRealStationsAreNearTheTypicalOne(t *testing.T) {
	for _, file := range []string{"lighthouse2/handheld.trk.gz", "lighthouse2/headset.trk.gz"} {
		for _, s := range decodetest.Shared(t, file).Heard() {
			for plane := range 2 {
				p := geom.Vec{X: 0.5, Y: -0.7, Z: -1}
				want, _ := s.Info.Optics.Angle(plane, p)
				typical, _ := lighthouse.TypicalV2.Angle(plane, p)
				ideal, _ := (&lighthouse.Optics{Generation: lighthouse.V2}).Angle(plane, p)
				if math.Abs(typical-want) > math.Abs(ideal-want)/3 {
					t.Errorf("station %x, plane %d: %v rad, typical %v, ideal %v", s.Info.ID, plane, want, typical, ideal)
				}
			}
		}
	}
}
