package sim

import (
	"math"
	"slices"
	"time"

	"trackd/internal/model/geom"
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
	lit        []int // the diodes that see the current station
	shine      shine
}

// amplifier holds the timing errors of one diode's pulses.
type amplifier struct{ delayS, tail float64 }

// beacon is a station's state.
type beacon struct {
	frame   []byte       // its OOTX bits
	slot    int64        // the next, by its own clock
	lastRad [2][]float64 // of each rotor at each diode
}

func newLighting(scene *Scene, p *path) *lighting {
	l := &lighting{scene: scene, path: p, random: newRandom(scene.Seed, lightStream), builtM: scene.TrueDiodesM()}
	l.diodesM = slices.Clone(l.builtM)
	r, diodes := newRandom(scene.BoardSeed, amplifierStream), len(l.builtM)
	for range diodes {
		l.amplifiers = append(l.amplifiers, amplifier{r.normal(scene.Light.DelayTicks) * tickS, math.Abs(r.normal(scene.Light.Tail))})
	}
	for i := range scene.Stations {
		l.beacons = append(l.beacons, beacon{
			frame:   ootxFrame(infoBlock(&scene.Stations[i].Info)),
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
	state, stationFromWorld := l.path.at(s.flashS+slotS/2), station.PoseAt(now).Inverse()
	stationFromBoard := stationFromWorld.Mul(state.WorldFromBoard)
	l.placeDiodes(now)
	l.findLit(stationFromBoard, now)
	if !station.Version2 {
		frame := l.beacons[index].frame
		l.flash(frame[(slot+int64(station.FirstBit))%int64(len(frame))])
	}
	if s.sweeping {
		l.sweep(station, stationFromWorld, stationFromBoard, now)
	}
	return s
}

func (l *lighting) placeDiodes(now time.Duration) {
	copy(l.diodesM, l.builtM)
	for _, f := range l.scene.Diodes.Faults {
		if f.Span.Contains(now) {
			l.diodesM[f.Diode] = l.diodesM[f.Diode].Add(f.MoveM)
		}
	}
}

// facing returns the cosine of the angle at which a diode sees the station.
func (l *lighting) facing(stationFromBoard geom.Pose, diode int) float64 {
	normal := geom.Vec{Z: 1}
	if l.scene.Diodes.Normals != nil {
		normal = l.scene.Diodes.Normals[diode]
	}
	return -stationFromBoard.Rotation.Rotate(normal).Dot(stationFromBoard.Apply(l.diodesM[diode]).Unit())
}

func (l *lighting) findLit(stationFromBoard geom.Pose, now time.Duration) {
	l.lit = l.lit[:0]
	leastFacing, widest := math.Cos(l.scene.Light.IncidenceRad), math.Tan(fieldOfViewRad)
	for diode, boardM := range l.diodesM {
		p := stationFromBoard.Apply(boardM)
		if !l.scene.Light.covered(diode, now) && max(math.Abs(p.X), math.Abs(p.Y)) < -p.Z*widest && l.facing(stationFromBoard, diode) > leastFacing {
			l.lit = append(l.lit, diode)
		}
	}
}

func (l *Light) covered(diode int, now time.Duration) bool {
	return slices.ContainsFunc(l.Covers, func(c Cover) bool {
		return c.Span.Contains(now) && (len(c.Diodes) == 0 || slices.Contains(c.Diodes, diode))
	})
}

// flash adds the sync flash, whose width is 3000 + 500 (4 skip + 2 data + axis) ticks.
func (l *lighting) flash(data byte) {
	s, code := &l.shine, 2*int(data)+l.shine.axis
	if !s.sweeping {
		code += 4
	}
	widthS := (3000 + 500*float64(code) + l.scene.Light.FlashBiasTicks) * tickS
	for _, diode := range l.lit {
		p := pulse{diode, s.flashS + l.amplifiers[diode].delayS + l.random.normal(edgeNoiseS), widthS + l.random.normal(widthNoiseS)}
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
func (l *lighting) sweep(station *Station, stationFromWorld, stationFromBoard geom.Pose, now time.Duration) {
	s := &l.shine
	lastRad, radPerS := l.beacons[s.station].lastRad[s.axis], station.radPerS()
	crossingS := func(angleRad float64) float64 { return s.flashS + station.turnedRad(s.axis, angleRad)/radPerS }
	middleRad := station.angle(s.axis, stationFromBoard.Position)
	shiftRad, frozen, dead := l.rotorFaults(station, middleRad, now)
	if dead {
		return
	}
	nearS := crossingS(middleRad)
	state, sharedRad := l.path.at(nearS), l.random.normal(l.scene.Light.SweepRad)
	for _, diode := range l.lit {
		if !frozen || lastRad[diode] == 0 { // A diode that was never hit has no angle to keep.
			lastRad[diode] = middleRad
			for range 2 {
				worldM := state.pointAfter(l.diodesM[diode], crossingS(lastRad[diode])-nearS)
				lastRad[diode] = station.angle(s.axis, stationFromWorld.Apply(worldM))
			}
		}
		hitS := crossingS(lastRad[diode]+shiftRad) + (sharedRad+l.hitNoiseRad(diode, now))/radPerS
		l.hit(diode, hitS, l.hitWidthS(stationFromBoard, diode), now)
	}
}

// rotorFaults returns what ails the current sweep, which should find the board at middleRad.
func (l *lighting) rotorFaults(station *Station, middleRad float64, now time.Duration) (shiftRad float64, frozen, dead bool) {
	for _, f := range station.Faults {
		if f.Axis != l.shine.axis || !f.Span.Contains(now) {
			continue
		}
		switch f.Kind {
		case DeadRotor:
			dead = true
		case FrozenRotor:
			frozen = true
		case TogglingRotor:
			shiftRad += f.Rad * float64(l.random.IntN(2))
		case StrayRotor:
			shiftRad += f.Rad - middleRad
		}
	}
	return shiftRad, frozen, dead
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
func (l *lighting) hitWidthS(stationFromBoard geom.Pose, diode int) float64 {
	return 545 * tickS * (0.4 + 0.6*l.facing(stationFromBoard, diode)) / stationFromBoard.Apply(l.diodesM[diode]).Norm()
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
	l.shine.hits = append(l.shine.hits, pulse{diode, centreS - widthS/2 + a.delayS, widthS * (1 + a.tail)})
}
