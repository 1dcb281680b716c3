package sim

import (
	"math"
	"slices"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

const (
	tickS = 1 / 48e6
	// slotS is the time from flash to flash. No two clocks agree: these
	// stations run 20 ppm slow of the board.
	slotS          = 400008 * tickS
	followerLagS   = 20000 * tickS
	rotorRadPerS   = 2 * math.Pi * 60
	fieldOfViewRad = 60 * geom.Degree // to either side
	edgeNoiseS     = 2 * tickS
	widthNoiseS    = 40 * tickS
)

// pulse is light on one diode. Its times are seconds of the run.
type pulse struct {
	diode          int
	startS, widthS float64
}

func (p pulse) centreS() float64 { return p.startS + p.widthS/2 }

func (p pulse) endS() float64 { return p.startS + p.widthS }

// shine is what one station does to the board in one slot.
type shine struct {
	station  int // index in the scene
	flashS   float64
	axis     int
	sweeping bool
	flashes  []pulse
	hits     []pulse
}

// lighting turns the board's motion into pulses.
type lighting struct {
	scene      *Scene
	path       *path
	random     random
	builtM     []geom.Vec // the diodes as they were soldered
	diodesM    []geom.Vec // and as they are now
	amplifiers []amplifier
	beacons    []beacon
	paired     bool
	view       view
	lit        []sighting // the diodes that see the current station in that view
	shine      shine
}

// view is one way from a station to the board: straight, or by a mirror.
type view struct {
	stationFromWorld, worldFromBoard geom.Pose
	mirror                           *Mirror
}

// place returns where the station sees a point of the world.
func (v *view) place(worldM geom.Vec) geom.Vec {
	if m := v.mirror; m != nil {
		worldM = worldM.Sub(m.Normal.Scale(2 * m.heightM(worldM)))
	}
	return v.stationFromWorld.Apply(worldM)
}

// open reports whether light can reach a point this way.
func (v *view) open(worldM geom.Vec) bool {
	m := v.mirror
	return m == nil || m.heightM(worldM) > 0 && m.heightM(v.stationFromWorld.Inverse().Position) > 0
}

func (m *Mirror) heightM(worldM geom.Vec) float64 { return worldM.Sub(m.PointM).Dot(m.Normal) }

// sighting is a diode as a station sees it.
type sighting struct {
	diode          int
	facing, rangeM float64 // facing is the cosine of the angle at which the light falls
}

// amplifier holds the timing errors of one diode's pulses.
type amplifier struct{ delayS, tail float64 }

// beacon is a station's state.
type beacon struct {
	frame   []lighthouse.Bit // its OOTX bits
	slot    int64            // the next, by its own clock
	lastRad [2][]float64     // of each rotor at each diode
}

func newLighting(scene *Scene, p *path) *lighting {
	l := &lighting{scene: scene, path: p, random: newRandom(scene.Seed, lightStream), builtM: scene.TrueDiodesM()}
	l.diodesM = slices.Clone(l.builtM)
	r, diodes := newRandom(scene.BoardSeed, amplifierStream), len(l.builtM)
	for range diodes {
		delayS := r.normal(scene.Light.DelayTicks) * tickS
		l.amplifiers = append(l.amplifiers, amplifier{delayS, math.Abs(r.normal(scene.Light.Tail))})
	}
	for i := range scene.Stations {
		l.beacons = append(l.beacons, beacon{
			frame:   lighthouse.Frame(infoBlock(&scene.Stations[i].Info)),
			lastRad: [2][]float64{make([]float64, diodes), make([]float64, diodes)},
		})
		l.paired = l.paired || scene.Stations[i].Follower
	}
	return l
}

// next returns a station's light in its next slot, if that starts before that
// second. It is valid until the next call.
func (l *lighting) next(index int, beforeS float64) (*shine, bool) {
	b := &l.beacons[index]
	if l.scene.Stations[index].flashS(b.slot) >= beforeS {
		return nil, false
	}
	b.slot++
	return l.during(b.slot-1, index), true
}

func (l *lighting) during(slot int64, index int) *shine {
	station, s := &l.scene.Stations[index], &l.shine
	*s = shine{station: index, flashS: station.flashS(slot), axis: int(slot % 2), flashes: s.flashes[:0], hits: s.hits[:0]}
	s.sweeping = !l.paired || station.Foreign || station.Version2 || (slot%4 >= 2) == station.Follower
	now := duration(s.flashS)
	if anyContains(station.Hidden, now) {
		return s
	}
	l.placeDiodes(now)
	l.view = view{station.PoseAt(now).Inverse(), l.path.at(s.flashS + slotS/2).WorldFromBoard, nil}
	if !anyContains(station.Shaded, now) {
		l.shineOn(station, slot, now)
	}
	for i := range l.scene.Light.Mirrors {
		l.view.mirror = &l.scene.Light.Mirrors[i]
		if l.view.mirror.Span.Contains(now) {
			l.shineOn(station, slot, now)
		}
	}
	return s
}

// shineOn adds the light that comes by the current view.
func (l *lighting) shineOn(station *Station, slot int64, now time.Duration) {
	l.findLit(now)
	if !station.Version2 {
		frame := l.beacons[l.shine.station].frame
		l.flash(frame[(slot+int64(station.FirstBit))%int64(len(frame))])
	}
	if l.shine.sweeping {
		l.sweep(station, now)
	}
}

func (l *lighting) placeDiodes(now time.Duration) {
	copy(l.diodesM, l.builtM)
	for _, f := range l.scene.Diodes.Faults {
		if f.Span.Contains(now) {
			l.diodesM[f.Diode] = l.diodesM[f.Diode].Add(f.MoveM)
		}
	}
}

func (l *lighting) findLit(now time.Duration) {
	l.lit = l.lit[:0]
	v, leastFacing, widest := &l.view, math.Cos(l.scene.Light.IncidenceRad), math.Tan(fieldOfViewRad)
	for diode, boardM := range l.diodesM {
		worldM := v.worldFromBoard.Apply(boardM)
		p := v.place(worldM)
		normal := v.place(worldM.Add(v.worldFromBoard.Rotation.Rotate(l.scene.Diodes.normal(diode)))).Sub(p)
		seen := sighting{diode, -normal.Dot(p.Unit()), p.Norm()}
		inField := max(math.Abs(p.X), math.Abs(p.Y)) < -p.Z*widest
		if inField && seen.facing > leastFacing && v.open(worldM) && !l.scene.Light.covered(diode, now) {
			l.lit = append(l.lit, seen)
		}
	}
}

func (l *Light) covered(diode int, now time.Duration) bool {
	return slices.ContainsFunc(l.Covers, func(c Cover) bool {
		return c.Span.Contains(now) && (len(c.Diodes) == 0 || slices.Contains(c.Diodes, diode))
	})
}

// flash adds the sync flash, whose width is 3000 + 500 (4 skip + 2 data + axis) ticks.
func (l *lighting) flash(data lighthouse.Bit) {
	s, code := &l.shine, 2*int(data-lighthouse.Bit0)+l.shine.axis
	if !s.sweeping {
		code += 4
	}
	widthS := (3000 + 500*float64(code) + l.scene.Light.FlashBiasTicks) * tickS
	for _, seen := range l.lit {
		startS := s.flashS + l.amplifiers[seen.diode].delayS + l.random.normal(edgeNoiseS)
		p := pulse{l.scene.Diodes.wire(seen.diode), startS, widthS + l.random.normal(widthNoiseS)}
		if l.random.chance(l.scene.Light.WeakFlashes) {
			lateS := l.random.between(100, 900) * tickS
			p.startS, p.widthS = p.startS+lateS, p.widthS-lateS
		}
		s.flashes = append(s.flashes, p)
	}
}

// sweep adds the hits. A diode is hit when the rotor reaches the place where
// the diode is at that moment. The rotor is a thousand times faster than the
// board, so two rounds of "where is it when the rotor gets there" are exact.
func (l *lighting) sweep(station *Station, now time.Duration) {
	s := &l.shine
	lastRad, radPerS := l.beacons[s.station].lastRad[s.axis], station.radPerS()
	crossingS := func(angleRad float64) float64 { return s.flashS + station.turnedRad(s.axis, angleRad)/radPerS }
	middleRad := station.angle(s.axis, l.view.place(l.view.worldFromBoard.Position))
	shiftRad, frozen, dead := l.rotorFaults(middleRad, now)
	if dead {
		return
	}
	nearS := crossingS(middleRad)
	state, sharedRad := l.path.at(nearS), l.random.normal(l.scene.Light.SweepRad)
	for _, seen := range l.lit {
		diode := seen.diode
		if !frozen || lastRad[diode] == 0 { // A diode that was never hit has no angle to keep.
			lastRad[diode] = middleRad
			for range 2 {
				worldM := state.pointAfter(l.diodesM[diode], crossingS(lastRad[diode])-nearS)
				lastRad[diode] = station.angle(s.axis, l.view.place(worldM))
			}
		}
		hitS := crossingS(lastRad[diode]+shiftRad) + (sharedRad+l.hitNoiseRad(diode, now))/radPerS
		l.hit(diode, hitS, l.hitWidthS(seen), now)
	}
}

// rotorFaults returns what ails the current sweep, which should find the board at middleRad.
func (l *lighting) rotorFaults(middleRad float64, now time.Duration) (shiftRad float64, frozen, dead bool) {
	for _, f := range l.scene.Stations[l.shine.station].Faults {
		if f.Axis != l.shine.axis || !f.Span.Contains(now) {
			continue
		}
		switch f.Kind {
		case DeadRotor:
			dead = true
		case FrozenRotor:
			frozen = true
		case TogglingRotor:
			shiftRad += f.Rad * float64(l.toss(f.Dwell, now-f.Span.From))
		case StrayRotor:
			shiftRad += f.Rad - middleRad
		}
	}
	return shiftRad, frozen, dead
}

// toss returns 0 or 1 at random. With a dwell it starts with 1, and keeps each value for that long.
func (l *lighting) toss(dwell, elapsed time.Duration) int {
	switch {
	case dwell == 0:
		return l.random.IntN(2)
	case elapsed < dwell:
		return 1
	default:
		return newRandom(l.scene.Seed+uint64(elapsed/dwell)<<32, tossStream).IntN(2)
	}
}

func (l *lighting) hitNoiseRad(diode int, now time.Duration) float64 {
	sigmaRad := l.scene.Light.HitRad
	for _, f := range l.scene.Diodes.Faults {
		if f.Diode == diode && f.Span.Contains(now) {
			sigmaRad = math.Hypot(sigmaRad, f.NoiseRad)
		}
	}
	return l.random.normal(sigmaRad)
}

// hitWidthS is the time the beam takes to cross a diode: 545 ticks at a metre, face on.
func (l *lighting) hitWidthS(seen sighting) float64 {
	widthS := 545 * tickS * (0.4 + 0.6*seen.facing) / seen.rangeM
	if m := l.view.mirror; m != nil {
		widthS *= m.Width
	}
	return widthS
}

// hit adds a true hit and whatever reflections come with it.
func (l *lighting) hit(diode int, centreS, widthS float64, now time.Duration) {
	direct := true
	for _, g := range l.scene.Light.Ghosts {
		if g.Diode == diode && g.Span.Contains(now) {
			l.addHit(diode, centreS+g.OffsetTicks*tickS, 0.8*widthS)
			direct = direct && !g.Alone.Contains(now)
		}
	}
	if direct {
		l.addHit(diode, centreS, widthS)
	}
	if anyContains(l.scene.Light.Echoes, now) {
		const gapS = 50e-6
		echoS := l.random.between(100, 140) * tickS
		l.addHit(diode, centreS+gapS+(widthS+echoS)/2, echoS)
	}
	if l.random.chance(l.scene.Light.Reflections) {
		offsetTicks := math.Copysign(l.random.between(1000, 60000), l.random.normal(1))
		l.addHit(diode, centreS+offsetTicks*tickS, l.random.between(100, 400)*tickS)
	}
}

func (l *lighting) addHit(diode int, centreS, widthS float64) {
	a := l.amplifiers[diode]
	hit := pulse{l.scene.Diodes.wire(diode), centreS - widthS/2 + a.delayS, widthS * (1 + a.tail)}
	l.shine.hits = append(l.shine.hits, hit)
}
