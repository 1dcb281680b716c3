// Package decodetest runs streams through a Decoder, for the tests of its parts.
package decodetest

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// Events keeps all that a Decoder delivers, and checks what holds for any input.
type Events struct {
	TB         testing.TB
	Boards     []board.Board
	Stations   []Station
	IMUSamples []sensor.IMUSample
	Attitudes  []sensor.Attitude
	Sweeps     []Sweep
	Restarts   int
	Counts     decode.Counts

	Known [lighthouse.MaxStations]decode.Station
	now   time.Duration // of the latest IMU sample
}

// Station is one piece of news of a station.
type Station struct {
	decode.Station
	Index int
	At    time.Duration
}

// Sweep is one that was delivered.
type Sweep struct {
	sensor.Sweep
	Known       decode.Station // as it was then
	DeliveredAt time.Duration
}

// Board implements decode.Handler.
func (e *Events) Board(b *board.Board) { e.Boards = append(e.Boards, *b) }

// Restart implements decode.Handler.
func (e *Events) Restart() { e.Restarts++ }

// Station implements decode.Handler.
func (e *Events) Station(index int, s *decode.Station) {
	if *s == e.Known[index] {
		e.TB.Errorf("station %d was announced with no change", index)
	}
	e.Known[index] = *s
	e.Stations = append(e.Stations, Station{*s, index, e.now})
}

// IMU implements decode.Handler.
func (e *Events) IMU(s sensor.IMUSample) {
	if s.At < e.now || len(e.Boards) == 0 || !s.GyroRadPerS.Finite() || !s.AccelMPerS2.Finite() {
		e.TB.Fatalf("IMU sample %+v after time %v and %d boards", s, e.now, len(e.Boards))
	}
	e.IMUSamples, e.now = append(e.IMUSamples, s), s.At
}

// Attitude implements decode.Handler.
func (e *Events) Attitude(a sensor.Attitude) {
	if !(math.Abs(a.LevelFromIMU.Norm()-1) < 1e-9) {
		e.TB.Fatalf("attitude %+v is no rotation", a)
	}
	e.Attitudes = append(e.Attitudes, a)
}

// Sweep implements decode.Handler.
func (e *Events) Sweep(s *sensor.Sweep) {
	if n := len(e.Sweeps); n > 0 && s.At < e.Sweeps[n-1].At {
		e.TB.Fatalf("sweep at %v follows one at %v", s.At, e.Sweeps[n-1].At)
	}
	diodes := len(e.Boards[len(e.Boards)-1].DiodesM)
	widestRad := math.Pi / 2
	if e.Known[s.Station].Info.Optics.Generation == lighthouse.V2 {
		widestRad = 110 * geom.Degree
	}
	for i, hit := range s.Hits {
		if hit.Diode >= diodes || i > 0 && hit.Diode < s.Hits[i-1].Diode || hit.At > s.At ||
			!(math.Abs(hit.AngleRad) <= widestRad) {
			e.TB.Fatalf("hit %d of %+v is unsound for %d diodes", i, s, diodes)
		}
	}
	event := Sweep{*s, e.Known[s.Station], e.now}
	event.Hits = slices.Clone(s.Hits)
	e.Sweeps = append(e.Sweeps, event)
}

// Read decodes a stream, with those stations remembered.
func Read(tb testing.TB, text io.Reader, remembered ...lighthouse.Info) *Events {
	tb.Helper()
	r, err := recording.NewReader(text, "test")
	testkit.Must(tb, err)
	e := &Events{TB: tb}
	d := decode.New(e, decode.Options{Remembered: remembered})
	testkit.Must(tb, r.Each(func(m *device.Message) error {
		d.Handle(m)
		return nil
	}))
	d.Flush()
	e.Counts = d.Counts()
	return e
}

// Scene decodes a simulated stream.
func Scene(tb testing.TB, scene sim.Scene, remembered ...lighthouse.Info) *Events {
	tb.Helper()
	return Read(tb, sim.New(scene), remembered...)
}

// Shared decodes a reference recording.
func Shared(tb testing.TB, name string) *Events {
	tb.Helper()
	return Read(tb, bytes.NewReader(testkit.ReadFile(tb, testkit.Shared(tb, "data/"+name))))
}

// Lines decodes those lines.
func Lines(tb testing.TB, lines ...string) *Events {
	tb.Helper()
	return Read(tb, strings.NewReader(strings.Join(lines, "\n")+"\n"))
}

// Lasting returns the scene cut to that many seconds.
func Lasting(scene sim.Scene, seconds float64) sim.Scene {
	scene.Duration = time.Duration(seconds * float64(time.Second))
	return scene
}

// ByIndex takes a sweep's index for its station's place in the scene.
func ByIndex(s *Sweep) int { return s.Station }

// angleToleranceRad is several times the simulated light's noise, and a tenth
// of what one code of flash width would cost.
const angleToleranceRad = 6e-4

// Heard returns the stations' events that are not assumptions.
func (e *Events) Heard() []Station {
	return slices.DeleteFunc(slices.Clone(e.Stations), func(s Station) bool { return !s.HasInfo || s.Assumed })
}

// Text returns a scene's stream.
func Text(tb testing.TB, scene sim.Scene) []byte {
	tb.Helper()
	text, err := io.ReadAll(sim.New(scene))
	testkit.Must(tb, err)
	return text
}

// Wrong counts the sweeps with a hit that is not where that station truly meets its diode at the hit's time.
func Wrong(scene sim.Scene, sweeps []Sweep, stationOf func(*Sweep) int) (n int) {
	run, diodes := sim.New(scene), scene.TrueDiodesM()
	for i := range sweeps {
		station, worst := &scene.Stations[stationOf(&sweeps[i])], 0.0
		for _, hit := range sweeps[i].Hits {
			p := station.WorldFromStation.Inverse().Apply(run.Truth(hit.At).WorldFromBoard.Apply(diodes[hit.Diode]))
			want, _ := station.Optics.Angle(sweeps[i].Axis, p)
			worst = max(worst, math.Abs(hit.AngleRad-want))
		}
		if worst > angleToleranceRad {
			n++
		}
	}
	return n
}
