package firmware

import (
	"errors"
	"math/rand/v2"
	"path/filepath"
	"testing"
)

// Bus ticks at the usual clock.
const (
	us     = 48
	ms     = 1000 * us
	second = 1000 * ms

	counterPeriod = 1 << 16
)

// scenario is a run and what must hold in it. Each of its flaws, put into the
// sketch, must break that: which shows that the run provokes the fault.
type scenario struct {
	length int64
	write  func(s *script, length int64)
	checks []check
	flaws  map[string]flaw
}

// station shines a flash and a sweep on every diode in each 8.33 ms slot.
func station(s *script, length int64) {
	for slot := int64(10 * ms); slot < length-500*ms; slot += 400000 {
		for diode := range int64(4) {
			s.shine(pulse{slot + 3*diode, diode, 3000 + 500*(slot/400000%4)})
			s.shine(pulse{slot + 190000 + 4000*diode, diode, 300})
		}
	}
}

// bursts shines on all diodes at about the same time, so that the handler is
// busy with one while the others' edges come. Every other burst is at an
// overflow of the counter. burst gives one diode's pulses, timed from 0.
func bursts(burst func(random *rand.Rand) []pulse) func(*script, int64) {
	return func(s *script, length int64) {
		random := rand.New(rand.NewPCG(1, 2))
		s.add(0, "chip", 0)
		s.add(0, "holdup", 3*us)
		for at := int64(8 * counterPeriod); at < length-500*ms; at += counterPeriod / 2 {
			for diode := range int64(4) {
				offset := at + random.Int64N(4000) - 1000 // the counter starts a little into the run
				for _, p := range burst(random) {
					s.shine(pulse{offset + p.start, diode, p.width})
				}
			}
		}
	}
}

var shortPulses = bursts(func(random *rand.Rand) []pulse { return []pulse{{width: 2 + random.Int64N(400)}} })

var lightScenarios = map[string]scenario{
	"captures around overflows": {
		length: 4 * second,
		write:  shortPulses,
		checks: []check{everyPulseExact},
		flaws: map[string]flaw{
			"overflow tested only on entry": {"(FTM0_SC & FTM_SC_TOF) != 0 && count < 0x8000", "(FTM0_SC, false)"},
			"any pending overflow counted":  {" && count < 0x8000", ""},
			"capture taken to be in the present period": {
				"now - static_cast<uint16_t>(now - captured)",
				"(now & 0xFFFF0000) | captured",
			},
		},
	},
	"pulses shorter than the handler": {
		length: 2 * second,
		write:  shortPulses,
		checks: []check{everyPulseExact},
		flaws:  map[string]flaw{"ends served first": {"if (startIsFirst)", "if (false)"}},
	},
	"flashes broken by a short gap": {
		length: 4 * second,
		write: bursts(func(random *rand.Rand) []pulse {
			return []pulse{{width: 2000}, {start: 2002 + random.Int64N(60), width: 2000}}
		}),
		checks: []check{everyPulseExact},
		flaws: map[string]flaw{
			"starts served first": {"if (startIsFirst)", "if (true)"},
			"no second look":      {"if (start.seen && !end.seen)", "if (false)"},
		},
	},
	"pulses too close to capture": {
		length: 2 * second,
		write: func(s *script, _ int64) {
			s.add(0, "chip", 0)
			for at := int64(10 * ms); at < second; at += 10 * ms {
				s.shine(pulse{at, 2, 3000})
				s.shine(pulse{at + 3002, 2, 2})
			}
		},
		checks: []check{lossesCounted},
	},
	"more light than USB can carry": {
		length: 2 * second,
		write: func(s *script, _ int64) {
			s.add(0, "chip", 0)
			for i := range int64(40000) {
				s.shine(pulse{10*ms + i*10*us, i % 4, 5 * us})
			}
		},
		checks: []check{lossesCounted},
	},
	"the wrap of the 32-bit tick": {
		length: 92 * second,
		write:  station,
		checks: []check{everyPulseExact, samplesBetween(10*ms, 91*second), helloEachSecond, helloSays("up", "92")},
	},
}

// absence has the host in that state for a while. It leaves out the IMU, so
// that the lines lost are pulses, and a hello at each whole second.
func absence(state int, from, to int64) func(*script, int64) {
	return func(s *script, length int64) {
		station(s, length)
		s.add(0, "chip", 0)
		s.add(from, "host", state)
		s.add(to, "host", hostReading)
	}
}

var hostScenarios = map[string]scenario{
	"a host that reads": {
		length: 2 * second,
		write:  station,
		checks: []check{everyPulseExact, deliveredWithin("IM", ms), deliveredWithin("PU", ms), packetsPerLine(0.8)},
		flaws: map[string]flaw{
			"no flush":              {"if (wrote) Serial.send_now();", ""},
			"a flush of nothing":    {"if (wrote) ", ""},
			"a flush for each line": {"wrote = true;", "Serial.send_now();"},
		},
	},
	"a host that is busy for 50 ms": {
		length: 2 * second,
		write:  absence(hostStopped, 100*ms, 150*ms),
		checks: []check{everyPulseExact, neverBlocks},
	},
	"a host that stops reading": {
		length: 3 * second,
		write:  absence(hostStopped, 800*ms, 1600*ms),
		checks: []check{lossesCounted, neverBlocks, freshAfter(1600 * ms)},
		flaws: map[string]flaw{
			"writes regardless":      {"const int room = Serial.availableForWrite();", "const int room = 64;"},
			"keeps its backlog":      {"while (backlog_.pop(line)) countDrop();", ""},
			"no hello after the gap": {" || resumed", ""},
		},
	},
	"a port that is opened late": {
		length: 4 * second,
		write:  absence(hostClosed, 0, 2100*ms),
		checks: []check{helloSays("dropped", "0"), neverBlocks, freshAfter(2100 * ms)},
	},
	"a host that echoes": {
		length: 2 * second,
		write: func(s *script, length int64) {
			station(s, length)
			for at := int64(0); at < length; at += 5 * ms {
				s.add(at, "input")
			}
		},
		checks: []check{everyPulseExact},
		flaws:  map[string]flaw{"input left unread": {"Serial.clear();", ""}},
	},
}

// mishap is a station and a steady motion, with one event at that time.
func mishap(at int64, words ...any) func(*script, int64) {
	return func(s *script, length int64) {
		station(s, length)
		s.add(0, "motion", 100, -200, 3.4, 0.5, 1, -1.5)
		s.add(at, words...)
	}
}

var steadyMotion = [6]int64{100000, -200000, 3400, 4903, 9807, -14710}

var imuScenarios = map[string]scenario{
	"readings beyond the range": {
		length: second,
		write:  func(s *script, _ int64) { s.add(0, "motion", 3000, -3000, 0, 20, -20, 0) },
		checks: []check{samplesBetween(5*ms, 990*ms), samplesRead([6]int64{1999939, -2000000, 0, 156902, -156906, 0}, 0)},
	},
	"a bus held at power-up": {
		length: second,
		write:  mishap(0, "hold", 9),
		checks: []check{samplesBetween(5*ms, 990*ms), samplesRead(steadyMotion, 0), helloSays("imu", "ok")},
		flaws: map[string]flaw{
			"no clocking": {"clocks < 20", "clocks < 0"},
			"no stop":     {"setBusLine(kSdaPin, HIGH);", ""},
		},
	},
	"a bus that sticks later": {
		length: 2 * second,
		write:  mishap(300*ms, "hold", 5),
		checks: []check{everyPulseExact, samplesBetween(320*ms, 1990*ms), samplesRead(steadyMotion, 0)},
	},
	"a bus that is stuck for good": {
		length: 2 * second,
		write:  mishap(0, "hold", 1<<30),
		checks: []check{everyPulseExact, neverBlocks, helloSays("imu", "stuck")},
		flaws:  map[string]flaw{"Wire used regardless": {"if (freeBus())", "if (freeBus(), true)"}},
	},
	"no chip": {
		length: 2 * second,
		write:  mishap(0, "chip", 0),
		checks: []check{everyPulseExact, neverBlocks, samplesRead(steadyMotion, 0), helloSays("imu", "missing")},
	},
	"a chip that goes and returns": {
		length: 2 * second,
		write: func(s *script, length int64) {
			mishap(300*ms, "chip", 0)(s, length)
			s.add(600*ms, "chip", 1)
		},
		checks: []check{
			everyPulseExact,
			samplesBetween(655*ms, 1990*ms),
			samplesRead(steadyMotion, 0),
			helloSays("imu", "ok"),
		},
	},
	"a chip that loses its settings": {
		length: second,
		write:  mishap(300*ms, "brownout"),
		checks: []check{samplesBetween(306*ms, 990*ms), samplesRead(steadyMotion, 1)},
		flaws:  map[string]flaw{"ranges not checked": {"if (!holds(kGyroRange)) start();", ""}},
	},
}

func (sc scenario) try(t *testing.T, p program) error {
	s := &script{}
	sc.write(s, sc.length)
	s.add(sc.length, "end")
	r := p.run(t, s)
	if err := wholeLines(s, r); err != nil {
		return err
	}
	var errs []error
	for _, c := range sc.checks {
		errs = append(errs, c(s, r))
	}
	return errors.Join(errs...)
}

func TestSketch(t *testing.T) {
	b := buildBench(t, second)
	groups := map[string]map[string]scenario{"light": lightScenarios, "host": hostScenarios, "imu": imuScenarios}
	for group, scenarios := range groups {
		for name, sc := range scenarios {
			t.Run(group+"/"+name, func(t *testing.T) {
				if err := sc.try(t, b.sketch); err != nil {
					t.Fatal(err)
				}
				if testing.Short() {
					return
				}
				for flawName, f := range sc.flaws {
					if err := sc.try(t, b.link(t, filepath.Join(t.TempDir(), "flawed"), f)); err == nil {
						t.Errorf("a sketch with the flaw %q passes too", flawName)
					} else {
						t.Logf("with the flaw %q: %v", flawName, err)
					}
				}
			})
		}
	}
}
