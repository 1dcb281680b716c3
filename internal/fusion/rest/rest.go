// Package rest tells when a board is at rest, and averages what it measures there.
//
// Rest is a χ² test. Each sensor's recent average is compared with its average
// since the board last moved, in units of that sensor's own noise, so neither a
// bias nor a humming desk matters. The IMU cannot tell rest from a steady roll,
// and the light cannot see a small turn of a board that faces it, so both vote.
package rest

import (
	"math"
	"slices"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// Tuning sets the test's power.
type Tuning struct {
	// The recent average is over ShortS. The IMU's other is over InertialS at
	// most, which lets it warm up.
	ShortS, InertialS float64
	// A test with n degrees of freedom fails when √χ² passes √n by this.
	Deviations float64
	// Every test must have passed for this long.
	Delay time.Duration
	// The IMU's noise is measured over NoiseS. Beyond these densities it is
	// motion, since a test against more would have no power.
	NoiseS, MaxGyroDensity, MaxAccelDensity float64
	// What no averaging removes: a rotor's wander, and the rounding of an attitude.
	WanderRad, AttitudeRad float64
}

// DefaultTuning gives about one false alarm an hour, each of which costs Delay.
func DefaultTuning() Tuning {
	return Tuning{
		ShortS: 0.04, InertialS: 1, Deviations: 4.5, Delay: 300 * time.Millisecond,
		NoiseS: 0.25, MaxGyroDensity: 1e-3, MaxAccelDensity: 0.015, WanderRad: 5e-5, AttitudeRad: 8e-4,
	}
}

// What a sensor has shown stands for this long.
const witnessLife = 100 * time.Millisecond

// fails is the test.
func (t *Tuning) fails(chi2 float64, freedom int) bool {
	return !(chi2 < geom.Square(math.Sqrt(float64(freedom))+t.Deviations))
}

// Detector follows one board. Reset must be called first.
type Detector struct {
	Tuning      Tuning
	Gyro, Accel Sensor

	noise    board.Noise
	attitude attitude
	rotors   [lighthouse.MaxStations][2]rotor

	at, imuAt, lightAt      time.Duration // of the latest measurements
	movedAt, feltAt, seenAt time.Duration // when any test, the IMU's and the light's last failed
	movedFor                time.Duration // in all, by the light, once any IMU has felt a change
	felt                    bool
	// A motion that the light showed and the IMU did not feel is taken to last until light of this time has shown none.
	rollsUntil time.Duration
}

// Reset forgets the motion so far, and sets the least noise.
func (d *Detector) Reset(noise *board.Noise) {
	const never = timing.Never
	*d = Detector{Tuning: d.Tuning, noise: *noise}
	d.at, d.imuAt, d.feltAt, d.lightAt, d.rollsUntil = never, never, never, never, never
}

// AddIMU takes one sample.
func (d *Detector) AddIMU(s sensor.IMUSample) {
	if s.At <= d.imuAt {
		return
	}
	t, dt := &d.Tuning, timing.Seconds(s.At-d.imuAt)
	d.imuAt = s.At
	if dt > t.NoiseS {
		d.Gyro.start(s.GyroRadPerS)
		d.Accel.start(s.AccelMPerS2)
		d.feltAt = s.At
		d.vote(s.At, true)
		return
	}
	steadyS := timing.Seconds(s.At - d.feltAt)
	longS := max(t.ShortS, min(steadyS, t.InertialS))
	gains := gains{timing.Gain(dt, t.ShortS), timing.Gain(dt, longS), timing.Gain(dt, t.NoiseS)}
	chi2 := d.Gyro.add(s.GyroRadPerS, dt, &gains, d.noise.GyroDensity, t.MaxGyroDensity) +
		d.Accel.add(s.AccelMPerS2, dt, &gains, d.noise.AccelDensity, t.MaxAccelDensity)
	felt := t.fails(chi2, 6)
	d.felt = d.felt || felt
	if felt {
		d.Gyro.Long, d.Accel.Long, d.feltAt, d.rollsUntil = d.Gyro.Short, d.Accel.Short, s.At, timing.Never
	}
	d.vote(s.At, felt)
}

// AddSweep takes one sweep, whose hits have those variances: each alone, and shared.
func (d *Detector) AddSweep(s *sensor.Sweep, ownVar, sharedVar float64) {
	const longestCreep = time.Second
	r := &d.rotors[s.Station][s.Axis]
	if s.Repeat {
		d.lightAt = s.At // a row that says what the last one did
	} else if r.add(&d.Tuning, s, ownVar, sharedVar) {
		// A creep that took some time to show will take as long to show again.
		if r.movedAt > d.seenAt && r.movedAt-d.feltAt > d.Tuning.Delay && r.movedAt-d.imuAt < d.Tuning.Delay {
			quiet := min(r.movedAt-max(d.seenAt, d.feltAt), longestCreep)
			d.rollsUntil = max(d.rollsUntil, r.movedAt+d.Tuning.Delay+2*quiet)
		}
		d.seenAt, d.lightAt = max(d.seenAt, r.movedAt), s.At
	}
	d.vote(s.At, r.movedAt == s.At)
}

// AddAttitude takes the stock firmware's orientation.
func (d *Detector) AddAttitude(a sensor.Attitude) { d.vote(a.At, d.attitude.add(&d.Tuning, a)) }

func (d *Detector) vote(at time.Duration, moved bool) {
	if d.at == timing.Never {
		d.at, moved = at, true
	}
	if at-d.seenAt < d.Tuning.Delay && (d.felt || at-d.imuAt > d.Tuning.Delay) {
		d.movedFor += max(at-d.at, 0)
	}
	d.at = max(d.at, at)
	if moved {
		d.movedAt = d.at
	}
}

// Resting reports whether the board is at rest.
func (d *Detector) Resting() bool {
	return d.at-d.movedAt > d.Tuning.Delay && d.at-max(d.imuAt, d.lightAt) < witnessLife && d.lightAt >= d.rollsUntil
}

// Steady reports whether the IMU feels no change.
func (d *Detector) Steady() bool { return d.imuAt-d.feltAt > d.Tuning.Delay }

// Shaken reports whether the accelerometer is about as noisy as can be measured, as it is beside motors.
func (d *Detector) Shaken() bool { return d.Accel.density2 > geom.Square(d.Tuning.MaxAccelDensity)/2 }

// MovedAt returns when any sensor last showed motion.
func (d *Detector) MovedAt() time.Duration { return d.movedAt }

// SeenMovingAt returns when any light last did.
func (d *Detector) SeenMovingAt() time.Duration { return d.seenAt }

// AxisMovedAt returns when one axis of a station last did.
func (d *Detector) AxisMovedAt(station, axis int) time.Duration {
	return d.rotors[station][axis].movedAt
}

// Lags reports whether an axis has kept its angles while the IMU and other light show motion. The board may be
// moving across it, or it may be frozen, so that it tells nothing against a filter that expects it to move.
func (d *Detector) Lags(station, axis int) bool {
	r := &d.rotors[station][axis]
	behind := timing.Seconds(d.seenAt-r.movedAt) > d.Tuning.ShortS && d.at-r.at < witnessLife
	return behind && d.at-d.feltAt <= d.Tuning.Delay
}

// Unmoved reports whether the board is at rest, and has had no time for more than a tap since Reset.
func (d *Detector) Unmoved() bool { return d.Resting() && d.movedFor < 3*d.Tuning.Delay }

// Average replaces the angles of a sweep by their means since the board came to rest, and returns
// of how many sweeps those are. Unless it has them all, it changes nothing and returns 1.
func (d *Detector) Average(s *sensor.Sweep) (count float64) {
	a := &d.rotors[s.Station][s.Axis].angles
	unknown := func(h sensor.Hit) bool { return a.known&(1<<h.Diode) == 0 }
	if !d.Resting() || slices.ContainsFunc(s.Hits, unknown) {
		return 1
	}
	count = math.Inf(1)
	for i := range s.Hits {
		h := &s.Hits[i]
		h.AngleRad, count = a.long[h.Diode], min(count, a.count[h.Diode])
	}
	return count
}
