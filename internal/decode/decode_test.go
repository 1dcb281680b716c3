package decode_test

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/sim"
	"trackd/internal/testkit/decodetest"
)

func TestIMUUnits(t *testing.T) {
	got := decodetest.Lines(t, "IM 48000 180000 0 -90000 0 9807 -1000").IMUSamples[0]
	if got.At != time.Millisecond || got.GyroRadPerS.Sub(geom.Vec{X: math.Pi, Z: -math.Pi / 2}).Norm() > 1e-12 ||
		got.AccelMPerS2.Sub(geom.Vec{Y: 9.807, Z: -1}).Norm() > 1e-12 {
		t.Errorf("sample = %+v", got)
	}
}

func TestBoardDescription(t *testing.T) {
	const hello, first, second = "HI 1 48000000 vive", "IM 100 0 0 0 0 9807 0", "IM 200 0 0 0 0 9807 0"
	triangle := []string{"DI 0 1 0 0", "DI 1 0 1 0", "DI 2 0 0 1"}
	for name, c := range map[string]struct {
		lines   []string
		events  int
		profile string
		diodes  int
		unknown string
	}{
		"no HI":            {[]string{first}, 1, board.VRduino, 4, ""},
		"DI lines replace": {slices.Concat([]string{hello}, triangle, []string{first}), 1, board.Vive, 3, ""},
		"repeats say nothing": {slices.Concat([]string{hello}, triangle, []string{first, hello}, triangle,
			[]string{second}), 1, board.Vive, 3, ""},
		"HI comes late":       {slices.Concat(triangle, []string{first, hello, second}), 2, board.Vive, 3, ""},
		"HI says the default": {[]string{first, "HI 1 48000000 vrduino", second}, 1, board.VRduino, 4, ""},
		"one DI line amends":  {[]string{"DI 1 40 25 0", first}, 1, board.VRduino, 4, ""},
		"IX changes":          {[]string{first, "IX 10 0 0 0 1 0 0", second}, 2, board.VRduino, 4, ""},
		"an unknown name":     {[]string{"HI 1 48000000 mine", first}, 1, board.VRduino, 4, "mine"},
		"another board starts": {slices.Concat([]string{hello}, triangle, []string{first, "HI 1 48000000 vrduino", second}),
			2, board.VRduino, 4, ""},
	} {
		e := decodetest.Lines(t, c.lines...)
		last := e.Boards[len(e.Boards)-1]
		if len(e.Boards) != c.events || last.Profile != c.profile || len(last.DiodesM) != c.diodes ||
			e.Counts.UnknownProfile != c.unknown {
			t.Errorf("%s: %d events, profile %q, %d diodes, unknown %q; want %+v",
				name, len(e.Boards), last.Profile, len(last.DiodesM), e.Counts.UnknownProfile, c)
		}
	}
}

func TestADiodeWithNoPositionIsNotUsed(t *testing.T) {
	e := decodetest.Lines(t, "DI 0 1 0 0", "DI 2 0 1 0", "DI 3 0 0 1", "SW 0 0 0 200000 200000 200000 200000")
	if hits := e.Sweeps[0].Hits; len(hits) != 3 || hits[1].Diode != 2 || e.Boards[0].DiodesM[2] != (geom.Vec{Y: 0.001}) {
		t.Errorf("hits %+v on diodes %v, want all but diode 1", hits, e.Boards[0].DiodesM)
	}
}

// ignore is a Handler that costs nothing.
type ignore struct{}

func (ignore) Board(*board.Board)           {}
func (ignore) Station(int, *decode.Station) {}
func (ignore) IMU(sensor.IMUSample)         {}
func (ignore) Attitude(sensor.Attitude)     {}
func (ignore) Sweep(*sensor.Sweep)          {}
func (ignore) Restart()                     {}

// pipeline is the way from bytes to events.
type pipeline struct {
	lines   device.Splitter
	parser  *device.Parser
	decoder *decode.Decoder
}

func newPipeline(h decode.Handler) *pipeline {
	return &pipeline{parser: device.NewParser(), decoder: decode.New(h, decode.Options{})}
}

func (p *pipeline) feed(text []byte) {
	p.lines.Feed(text)
	for line, ok := p.lines.Next(); ok; line, ok = p.lines.Next() {
		p.decoder.Handle(p.parser.Parse(line, device.NoArrival))
	}
}

func everyFormat(seconds float64) map[string]sim.Scene {
	as := func(format sim.Format) sim.Scene {
		scene := decodetest.Lasting(sim.Seated(1).Ideal(), seconds)
		scene.Wire.Format = format
		return scene
	}
	return map[string]sim.Scene{
		"pulses":            as(sim.PulseLines),
		"sweeps":            as(sim.SweepLines),
		"ticks":             as(sim.TickTable),
		"coordinates":       as(sim.CoordinateTable),
		"four 2.0 stations": decodetest.Lasting(sim.FourStations(1), seconds),
		"two stations":      decodetest.Lasting(sim.TwoStations(1).Ideal(), seconds),
		"stock":             decodetest.Lasting(sim.StockSketch(1).Ideal(), seconds),
	}
}

func TestNothingIsAllocatedOnceTheStationsAreKnown(t *testing.T) {
	for name, scene := range everyFormat(12) {
		scene.Wire.Checksums = true
		halves := slices.Collect(slices.Chunk(decodetest.Text(t, scene), len(decodetest.Text(t, scene))/2+1))
		p := newPipeline(ignore{})
		// AllocsPerRun warms up with one call, which takes the first half.
		if n := testing.AllocsPerRun(1, func() { p.feed(halves[0]); halves = halves[1:] }); n > 0 {
			t.Errorf("%s: %v allocations in 6 s", name, n)
		}
	}
}

// BenchmarkBytesToEvents parses and decodes 40 s of each kind of stream.
func BenchmarkBytesToEvents(b *testing.B) {
	for name, scene := range everyFormat(40) {
		b.Run(name, func(b *testing.B) {
			text := decodetest.Text(b, scene)
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				newPipeline(ignore{}).feed(text)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*bytes.Count(text, []byte("\n"))), "ns/line")
		})
	}
}

// FuzzStream checks what events checks, on any bytes.
func FuzzStream(f *testing.F) {
	for _, scene := range everyFormat(0.05) {
		scene.IMU.RateHz = 100
		f.Add(decodetest.Text(f, scene))
	}
	f.Add(
		[]byte("IM 4294967000 0 0 0 0 0 0\n" +
			device.ReopenedComment + "\n@3999999999 QC 1 0 0 0\n@1 TK 1 2 3 4 5 6 7 8\nHI 1 1000000 x up=5\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		p := newPipeline(&decodetest.Events{TB: t})
		p.feed(text)
		p.decoder.Flush()
	})
}

func TestIMUSamplesOutOfOrderAreSorted(t *testing.T) {
	scene := decodetest.Lasting(sim.Seated(1).Ideal(), 4)
	want := len(decodetest.Scene(t, scene).IMUSamples)
	scene.Wire.Disorder = 20 * time.Millisecond
	if got := len(decodetest.Scene(t, scene).IMUSamples); got < want-25 {
		t.Errorf("%d samples were delivered, want nearly all %d", got, want)
	}
}

func TestOneGenerationIsUsedAtATime(t *testing.T) {
	first, second := decodetest.Lasting(sim.FourStations(1).Ideal(), 1), decodetest.Lasting(sim.Seated(1).Ideal(), 32)
	second.IMU.RateHz = 50
	e := decodetest.Read(t, io.MultiReader(sim.New(first), strings.NewReader(device.ReopenedComment+"\n"),
		sim.New(second)))
	i := slices.IndexFunc(e.Sweeps, func(s decodetest.Sweep) bool { return s.Known.Info.Channel == 0 })
	if i < 1 || e.Sweeps[i].At-e.Sweeps[i-1].At < 29*time.Second || e.Known[1].Info.Channel != 0 ||
		e.Known[0].Info != second.Stations[0].Info {
		t.Errorf("sweep %d of %d is the first of 1.0; stations at the end %+v", i, len(e.Sweeps), e.Known)
	}
}

func TestABoardStatesItsRanges(t *testing.T) {
	for keys, want := range map[string][2]float64{
		"gyro_range=250 accel_range=2": {250, 2},
		"accel_range=4":                {2000, 4},
		"gyro_range=4 accel_range=big": {2000, 16},
	} {
		imu := decodetest.Lines(t, "HI 1 48000000 vrduino "+keys, "IM 1 0 0 0 0 9807 0").Boards[0].IMU
		if imu.GyroRangeRadPerS != want[0]*geom.Degree || imu.AccelRangeMPerS2 != want[1]*board.GravityMPerS2 {
			t.Errorf("%s: %+v, want ranges %v", keys, imu, want)
		}
	}
}

// byRadio returns a scene's lines with the light in order, but later than the IMU by a delay that varies.
func byRadio(scene sim.Scene, least, most time.Duration) (lines []string) {
	var run []sim.Line
	var lightAt time.Duration
	random := rand.New(rand.NewPCG(1, 2))
	for s := sim.New(scene); ; {
		line, ok := s.Next()
		if !ok {
			break
		}
		line.Text = bytes.Clone(line.Text)
		if line.Text[0] == 'L' || line.Text[0] == 'P' {
			if line.Arrival+least > lightAt { // the next packet
				lightAt = line.Arrival + least + time.Duration(random.Int64N(int64(most-least)))
			}
			line.Arrival = lightAt
		}
		run = append(run, line)
	}
	slices.SortStableFunc(run, func(a, b sim.Line) int { return cmp.Compare(a.Arrival, b.Arrival) })
	for _, line := range run {
		lines = append(lines, string(line.Text))
	}
	return lines
}

func TestLightByRadioIsNeitherDroppedNorHeld(t *testing.T) {
	for _, room := range []sim.Scene{sim.TwoStations(1), sim.FourStations(1)} {
		scene := decodetest.Lasting(room.Ideal(), 4)
		wired := decodetest.Scene(t, scene)
		for _, ms := range [][2]int{{5, 30}, {80, 100}} {
			least, most := time.Duration(ms[0])*time.Millisecond, time.Duration(ms[1])*time.Millisecond
			e, held := decodetest.Lines(t, byRadio(scene, least, most)...), 0
			for _, s := range e.Sweeps {
				if s.DeliveredAt-s.At > most+10*time.Millisecond { // The next light may be what ends a sweep.
					held++
				}
			}
			if lost := len(wired.Sweeps) - len(e.Sweeps); lost > len(e.Sweeps)/50 || held > len(e.Sweeps)/20 || e.Restarts > 0 {
				t.Errorf("%v ms late: of %d sweeps %d were lost and %d held; %d restarts",
					ms, len(wired.Sweeps), lost, held, e.Restarts)
			}
		}
	}
}
