package sim

import (
	"cmp"
	"math"
	"slices"
)

// sensors is the diodes as a board that times every pulse meets them. Light
// from all sources falls on each one, and pulses that overlap are one pulse.
type sensors struct {
	scene       *Scene
	open, ended []pulse
	darkSinceS  []float64 // of each diode
	clockS      float64   // the strobes have shone up to here
}

func newSensors(scene *Scene) *sensors {
	return &sensors{scene: scene, darkSinceS: make([]float64, len(scene.Diodes.NominalM))}
}

func (s *sensors) receive(pulses []pulse) { s.open = append(s.open, pulses...) }

// endedBy returns the pulses that no light after that second can lengthen.
// They are valid until the next call.
func (s *sensors) endedBy(endS float64) []pulse {
	const marginS = 1e-6 // Noise starts a flash a little before its slot.
	s.strobe(endS)
	s.merge()
	s.ended = s.ended[:0]
	s.open = slices.DeleteFunc(s.open, func(p pulse) bool {
		if p.endS() >= endS-marginS {
			return false
		}
		s.ended = append(s.ended, s.report(p))
		return true
	})
	return s.ended
}

func (s *sensors) strobe(endS float64) {
	for _, lamp := range s.scene.Light.Strobes {
		const phase = 0.5 // The first flash falls among the first sweep's hits.
		for n := math.Ceil(s.clockS*lamp.RateHz - phase); n < endS*lamp.RateHz-phase; n++ {
			atS := (n + phase) / lamp.RateHz
			for diode := range s.darkSinceS {
				if now := duration(atS); lamp.Span.Contains(now) && !s.scene.Light.covered(diode, now) {
					s.open = append(s.open, pulse{diode, atS, lamp.WidthTicks * tickS})
				}
			}
		}
	}
	s.clockS = endS
}

func (s *sensors) merge() {
	slices.SortFunc(s.open, func(a, b pulse) int { return cmp.Or(a.diode-b.diode, cmp.Compare(a.startS, b.startS)) })
	merged := s.open[:0]
	for _, p := range s.open {
		if last := len(merged) - 1; last >= 0 && merged[last].diode == p.diode && p.startS <= merged[last].endS() {
			merged[last].widthS = max(merged[last].widthS, p.endS()-merged[last].startS)
		} else {
			merged = append(merged, p)
		}
	}
	s.open = merged
}

// report returns the pulse, or with the polarity wrong the darkness before it.
func (s *sensors) report(p pulse) pulse {
	dark := pulse{p.diode, s.darkSinceS[p.diode], max(0, p.startS-s.darkSinceS[p.diode])}
	s.darkSinceS[p.diode] = p.endS()
	if anyContains(s.scene.Light.Inverted, duration(max(0, p.startS))) {
		return dark
	}
	return p
}
