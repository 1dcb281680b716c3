package decode_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"trackd/internal/decode"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/recording"
	"trackd/internal/sim"
)

// events keeps all that a Decoder delivers, and checks what holds for any input.
type events struct {
	tb        testing.TB
	boards    []board.Board
	stations  []stationEvent
	imu       []sensor.IMUSample
	attitudes []sensor.Attitude
	sweeps    []sweepEvent
	restarts  int
	counts    decode.Counts

	known [lighthouse.MaxStations]decode.Station
	now   time.Duration // of the latest IMU sample
}

type stationEvent struct {
	decode.Station
	index int
	at    time.Duration
}

type sweepEvent struct {
	sensor.Sweep
	station     decode.Station // as known then
	deliveredAt time.Duration
}

func (e *events) Board(b *board.Board) { e.boards = append(e.boards, *b) }
func (e *events) Restart()             { e.restarts++ }

func (e *events) Station(index int, s *decode.Station) {
	if *s == e.known[index] {
		e.tb.Errorf("station %d was announced with no change", index)
	}
	e.known[index] = *s
	e.stations = append(e.stations, stationEvent{*s, index, e.now})
}

func (e *events) IMU(s sensor.IMUSample) {
	if s.At < e.now || len(e.boards) == 0 || !s.GyroRadPerS.Finite() || !s.AccelMPerS2.Finite() {
		e.tb.Fatalf("IMU sample %+v after time %v and %d boards", s, e.now, len(e.boards))
	}
	e.imu, e.now = append(e.imu, s), s.At
}

func (e *events) Attitude(a sensor.Attitude) {
	if !(math.Abs(a.LevelFromIMU.Norm()-1) < 1e-9) {
		e.tb.Fatalf("attitude %+v is no rotation", a)
	}
	e.attitudes = append(e.attitudes, a)
}

func (e *events) Sweep(s *sensor.Sweep) {
	if n := len(e.sweeps); n > 0 && s.At < e.sweeps[n-1].At {
		e.tb.Fatalf("sweep at %v follows one at %v", s.At, e.sweeps[n-1].At)
	}
	diodes := len(e.boards[len(e.boards)-1].DiodesM)
	widestRad := map[lighthouse.Generation]float64{lighthouse.V1: math.Pi / 2, lighthouse.V2: 110 * geom.Degree}[e.known[s.Station].Info.Optics.Generation]
	for i, hit := range s.Hits {
		if hit.Diode >= diodes || i > 0 && hit.Diode < s.Hits[i-1].Diode || hit.At > s.At ||
			!(math.Abs(hit.AngleRad) <= widestRad) {
			e.tb.Fatalf("hit %d of %+v is unsound for %d diodes", i, s, diodes)
		}
	}
	event := sweepEvent{*s, e.known[s.Station], e.now}
	event.Hits = slices.Clone(s.Hits)
	e.sweeps = append(e.sweeps, event)
}

func decodeAll(tb testing.TB, text io.Reader, options decode.Options) *events {
	tb.Helper()
	r, err := recording.NewReader(text, "test")
	if err != nil {
		tb.Fatal(err)
	}
	e := &events{tb: tb}
	d := decode.New(e, options)
	for {
		m, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			tb.Fatal(err)
		}
		d.Handle(m)
	}
	d.Flush()
	e.counts = d.Counts()
	return e
}

func decodeText(tb testing.TB, lines ...string) *events {
	tb.Helper()
	return decodeAll(tb, strings.NewReader(strings.Join(lines, "\n")+"\n"), decode.Options{})
}

// pulse is a PU line that a test may alter.
type pulse struct {
	tick         uint32
	diode, width int
}

func (p pulse) isFlash() bool { return p.width > 2000 }

// editPulses replaces each PU line of a scene's stream.
func editPulses(tb testing.TB, scene sim.Scene, edit func(sinceStart time.Duration, p pulse) []pulse) io.Reader {
	tb.Helper()
	var out bytes.Buffer
	for run := sim.New(scene); ; {
		line, ok := run.Next()
		if !ok {
			return &out
		}
		fields := strings.Fields(string(line.Text))
		if fields[0] != "PU" || edit == nil {
			fmt.Fprintf(&out, "%s\n", line.Text)
			continue
		}
		number := func(i int) int {
			n, err := strconv.Atoi(fields[i])
			if err != nil {
				tb.Fatal(err)
			}
			return n
		}
		p := pulse{uint32(number(1)), number(2), number(3)}
		for _, q := range edit(time.Duration(p.tick-scene.Wire.StartTick)*time.Second/48e6, p) {
			fmt.Fprintf(&out, "PU %d %d %d\n", q.tick, q.diode, q.width)
		}
	}
}

// lasting returns the scene cut to that many seconds.
func lasting(scene sim.Scene, seconds float64) sim.Scene {
	scene.Duration = time.Duration(seconds * float64(time.Second))
	return scene
}

// angleErrors returns, for each sweep, the worst distance of a hit from the
// angle at which that station truly meets its diode at the hit's time.
func angleErrors(scene sim.Scene, sweeps []sweepEvent, stationOf func(*sweepEvent) int) []float64 {
	run, diodes := sim.New(scene), scene.TrueDiodesM()
	worst := make([]float64, len(sweeps))
	for i := range sweeps {
		station := &scene.Stations[stationOf(&sweeps[i])]
		for _, hit := range sweeps[i].Hits {
			p := station.WorldFromStation.Inverse().Apply(run.Truth(hit.At).WorldFromBoard.Apply(diodes[hit.Diode]))
			want, _ := station.Optics.Angle(sweeps[i].Axis, p)
			worst[i] = max(worst[i], math.Abs(hit.AngleRad-want))
		}
	}
	return worst
}

func byIndex(s *sweepEvent) int { return s.Station }

// angleToleranceRad is several times the simulated light's noise, and a tenth
// of what one code of flash width would cost.
const angleToleranceRad = 6e-4

func wrongSweeps(scene sim.Scene, sweeps []sweepEvent, stationOf func(*sweepEvent) int) (n int) {
	for _, worst := range angleErrors(scene, sweeps, stationOf) {
		if worst > angleToleranceRad {
			n++
		}
	}
	return n
}

// heard returns the stations' events that are not assumptions.
func (e *events) heard() []stationEvent {
	return slices.DeleteFunc(slices.Clone(e.stations), func(s stationEvent) bool { return !s.HasInfo || s.Assumed })
}
