package adjust

import (
	"slices"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/offline/adjust/skyline"
	"trackd/internal/offline/adjust/spline"
)

// problem is the least-squares problem of one recording.
//
// Its unknowns are numbered in order of time, with the constants last. Each
// measurement touches four neighbouring controls, two neighbouring biases and
// some constants, so the normal equations have a narrow skyline.
type problem struct {
	noise    board.Noise
	has      [sensors]bool
	board    boardModel
	stations [lighthouse.MaxStations]stationModel
	segments []*segment

	hitRad, sweepRad float64 // the light's noise, as the residuals show it

	free    []*parameter // the constants being estimated
	hessian *skyline.Matrix
	step    []float64
	factor  factor
	light   lightScratch
}

// newProblem starts from what tracking found. The caller then fixes the world.
func newProblem(o *observations) (*problem, error) {
	segments, err := split(o)
	p := &problem{noise: o.board.Noise, segments: segments, hitRad: o.board.Noise.HitRad, sweepRad: o.board.Noise.SweepRad}
	for _, g := range p.segments {
		for kind, readings := range g.readings {
			p.has[kind] = p.has[kind] || len(readings) > 0
		}
	}
	p.board = newBoardModel(&o.board, p.has)
	for i := range o.stations {
		p.stations[i] = newStationModel(&o.stations[i])
	}
	return p, err
}

// freeRipples is for smoothing only. No calibration stores a ripple, so it does
// better to let the terms that it does store take up what they can.
func (p *problem) freeRipples(sigmaRad float64) {
	for i := range p.stations {
		if m := &p.stations[i]; m.used {
			for _, x := range m.rippleParameters() {
				x.sigma = sigmaRad
			}
		}
	}
}

func (p *problem) parameters() []*parameter {
	all := p.board.parameters()
	for i := range p.stations {
		m := &p.stations[i]
		all = slices.Concat(all, m.poseParameters(), m.opticsParameters(), m.rippleParameters())
	}
	return all
}

// number gives each unknown its column, and shapes the normal equations to suit.
func (p *problem) number() {
	var first []int // for each column, the lowest that shares a measurement with it
	take := func(lowest int) int {
		column := len(first)
		for range poseColumns {
			first = append(first, min(lowest, column))
		}
		return column
	}
	for _, g := range p.segments {
		g.number(len(first), take)
	}
	p.free = nil
	for _, x := range p.parameters() {
		x.column = held
		if x.sigma > 0 {
			x.column, first, p.free = len(first), append(first, 0), append(p.free, x)
		}
	}
	p.hessian, p.step = skyline.New(first), make([]float64, len(first))
	p.refresh()
}

// move changes every unknown by k times the step.
func (p *problem) move(k float64) {
	change := func(column int) geom.Vec { return geom.VecOf(p.step[column:]).Scale(k) }
	for _, g := range p.segments {
		for i, column := range g.columns {
			g.path.Controls[i] = g.path.Controls[i].Nudge(change(column), change(column+turnColumn))
		}
		for i := range g.biases {
			b := &g.biases[i]
			b.gyro, b.accel = b.gyro.Add(change(b.column)), b.accel.Add(change(b.column+accelBiasColumn))
		}
	}
	for _, x := range p.free {
		x.value += k * p.step[x.column]
	}
	p.refresh()
}

func (p *problem) refresh() {
	for i := range p.stations {
		p.stations[i].refresh()
	}
}

// visit calls use with every term of the cost, with Jacobians if linearize is set.
func (p *problem) visit(linearize bool, use func(*factor)) {
	f := &p.factor
	f.linearize = linearize
	for _, g := range p.segments {
		for i := range g.sweeps {
			p.sweepFactor(g, &g.sweeps[i])
			use(f)
		}
		for kind, readings := range g.readings {
			for i := range readings {
				p.readingFactor(g, imuSensor(kind), &readings[i])
				use(f)
			}
		}
		p.visitBiases(g, use)
		for i := range len(g.path.Controls) - spline.Order + 1 {
			for m := range g.motion {
				g.motion[m].factor(f, g, i)
				use(f)
			}
		}
	}
	for _, x := range p.free {
		f.begin(1)
		f.residuals[0] = (x.value - x.mean) / x.sigma
		f.add(x.column, 1/x.sigma)
		use(f)
	}
}
