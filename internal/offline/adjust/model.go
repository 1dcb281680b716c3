package adjust

import (
	"slices"

	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
)

// model is all that is unknown of one recording: the board, the stations and the
// path, whose segments also hold what was measured along them.
type model struct {
	noise    board.Noise
	has      [sensors]bool
	board    boardModel
	stations [lighthouse.MaxStations]stationModel
	segments []*segment
}

// newModel starts from what tracking found. The caller then fixes the world.
func newModel(o *observations) (*model, error) {
	segments, err := split(o)
	m := &model{noise: o.board.Noise, segments: segments}
	for _, g := range m.segments {
		for kind, readings := range g.readings {
			m.has[kind] = m.has[kind] || len(readings) > 0
		}
	}
	m.board = newBoardModel(&o.board, m.has)
	for i := range o.stations {
		m.stations[i] = newStationModel(&o.stations[i])
	}
	return m, err
}

// freeRipples is for smoothing only. No calibration stores a ripple, so it does
// better to let the terms that it does store take up what they can.
func (m *model) freeRipples(sigmaRad float64) {
	for i := range m.stations {
		if station := &m.stations[i]; station.used {
			for _, x := range station.rippleParameters() {
				x.sigma = sigmaRad
			}
		}
	}
}

// believeIMUAxes is for smoothing only. No measurement shows a turn of the diodes and the IMU
// together, so their priors alone give the board its axes. They must be those that tracking used.
func (m *model) believeIMUAxes() {
	for i := range m.board.imuAxes.turn {
		x := &m.board.imuAxes.turn[i]
		x.sigma = min(x.sigma, m.noise.IMUAxesRad)
	}
}

func (m *model) parameters() []*parameter {
	all := m.board.parameters()
	for i := range m.stations {
		station := &m.stations[i]
		all = slices.Concat(all, station.poseParameters(), station.opticsParameters(), station.rippleParameters())
	}
	return all
}

func (m *model) refresh() {
	for i := range m.stations {
		m.stations[i].refresh()
	}
}
