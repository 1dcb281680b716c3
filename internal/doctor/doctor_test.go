package doctor_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/doctor"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// clinic runs a Watcher as the daemon does, but with no filter behind it: what
// it finds cannot have come from a fused pose.
type clinic struct {
	parser  *device.Parser
	decoder *decode.Decoder
	watcher *doctor.Watcher

	state              nav.State
	spoil              func(*inspect.Status, time.Duration) // may be nil
	link               error
	first, now, lastAt time.Duration
	started            bool
	recent             doctor.Report
	everFound          []doctor.Fault
}

func newClinic() *clinic {
	c := &clinic{parser: device.NewParser(), watcher: doctor.NewWatcher()}
	c.decoder = decode.New(c.watcher, decode.Options{})
	return c
}

func (c *clinic) input() doctor.Input {
	in := doctor.Input{
		Now:       c.now,
		LinkError: c.link,
		Dialect:   c.parser.Dialect(),
		Parsed:    c.parser.Counts(),
		Decoded:   c.decoder.Counts(),
	}
	in.Status.Estimate.State = c.state
	if c.spoil != nil {
		status := in.Status // a copy, since it escapes
		c.spoil(&status, c.now)
		in.Status = status
	}
	return in
}

// advance lets time pass, with a report twenty times a second.
func (c *clinic) advance(to time.Duration) {
	const period = 50 * time.Millisecond
	for ; c.lastAt+period <= to; c.lastAt += period {
		c.now = c.lastAt + period
		c.recent = c.watcher.Report(c.input())
		for _, f := range c.recent.Findings {
			if !slices.Contains(c.everFound, f.Fault) {
				c.everFound = append(c.everFound, f.Fault)
			}
		}
	}
}

func (c *clinic) feed(text []byte) *clinic {
	for line := range bytes.Lines(text) {
		m := c.parser.Parse(bytes.TrimRight(line, "\r\n"), device.NoArrival)
		if m == nil {
			continue
		}
		if !c.started && m.At > 0 {
			c.first, c.started = m.At, true
		}
		c.decoder.Handle(m)
		c.advance(m.At - c.first)
	}
	return c
}

func (c *clinic) summary() *doctor.Report {
	r := c.watcher.Summary(c.input())
	return &r
}

func render(tb testing.TB, scene sim.Scene, length time.Duration) []byte {
	tb.Helper()
	scene.Duration = length
	text, err := io.ReadAll(sim.New(scene))
	if err != nil {
		tb.Fatal(err)
	}
	return text
}

func faults(r *doctor.Report) (list []doctor.Fault) {
	for _, f := range r.Findings {
		list = append(list, f.Fault)
	}
	return list
}

func cover(span sim.Span, diodes ...int) func(*sim.Scene) {
	return func(s *sim.Scene) { s.Light.Covers = []sim.Cover{{Span: span, Diodes: diodes}} }
}

func fault(name string) func(*sim.Scene) {
	return func(s *sim.Scene) {
		*s, _ = s.With(name, sim.Since(1)) // An unknown name leaves the fault unfound.
		for i := range s.Stations {
			s.Stations[i].SlowPPM *= 20 // A neighbour soon gets clear of our flash.
		}
	}
}

// addStation numbers four stations' channels from 1, and adds another on that channel.
func addStation(channel int) func(*sim.Scene) {
	return func(s *sim.Scene) {
		s.Motion.SwayRad, s.Light.IncidenceRad = geom.Vec{}, math.Pi
		s.Stations = append(s.Stations, s.Stations[0])
		for i := range s.Stations {
			s.Stations[i].Info.Channel = i + 1
		}
		extra := &s.Stations[4]
		extra.Info.ID, extra.Info.Channel, extra.Foreign = 7, channel, true
		extra.Lag, extra.Hidden = extra.Lag+5*time.Millisecond, []sim.Span{sim.Seconds(0, 1)}
	}
}

func TestEachFaultOfTheStreamIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		scene func(uint64) sim.Scene
		want  doctor.Fault
		says  string
		alter func(*sim.Scene)
	}{
		"no light": {sim.Seated, doctor.NoLight, "Switch the base station on", func(s *sim.Scene) {
			s.Stations = nil
		}},
		"light gone": {sim.Seated, doctor.NoLight, "No light", cover(sim.Since(4))},
		"Lighthouse 2.0": {sim.Seated, doctor.Lighthouse2, "Lighthouse 2.0", func(s *sim.Scene) {
			s.Stations[0].Version2 = true
		}},
		"neighbour":        {sim.Seated, doctor.ForeignStation, "out of step", fault("neighbour")},
		"strobe":           {sim.Seated, doctor.ForeignLight, "no base station", fault("strobe")},
		"echo":             {sim.Seated, doctor.Reflections, "twice", fault("echo")},
		"inverted":         {sim.Seated, doctor.Polarity, "polarity", fault("inverted")},
		"dead rotor":       {sim.Seated, doctor.MissingAxis, "sweep is missing", fault("dead-rotor")},
		"a fifth station":  {sim.FourStations, doctor.SpareStation, "passed over", addStation(5)},
		"a shared channel": {sim.FourStations, doctor.ForeignStation, "channel of its own", addStation(1)},
		"dead diode":       {sim.Seated, doctor.DeadDiode, "diode 2", cover(sim.Always(), 2)},
		"covered diode":    {sim.Seated, doctor.CoveredDiode, "diode 0", cover(sim.Since(4), 0)},
		"one diode left":   {sim.Seated, doctor.TooFewDiodes, "Only 1 of the 4", cover(sim.Always(), 0, 1, 2)},
		"mirror": {sim.Seated, doctor.Reflections, "diode 1", func(s *sim.Scene) {
			s.Light.Ghosts = []sim.Ghost{{Span: sim.Always(), Diode: 1, OffsetTicks: 2500}}
		}},
		"sunlight": {sim.Seated, doctor.NoisyLight, "scatter", func(s *sim.Scene) {
			s.Light.HitRad = 1.5e-3
		}},
		"shaking station": {sim.Seated, doctor.UnsteadyStation, "station 0's sweeps swing", func(s *sim.Scene) {
			s.Light.SweepRad = 1.5e-3
		}},
		"too close": {sim.Seated, doctor.TooClose, "0.5 m", func(s *sim.Scene) {
			s.Light.FlashBiasTicks = 800
		}},
		"failing station": {sim.Seated, doctor.StationFault, "0x02", func(s *sim.Scene) {
			s.Stations[0].Info.Faults = 2
		}},
		"both in mode B": {sim.TwoStations, doctor.StationMode, "modes B and B", func(s *sim.Scene) {
			s.Stations[1].Info.Mode, s.Motion.Pace = 1, 0
			s.Motion.SwayRad.Y = 0
		}},
		"bad cable": {sim.Seated, doctor.LostLines, "arrived broken", func(s *sim.Scene) {
			s.Wire.Checksums, s.Wire.Garbled = true, 0.03
		}},
		"slow host": {sim.Seated, doctor.LostLines, "board dropped", func(s *sim.Scene) {
			s.Wire.Dropped = 0.03
		}},
		"unknown board": {sim.Seated, doctor.UnknownBoard, `"mine"`, func(s *sim.Scene) {
			s.Wire.Profile = "mine"
		}},
		"no IMU": {sim.Seated, doctor.NoIMU, "light alone", func(s *sim.Scene) {
			s.IMU.RateHz = 0
		}},
		"wrong range": {sim.Seated, doctor.IMUScale, "not 9.81", func(s *sim.Scene) {
			s.IMU.Accel.Scale = geom.Vec{X: 1, Y: 1, Z: 1}
		}},
		"damaged gyro": {sim.Seated, doctor.GyroBias, "20 deg/s", func(s *sim.Scene) {
			s.IMU.Gyro.Bias = geom.Vec{X: 20 * geom.Degree}
		}},
		"stock, wrong mode": {sim.StockSketch, doctor.StationMode, "--station-mode", func(s *sim.Scene) {
			s.Stations = nil
		}},
		"stock, diode 0":    {sim.StockSketch, doctor.StationMode, "diode 0", cover(sim.Always(), 0)},
		"stock, dead diode": {sim.StockSketch, doctor.DeadDiode, "diode 3", cover(sim.Always(), 3)},
		"built-in recording": {sim.StockSketch, doctor.BuiltInRecording, "simulateLighthouse", func(s *sim.Scene) {
			s.Stock.Recording = true
		}},
		"gyro sketch": {sim.StockSketch, doctor.OrientationSketch, "key 5", func(s *sim.Scene) {
			s.Stock.Only = "GYR:"
		}},
		"stock, withholding": {sim.StockSketch, doctor.FramesWithheld, "TK", func(s *sim.Scene) {
			s.Stock.Strict, s.Light.Reflections = true, 0.5
		}},
	} {
		t.Run(name, func(t *testing.T) {
			scene := c.scene(1)
			c.alter(&scene)
			r := newClinic().feed(render(t, scene, 8*time.Second)).recent
			if len(r.Findings) == 0 || r.Findings[0].Fault != c.want || !strings.Contains(r.Findings[0].String(), c.says) {
				t.Fatalf("want %s first, with %q; got\n%s", c.want, c.says, r.Text())
			}
			if r.Findings[0].Blocking && r.Reason != r.Findings[0] {
				t.Errorf("reason = %v, want %v", r.Reason, r.Findings[0])
			}
		})
	}
}

func TestEachFaultOfTheTextIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want doctor.Fault
	}{
		"nothing":        {"", doctor.Silent},
		"another device": {"$GPGGA,1,2\n$GPRMC,3\n", doctor.Unreadable},
		"old gateware":   {"HI 1 24000000 lighthouse-deck gateware=old\n", doctor.OldGateware},
		"newer protocol": {"HI 2 48000000 vrduino\nIM 1 0 0 0 0 9807 0\nIM 2 0 0 0 0 9807 0\n", doctor.NewerFirmware},
		"echoed probes":  {"AT\nAT+GCAP\n", doctor.ModemManager},
		"2017 firmware":  {strings.Repeat("QC 1.000000 0.000000 0.000000 0.000000\nQLM 1 0 0 0\n", 9), doctor.OldSketch},
		"homework 5":     {strings.Repeat("QG 1 0 0 0\nQC 1.000 0.000 0.000 0.000\n", 9), doctor.OrientationSketch},
	} {
		clinic := newClinic().feed([]byte(c.text))
		clinic.advance(1200 * time.Millisecond)
		if got := faults(&clinic.recent); !slices.Contains(got, c.want) {
			t.Errorf("%s: found %v, want %s", name, got, c.want)
		}
	}
}

func TestReportsForgetWhatIsOver(t *testing.T) {
	scene := sim.Seated(1).Ideal()
	cover(sim.Seconds(0, 3))(&scene)
	c := newClinic()
	c.state = nav.Tracking
	c.feed(render(t, scene, 6*time.Second))
	if !slices.Equal(c.everFound, []doctor.Fault{doctor.NoLight}) || len(c.recent.Findings) > 0 ||
		c.recent.Reason != (doctor.Finding{}) {
		t.Errorf("found %v on the way, and at the end\n%s", c.everFound, c.recent.Text())
	}
	c.state = nav.Lost
	c.advance(c.now + 3*time.Second)
	if r := &c.recent; r.Reason.Fault != doctor.Silent || r.IMU.RateHz != 0 || r.Stations[0].InView ||
		r.Stations[0].Diodes[0].Lit {
		t.Errorf("after 3 s of silence: %+v", r)
	}
}

func TestAReturningBoardIsNotBlamedForItsAbsence(t *testing.T) {
	c := newClinic()
	c.link = device.ErrAbsent
	c.advance(5 * time.Second)
	c.link, c.everFound = nil, nil
	c.advance(5500 * time.Millisecond)
	scene := sim.Seated(1)
	cover(sim.Seconds(0, 0.5))(&scene)
	c.first, c.started = scene.Start()-c.now, true
	c.feed(render(t, scene, 3*time.Second))
	if len(c.everFound) > 0 {
		t.Errorf("found %v", c.everFound)
	}
}

func TestEachFaultOfThePortIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		err   error
		modem bool
		want  doctor.Fault
		says  string
	}{
		"no permission":  {device.ErrPermission, false, doctor.NoPermission, "dialout"},
		"ModemManager":   {device.ErrBusy, true, doctor.ModemManager, "udev rule"},
		"serial monitor": {device.ErrBusy, false, doctor.PortBusy, "serial monitor"},
		"absent":         {device.ErrAbsent, true, doctor.NoBoard, "Plug it in"},
		"unplugged":      {device.ErrUnplugged, false, doctor.NoBoard, "Plug it in"},
		"not a port":     {device.ErrNotSerial, false, doctor.PortError, "not a serial port"},
	} {
		r := doctor.NewWatcher().
			Report(doctor.Input{Port: "/dev/tty\x1b[2J", LinkError: fmt.Errorf("open: %w", c.err), ModemManager: c.modem})
		if text := r.Text(); r.Reason.Fault != c.want || !strings.Contains(r.Reason.String(), c.says) ||
			strings.Contains(text, "\x1b") {
			t.Errorf("%s: want %s with %q and no escape, got %q", name, c.want, c.says, text)
		}
	}
}

func TestModemManagerIsFoundAmongProcesses(t *testing.T) {
	proc := fstest.MapFS{"1/comm": {Data: []byte("systemd\n")}, "self/comm": {Data: []byte("ModemManager\n")}}
	if doctor.ModemManagerRuns(proc) {
		t.Error("found it where it does not run")
	}
	proc["812/comm"] = proc["self/comm"]
	if !doctor.ModemManagerRuns(proc) {
		t.Error("missed it")
	}
}

func TestThereIsAlwaysAReason(t *testing.T) {
	scene := sim.Seated(1)
	cover(sim.Since(3))(&scene)
	for length, want := range map[time.Duration]doctor.Fault{
		300 * time.Millisecond: doctor.Starting, 2 * time.Second: doctor.NoFit, 3500 * time.Millisecond: doctor.Interrupted,
	} {
		if got := newClinic().feed(render(t, scene, length)).recent.Reason; got.Fault != want || got.Advice == "" {
			t.Errorf("after %v: reason %+v, want %s", length, got, want)
		}
	}
}

func TestEachOfTheEstimatorsReasonsHasWordsOfItsOwn(t *testing.T) {
	c := newClinic().feed(render(t, sim.Seated(1), 2*time.Second))
	said := map[string]nav.Reason{}
	for _, why := range nav.Reasons() {
		in := c.input()
		in.Status.Estimate.State, in.Status.Estimate.Reason = nav.Coasting, why
		got := c.watcher.Report(in).Reason
		if other, taken := said[got.Problem]; taken || got.Advice == "" {
			t.Errorf("%s: reason %+v, which has no advice or is that of %q", why, got, other)
		}
		said[got.Problem] = why
	}
}

func TestFiguresMatchTheSimulatedBoard(t *testing.T) {
	scene := sim.Seated(4).Ideal()
	scene.Light.Reflections = 0.05
	cover(sim.Seconds(7, 12), 2)(&scene)
	r := newClinic().feed(render(t, scene, 20*time.Second)).summary()
	station := &r.Stations[0]
	for name, c := range map[string]struct{ got, want, tolerance float64 }{
		"IMU rate":    {r.IMU.RateHz, scene.IMU.RateHz, 0.005},
		"sweep rate":  {station.SweepRateHz, 120, 0.005},
		"gyro noise":  {r.IMU.GyroNoiseRadPerS, scene.IMU.Gyro.Noise, 0.05},
		"accel noise": {r.IMU.AccelNoiseMPerS2, scene.IMU.Accel.Noise, 0.05},
		"gyro bias":   {r.IMU.Rest.GyroBiasRadPerS.Norm(), scene.IMU.Gyro.Bias.Norm(), 0.05},
		"visibility":  {station.Diodes[2].Visibility, 0.75, 0.01},
		"reflections": {station.Diodes[0].Reflections, 0.05, 0.3},
		"hit noise":   {station.Diodes[0].NoiseRad, math.Hypot(scene.Light.HitRad, scene.Light.SweepRad), 0.1},
		"id":          {float64(station.Info.ID), float64(scene.Stations[0].Info.ID), 0},
	} {
		if math.Abs(c.got/c.want-1) > c.tolerance {
			t.Errorf("%s = %.4g, want %.4g", name, c.got, c.want)
		}
	}
	if station.Mode != "A" || r.Stations[1].InView {
		t.Errorf("want one station in mode A, got\n%s", r.Text())
	}
}

func TestRecordingsRaiseNoFalseAlarm(t *testing.T) {
	// What does happen for a while in a recording is allowed while it lasts.
	for name, passing := range map[string][]doctor.Fault{
		"simulated/seated.trk.gz":        nil,
		"simulated/two-stations.trk.gz":  nil,
		"simulated/stock.trk.gz":         nil,
		"simulated/occluded.trk.gz":      {doctor.CoveredDiode, doctor.TooFewDiodes},
		"crazyflie/still.trk.gz":         nil,
		"crazyflie/kalman-flight.trk.gz": nil,
		"crazyflie/fast-flight.trk.gz":   nil,
		"crazyflie/handheld.trk.gz":      {doctor.NoLight, doctor.CoveredDiode, doctor.TooFewDiodes},
		"vive/tracker.trk.gz":            nil,
		"vrduino/ticks.csv":              nil,
		"vrduino/capture.txt":            nil,
		"vrduino/capture-resaved.txt":    nil,
		"vrduino/capture-spliced.txt":    nil,
	} {
		t.Run(name, func(t *testing.T) {
			c := newClinic().feed(testkit.ReadFile(t, testkit.Shared(t, "data/"+name)))
			if r := c.summary(); len(r.Findings) > 0 || !r.Stations[0].InView {
				t.Errorf("summary:\n%s", r.Text())
			}
			for _, fault := range c.everFound {
				if !slices.Contains(passing, fault) {
					t.Errorf("found %s on the way", fault)
				}
			}
		})
	}
}

func TestWatchingAHealthyBoardAllocatesNothing(t *testing.T) {
	text := render(t, sim.TwoStations(1), 16*time.Second)
	cut := len(text)/2 + bytes.IndexByte(text[len(text)/2:], '\n') + 1
	c := newClinic()
	c.state = nav.Tracking
	halves := [][]byte{text[:cut], text[cut:]} // AllocsPerRun warms up on the first.
	if allocations := testing.AllocsPerRun(1, func() { c.feed(halves[0]); halves = halves[1:] }); allocations > 0 {
		t.Errorf("%v allocations in 8 s of stream and reports", allocations)
	}
}

func BenchmarkParseDecodeAndWatch(b *testing.B) {
	text := render(b, sim.Seated(1), 10*time.Second)
	for b.Loop() {
		newClinic().feed(text)
	}
}

func TestVisibilityFallsAsAStationLeavesView(t *testing.T) {
	for name, draw := range map[string]func(uint64) sim.Scene{"raw": sim.Seated, "stock": sim.StockSketch} {
		for _, c := range []struct{ darkS, want float64 }{{0, 1}, {0.9, 0.5}, {2.1, 0}} {
			scene := draw(1)
			cover(sim.Since(4.4 - c.darkS))(&scene)
			r := newClinic().feed(render(t, scene, 4400*time.Millisecond)).recent
			if got := r.Stations[0].Diodes[1].Visibility; math.Abs(got-c.want) > 0.06 {
				t.Errorf("%s, dark for %v s: visibility %.2f, want %v", name, c.darkS, got, c.want)
			}
		}
	}
}

func TestTheFirmwareSaysWhyThereIsNoIMU(t *testing.T) {
	scene := sim.Seated(1)
	scene.IMU.RateHz = 0
	text := render(t, scene, 2*time.Second)
	for key, says := range map[string]string{
		"imu=missing": "no chip answers", "imu=stuck": "holds the I2C bus low",
		"imu=ok": "If the board has", "imu=new": "If the board has",
	} {
		r := newClinic().feed(bytes.ReplaceAll(text, []byte(" vrduino"), []byte(" vrduino "+key))).recent
		if len(r.Findings) != 1 || r.Findings[0].Fault != doctor.NoIMU || !strings.Contains(r.Findings[0].Advice, says) {
			t.Errorf("%s: found %v, want %q", key, r.Findings, says)
		}
	}
}
