package adjust

import (
	"trackd/internal/decode"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
)

// observations is what a causal pass measured and estimated during one epoch:
// a time in which no station was bumped or swapped. Most recordings have one.
type observations struct {
	board     board.Board
	stations  [lighthouse.MaxStations]station
	sweeps    []sweep // these three are in order of time
	readings  [sensors][]reading
	estimates []nav.Estimate
	restarts  []int // the index of the first estimate after each
	later     bool  // an epoch came before, so a survey or calibration is out of date
}

// station is one base station.
type station struct {
	heard   decode.Station
	tracked inspect.Station
	sweeps  int
}

// sweep is one pass of one rotor.
type sweep struct {
	atS           float64 // the mean of its hits' times
	station, axis int
	hits          []hit // ordered by diode

	roundingRad, jitterS float64
	weight               float64 // the inverse variance of the error that its hits share
}

type hit struct {
	atS      float64
	diode    int
	angleRad float64
	weight   float64 // the inverse variance of its own error; zero for a reflection
}

// imuSensor is a source of inertial readings.
type imuSensor int

const (
	gyro     imuSensor = iota
	accel              // specific force
	attitude           // the rate at which the stock firmware's own orientation turns
	sensors
)

// reading is a sensor's mean over a short time, in the IMU's axes.
type reading struct {
	atS, spanS float64
	value      geom.Vec
	up         geom.Vec // for an attitude, where that has up
	sigma      float64
}

func (s sweep) time() float64   { return s.atS }
func (r reading) time() float64 { return r.atS }
