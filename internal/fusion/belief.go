package fusion

import (
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
	"trackd/internal/solver"
)

// Every model's error state starts with these, three numbers each and in the
// map frame. A pose error is a move and a turn, as in geom.Pose.Nudge.
const (
	iMove     = 0
	iTurn     = 3
	iVelocity = 6
)

// Every model's error state ends with one such block for each station.
const (
	iStationMove = 0
	iStationTurn = 3
	iStationGain = 6 // two, one for each axis
	iStationSkew = 8 // two
	stationSize  = 10
	lensSize     = stationSize - iStationGain
)

// The offsets of up to this many diodes are estimated. More diodes than that
// average their errors out.
const maxDiodeOffsets = 8

// A model is one Gaussian over the board's motion. The code that applies light
// sees the inertial and the kinematic models only through this.
type model interface {
	state() *belief
	// motion returns the board's motion at about the belief's time.
	motion() motion
	// poseRow adds byMove · (the board's move) + byTurn · (its turn) to r, as a
	// function of the error state, for the pose aheadS after motion's.
	poseRow(r *kalman.Row, byMove, byTurn geom.Vec, aheadS float64)
	// correct moves an estimated error into the nominal state.
	correct(delta []float64)

	// level returns a rotation from a level frame to the map, if it senses gravity.
	level() (mapFromLevel geom.Quat, ok bool)
	// tiltRow adds byTurn · (the level frame's turn, in the map frame) to r.
	tiltRow(r *kalman.Row, byTurn geom.Vec)

	// putAt and turnTo set the board down somewhere else. The new rotation has
	// an independent error of seedRad. Gravity turns with the board, whose own
	// sense of it is taken to be good to tiltRad.
	putAt(positionM, velocity geom.Vec)
	turnTo(mapFromBoard geom.Quat, tiltRad float64)
}

// motion is the board's pose and its derivatives, in the map frame.
type motion struct {
	at                     time.Duration
	pose                   geom.Pose
	velocity, angular, acc geom.Vec
}

func (m *motion) poseAt(at time.Duration) geom.Pose {
	dt := seconds(at - m.at)
	return m.pose.Nudge(m.velocity.Add(m.acc.Scale(dt/2)).Scale(dt), m.angular.Scale(dt))
}

// landmark is a station in the map.
type landmark struct {
	placed bool
	anchor bool // it defines the map, so its pose has no error
	pose   geom.Pose
	// Until its factory terms are known, a station's error is taken as linear
	// in its own angle a and the other axis's angle o: gain a + skew o.
	freeLens   bool
	gain, skew [2]float64
}

// lens returns that error for point p in the station's frame, its gradient by
// p, and the normalized coordinates that stand for a and o.
func (l *landmark) lens(axis int, p geom.Vec) (shiftRad float64, grad geom.Vec, coords [2]float64) {
	coords = solver.Project(p)
	var k [2]float64
	k[axis], k[1-axis] = l.gain[axis], l.skew[axis]
	shiftRad = k[0]*coords[0] + k[1]*coords[1]
	return shiftRad, geom.Vec{X: k[0], Y: k[1], Z: shiftRad}.Scale(-1 / p.Z), coords
}

// belief is the part of the state that all models have.
type belief struct {
	cov          kalman.Covariance
	landmarks    [decode.MaxStations]landmark
	firstStation int // index of the first station's block
	diodeOffsets [maxDiodeOffsets]geom.Vec
	diodeCount   int // of offsets in the state, just before the stations

	asleep bool
	aside  kalman.Covariance // the rest of cov, while asleep
}

func (b *belief) state() *belief { return b }

// copyFrom makes a copy that is awake.
func (b *belief) copyFrom(other *belief) {
	b.cov.CopyFrom(&other.cov)
	if b.asleep = other.asleep; b.asleep {
		b.aside.CopyFrom(&other.aside)
		b.wake()
	}
	b.landmarks, b.firstStation = other.landmarks, other.firstStation
	b.diodeOffsets, b.diodeCount = other.diodeOffsets, other.diodeCount
}

// clear leaves own states of the model and offsets for that many diodes, all
// known exactly, and no station.
func (b *belief) clear(own, diodes int) {
	b.landmarks, b.diodeOffsets = [decode.MaxStations]landmark{}, [maxDiodeOffsets]geom.Vec{}
	b.diodeCount, b.firstStation, b.asleep = diodes, own+3*diodes, false
	b.cov.Resize(0)
	b.cov.Resize(b.firstStation)
}

// mapped reports whether the map has a station yet.
func (b *belief) mapped() bool { return b.anchor() >= 0 }

// anchor returns the index of the station that defines the map, or -1.
func (b *belief) anchor() int {
	for i := range b.landmarks {
		if b.landmarks[i].anchor {
			return i
		}
	}
	return -1
}

func (b *belief) stationBlock(index int) int { return b.firstStation + index*stationSize }
func (b *belief) diodeBlock(diode int) int   { return b.firstStation - 3*(b.diodeCount-diode) }

// uncertain reports whether the station has any error states in use.
func (l *landmark) uncertain() bool { return l.placed && (!l.anchor || l.freeLens) }

// setStation replaces a station by an independent one. The state is as short
// as the stations allow, since an update costs the square of its length.
func (b *belief) setStation(index int, l landmark, sigmaM, sigmaRad float64) {
	b.wake()
	b.landmarks[index] = l
	first := b.stationBlock(index)
	b.cov.Resize(b.stationBlock(decode.MaxStations))
	b.cov.Forget(first, stationSize, 0)
	if l.placed && !l.anchor {
		b.cov.Forget(first+iStationMove, 3, sigmaM)
		b.cov.Forget(first+iStationTurn, 3, sigmaRad)
	}
	if l.freeLens {
		b.cov.Forget(first+iStationGain, lensSize, lensSigma)
	}
	if l.freeLens && l.anchor {
		// Equal gains only scale the map and opposite skews only roll it. Left
		// free, they would wander, and take the board with them.
		b.cov.Add(first+iStationGain, first+iStationGain+1, -0.999*square(lensSigma))
		b.cov.Add(first+iStationSkew, first+iStationSkew+1, 0.999*square(lensSigma))
	}
	b.trim()
}

func (b *belief) trim() {
	used := decode.MaxStations
	for used > 0 && !b.landmarks[used-1].uncertain() {
		used--
	}
	b.cov.Resize(b.stationBlock(used))
}

// stationVariance returns the summed variances of a station's position and rotation.
func (b *belief) stationVariance(index int) (m2, rad2 float64) {
	if !b.landmarks[index].uncertain() {
		return 0, 0
	}
	first := b.stationBlock(index)
	c := &b.cov
	if b.asleep {
		c = &b.aside
	}
	return c.Trace(first+iStationMove, 3), c.Trace(first+iStationTurn, 3)
}

func (b *belief) correct(delta []float64) {
	for d := range b.diodeCount {
		b.diodeOffsets[d] = b.diodeOffsets[d].Add(geom.VecOf(delta[b.diodeBlock(d):]))
	}
	for i := range b.landmarks {
		l := &b.landmarks[i]
		if !l.uncertain() {
			continue
		}
		d := delta[b.stationBlock(i):]
		if !l.anchor {
			l.pose = l.pose.Nudge(geom.VecOf(d[iStationMove:]), geom.VecOf(d[iStationTurn:]))
		}
		for axis := range l.gain {
			l.gain[axis] += d[iStationGain+axis]
			l.skew[axis] += d[iStationSkew+axis]
		}
	}
}

// stationsMinus writes the correction that would turn other's stations into b's.
func (b *belief) stationsMinus(other *belief, delta []float64) {
	clear(delta[b.firstStation:])
	for i := range b.landmarks {
		l, o := &b.landmarks[i], &other.landmarks[i]
		if !l.uncertain() {
			continue
		}
		d := delta[b.stationBlock(i):]
		put(d[iStationMove:], l.pose.Position.Sub(o.pose.Position))
		put(d[iStationTurn:], l.pose.Rotation.Minus(o.pose.Rotation))
		for axis := range l.gain {
			d[iStationGain+axis], d[iStationSkew+axis] = l.gain[axis]-o.gain[axis], l.skew[axis]-o.skew[axis]
		}
	}
}

// addCreep keeps the stations' estimates from freezing over a long run.
func (b *belief) addCreep(dt float64) {
	for i, l := range b.landmarks {
		if l.placed && !l.anchor && !b.asleep {
			b.cov.Widen(b.stationBlock(i)+iStationMove, 3, square(stationCreepM)*dt)
			b.cov.Widen(b.stationBlock(i)+iStationTurn, 3, square(stationCreepRad)*dt)
		}
	}
}
