// Package frame pairs a station's two sweeps into an image of the board, and
// solves it.
package frame

import (
	"math"
	"math/bits"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
	"trackd/internal/solver"
)

// MaxAge is the longest that one axis serves. With two stations the axes of one
// are 25 ms apart, and the stock firmware may skip one more sweep.
const MaxAge = 45 * time.Millisecond

// OutOfSight is how long a station goes unheard before it counts as hidden.
const OutOfSight = 2 * MaxAge

// Pairers is each station's latest light.
type Pairers = [lighthouse.MaxStations]Pairer

// Pairer keeps one station's latest sweeps. Reset must be called first.
type Pairer struct {
	Optics  lighthouse.Optics
	HitRad2 float64 // a hit's variance, as measured

	latest, previous [2]sweep // by axis
	frame            Frame
}

// sweep is a sensor.Sweep with at most one hit a diode.
type sweep struct {
	at                   time.Duration
	seen                 uint32
	hits                 [board.MaxDiodes]sensor.Hit
	roundingRad, jitterS float64
}

// Reset forgets the light so far, and describes the board and the solver.
func (p *Pairer) Reset(b *board.Board, o solver.Options) {
	none := [2]sweep{{at: timing.Never}, {at: timing.Never}}
	*p = Pairer{
		Optics: p.Optics, HitRad2: geom.Square(b.Noise.HitRad), latest: none, previous: none,
		frame: Frame{diodesM: b.DiodesM, radiusM: b.RadiusM(), solver: o},
	}
}

// Add takes one of the station's sweeps. Every hit must be of a diode that the board has.
func (p *Pairer) Add(s *sensor.Sweep) {
	kept := &p.latest[s.Axis]
	p.previous[s.Axis] = *kept
	kept.at, kept.seen, kept.roundingRad, kept.jitterS = s.MiddleAt(), 0, s.RoundingRad, s.JitterS
	for hits := range s.ByDiode() {
		if hit, ok := direct(hits); ok {
			kept.seen |= 1 << hit.Diode
			kept.hits[hit.Diode] = hit
		}
	}
}

// direct returns a diode's only hit, or the one that is wider than the others by
// a fifth, which noise is not. A reflection or an echo is weaker than its cause.
func direct(hits []sensor.Hit) (widest sensor.Hit, ok bool) {
	widest = hits[0]
	var next time.Duration
	for _, hit := range hits[1:] {
		next = max(next, min(hit.Width, widest.Width))
		if hit.Width > widest.Width {
			widest = hit
		}
	}
	return widest, len(hits) == 1 || 5*widest.Width > 6*next
}

// HeardAt returns the time of the latest sweep.
func (p *Pairer) HeardAt() time.Duration { return max(p.latest[0].at, p.latest[1].at) }

// AxesSince returns how many axes have been swept since that time.
func (p *Pairer) AxesSince(at time.Duration) (n int) {
	for i := range p.latest {
		if s := &p.latest[i]; s.at >= at && s.seen != 0 {
			n++
		}
	}
	return n
}

// Fill sets the hits of a sweep to the direct ones of the latest sweep of its axis.
func (p *Pairer) Fill(s *sensor.Sweep) {
	kept := &p.latest[s.Axis]
	s.At, s.Hits, s.RoundingRad, s.JitterS = kept.at, s.Hits[:0], kept.roundingRad, kept.jitterS
	for seen := kept.seen; seen != 0; seen &= seen - 1 {
		s.Hits = append(s.Hits, kept.hits[bits.TrailingZeros32(seen)])
	}
}

// Latest pairs the latest sweeps as they are. The frame is empty if either is
// older than oldest, and is valid until the next one is asked for.
func (p *Pairer) Latest(oldest time.Duration) *Frame {
	h, v := &p.latest[0], &p.latest[1]
	f := p.begin([2]time.Duration{h.at, v.at})
	if min(h.at, v.at) < oldest {
		return f
	}
	for seen := h.seen & v.seen; seen != 0; seen &= seen - 1 {
		d := bits.TrailingZeros32(seen)
		p.see(d, [2]float64{h.hits[d].AngleRad, v.hits[d].AngleRad})
	}
	return f
}

// Simultaneous is Latest with the newer axis interpolated back to the older
// one's time, for a caller that does not know the board's motion.
func (p *Pairer) Simultaneous(oldest time.Duration) *Frame {
	newer := 0
	if p.latest[1].at > p.latest[0].at {
		newer = 1
	}
	before, middle, after := &p.previous[newer], &p.latest[1-newer], &p.latest[newer]
	f := p.begin([2]time.Duration{middle.at, middle.at})
	if before.at < oldest || before.at > middle.at || before.at == after.at {
		return f
	}
	k := float64(middle.at-before.at) / float64(after.at-before.at)
	for seen := before.seen & middle.seen & after.seen; seen != 0; seen &= seen - 1 {
		d := bits.TrailingZeros32(seen)
		var anglesRad [2]float64
		anglesRad[newer], anglesRad[1-newer] = (1-k)*before.hits[d].AngleRad+k*after.hits[d].AngleRad, middle.hits[d].AngleRad
		p.see(d, anglesRad)
	}
	return f
}

func (p *Pairer) begin(at [2]time.Duration) *Frame {
	f := &p.frame
	f.Sightings, f.optics, f.At = f.storage[:0], &p.Optics, at
	f.Sigma = math.Sqrt(p.HitRad2) + p.latest[0].roundingRad
	return f
}

func (p *Pairer) see(diode int, anglesRad [2]float64) {
	p.frame.anglesRad[len(p.frame.Sightings)] = anglesRad
	x, y := p.Optics.Normalize(anglesRad)
	seen := solver.Sighting{PointM: p.frame.diodesM[diode], Coords: [2]float64{x, y}}
	p.frame.Sightings = append(p.frame.Sightings, seen)
}
