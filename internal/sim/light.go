package sim

import (
	"math"
	"slices"
	"time"

	"trackd/internal/geom"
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
	scene   *Scene
	path    *path
	random  random
	diodesM []geom.Vec
	frames  [][]byte // each station's OOTX bits
	paired  bool
	lit     []int // the diodes that see the current station
	shine   shine
}

func newLighting(scene *Scene, p *path) *lighting {
	l := &lighting{scene: scene, path: p, random: newRandom(scene.Seed, lightStream), diodesM: scene.TrueDiodesM()}
	for i := range scene.Stations {
		l.frames = append(l.frames, ootxFrame(infoBlock(&scene.Stations[i].Info)))
		l.paired = l.paired || scene.Stations[i].Follower
	}
	return l
}

// during returns a station's light in one slot, valid until the next call.
func (l *lighting) during(slot int64, index int) *shine {
	station, s := &l.scene.Stations[index], &l.shine
	*s = shine{station: index, flashS: float64(slot) * slotS, axis: int(slot % 2), flashes: s.flashes[:0], hits: s.hits[:0]}
	s.sweeping = !l.paired || (slot%4 >= 2) == station.Follower
	if station.Follower {
		s.flashS += followerLagS
	}
	now := duration(s.flashS)
	if anyContains(station.Hidden, now) {
		return s
	}
	state, stationFromWorld := l.path.at(s.flashS+slotS/2), station.PoseAt(now).Inverse()
	stationFromBoard := stationFromWorld.Mul(state.WorldFromBoard)
	l.findLit(stationFromBoard, now)
	if station.Version2 {
		l.sweepVersion2(stationFromBoard)
		return s
	}
	frame := l.frames[index]
	l.flash(frame[(slot+int64(station.FirstBit))%int64(len(frame))])
	if s.sweeping {
		l.sweep(station, stationFromWorld, stationFromBoard, now)
	}
	return s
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
		covered := slices.ContainsFunc(l.scene.Light.Covers, func(c Cover) bool {
			return c.Span.Contains(now) && (len(c.Diodes) == 0 || slices.Contains(c.Diodes, diode))
		})
		if !covered && max(math.Abs(p.X), math.Abs(p.Y)) < -p.Z*widest && l.facing(stationFromBoard, diode) > leastFacing {
			l.lit = append(l.lit, diode)
		}
	}
}

// flash adds the sync flash, whose width is 3000 + 500 (4 skip + 2 data + axis) ticks.
func (l *lighting) flash(data byte) {
	s, code := &l.shine, 2*int(data)+l.shine.axis
	if !s.sweeping {
		code += 4
	}
	widthS := (3000 + 500*float64(code) + l.scene.Light.FlashBiasTicks) * tickS
	for _, diode := range l.lit {
		p := pulse{diode, s.flashS + l.random.normal(edgeNoiseS), widthS + l.random.normal(widthNoiseS)}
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
	crossingS := func(stationM geom.Vec) float64 {
		angle, _ := station.Optics.Angle(s.axis, stationM)
		return s.flashS + (math.Pi/2+float64(2*s.axis-1)*angle)/rotorRadPerS
	}
	nearS := crossingS(stationFromBoard.Position)
	state, sharedRad := l.path.at(nearS), l.random.normal(l.scene.Light.SweepRad)
	for _, diode := range l.lit {
		hitS := nearS
		for range 2 {
			hitS = crossingS(stationFromWorld.Apply(state.pointAfter(l.diodesM[diode], hitS-nearS)))
		}
		hitS += (sharedRad + l.random.normal(l.scene.Light.HitRad)) / rotorRadPerS
		l.hit(diode, hitS, l.hitWidthS(stationFromBoard, diode), now)
	}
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
	if l.random.chance(l.scene.Light.Reflections) {
		offsetTicks := math.Copysign(l.random.between(1000, 60000), l.random.normal(1))
		l.addHit(diode, centreS+offsetTicks*tickS, l.random.between(100, 400)*tickS)
	}
}

func (l *lighting) addHit(diode int, centreS, widthS float64) {
	l.shine.hits = append(l.shine.hits, pulse{diode, centreS - widthS/2, widthS})
}

// sweepVersion2 adds the hits of one rotor that turns 50 times a second and
// carries two planes, a third of a turn apart and leaning 30 degrees either way.
func (l *lighting) sweepVersion2(stationFromBoard geom.Pose) {
	const turnS = 959000 * tickS
	fromS := l.shine.flashS
	for _, diode := range l.lit {
		p := stationFromBoard.Apply(l.diodesM[diode])
		lean := math.Asin(max(-1, min(math.Tan(30*geom.Degree)*p.Y/math.Hypot(p.X, p.Z), 1)))
		for _, plane := range [2]float64{2*math.Pi/3 + lean, 4*math.Pi/3 - lean} {
			phaseS := (plane - math.Atan2(p.X, -p.Z)) / (2 * math.Pi) * turnS
			if atS := phaseS + turnS*math.Ceil((fromS-phaseS)/turnS); atS < fromS+slotS {
				l.addHit(diode, atS, l.hitWidthS(stationFromBoard, diode))
			}
		}
	}
}
