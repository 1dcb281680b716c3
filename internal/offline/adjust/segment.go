package adjust

import (
	"cmp"
	"slices"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/adjust/spline"
)

const (
	// knotS is the time between controls. It passes motion up to about 20 Hz.
	knotS = 0.02
	// knotsPerBias is the number of spans over which a bias changes linearly.
	knotsPerBias = 64

	// The longest loss of position that one segment carries on through.
	bridgeWithIMU, bridgeWithout = 5 * time.Second, 500 * time.Millisecond
)

// The columns of a control are its move and turn, and those of a bias are the
// gyro's and the accelerometer's.
const (
	turnColumn      = 3
	accelBiasColumn = 3
	poseColumns     = 6
)

// segment is a stretch of unbroken motion, with what was measured in it.
type segment struct {
	// path has the board's axes but the IMU's origin, so that its second
	// derivative is what the accelerometer feels.
	path    spline.Spline
	columns []int // of each control
	biases  []bias
	earlier *segment // the one whose biases these continue, if any
	motion  []motionPrior

	sweeps    []sweep
	readings  [sensors][]reading
	estimates []nav.Estimate // the causal ones
}

// bias is the IMU's biases at the start of every knotsPerBias-th span.
type bias struct {
	gyro, accel geom.Vec
	column      int
}

// split cuts a recording at restarts and long losses.
func split(o *observations) (segments []*segment, err error) {
	bridge := bridgeWithout
	if len(o.readings[accel]) > 0 {
		bridge = bridgeWithIMU
	}
	from, spans := 0, 0.0
	for _, to := range append(slices.Clone(o.restarts), len(o.estimates)) {
		var earlier *segment
		for _, run := range positioned(o.estimates[from:to], bridge) {
			spans += (run[len(run)-1].At-run[0].At).Seconds()/knotS + spline.Order
			if spans > mostSpans {
				return nil, errTooLong
			}
			if g := newSegment(o, run); len(g.sweeps) > 0 {
				g.earlier, earlier = earlier, g
				segments = append(segments, g)
			}
		}
		from = to
	}
	return segments, nil
}

// positioned returns the runs of estimates that start and end with a position,
// and never lack one for longer than bridge.
func positioned(estimates []nav.Estimate, bridge time.Duration) (runs [][]nav.Estimate) {
	first, last := 0, -1
	for i := range estimates {
		if !estimates[i].State.HasPosition() {
			continue
		}
		if last < 0 || estimates[i].At-estimates[last].At > bridge {
			runs, first = append(runs, nil), i
		}
		runs[len(runs)-1], last = estimates[first:i+1], i
	}
	return runs
}

func newSegment(o *observations, estimates []nav.Estimate) *segment {
	fromS, toS := estimates[0].At.Seconds(), estimates[len(estimates)-1].At.Seconds()
	g := &segment{estimates: estimates, sweeps: within(o.sweeps, fromS-knotS, toS, sweep.time)}
	boardFromPath := geom.Pose{Rotation: geom.Identity(), Position: o.board.IMU.BoardFromIMU.Position}
	worldFromBoard := interpolator(estimates)
	worldFromPath := func(atS float64) geom.Pose { return worldFromBoard(atS).Mul(boardFromPath) }
	g.path = spline.Through(fromS-knotS, toS, knotS, worldFromPath)
	for kind, readings := range o.readings {
		g.readings[kind] = within(readings, fromS, toS, reading.time)
		if len(readings) > 0 {
			g.biases = make([]bias, g.path.Span(toS+knotS)/knotsPerBias+2)
		}
	}
	g.motion = motionPriors(false, g.readings[accel], estimates)
	g.motion = append(g.motion, motionPriors(true, g.readings[gyro], estimates)...)
	return g
}

// within returns the part of a list, in order of time, from fromS up to toS.
func within[T any](list []T, fromS, toS float64, atS func(T) float64) []T {
	compare := func(item T, t float64) int { return cmp.Compare(atS(item), t) }
	from, _ := slices.BinarySearchFunc(list, fromS, compare)
	to, _ := slices.BinarySearchFunc(list, toS, compare)
	return list[from:to]
}

// interpolator returns the causal pose as a function, to be called in order of
// time. Position and orientation are each drawn straight across their own gaps.
func interpolator(estimates []nav.Estimate) func(atS float64) geom.Pose {
	across := func(known func(nav.State) bool) func(float64) geom.Pose {
		before, after := 0, 0
		return func(atS float64) geom.Pose {
			for ; after < len(estimates)-1 && (!known(estimates[after].State) || estimates[after].At.Seconds() < atS); after++ {
				if known(estimates[after].State) {
					before = after
				}
			}
			a, b := &estimates[before], &estimates[after]
			if a.At >= b.At {
				return b.WorldFromBoard
			}
			return a.WorldFromBoard.Lerp(b.WorldFromBoard, min(1, (atS-a.At.Seconds())/(b.At-a.At).Seconds()))
		}
	}
	position, orientation := across(nav.State.HasPosition), across(nav.State.HasOrientation)
	return func(atS float64) geom.Pose {
		return geom.Pose{Rotation: orientation(atS).Rotation, Position: position(atS).Position}
	}
}

// number hands out this segment's columns, which begin at start; take is told
// the lowest column that each block meets. A bias is numbered after the last
// control that it meets, so that only its own six rows are long.
func (g *segment) number(start int, take func(lowest int) int) {
	g.columns = g.columns[:0]
	next, last := 0, len(g.path.Controls)-1
	for i := range g.path.Controls {
		lowest := start
		if i >= spline.Order {
			lowest = g.columns[i-spline.Order+1]
		}
		g.columns = append(g.columns, take(lowest))
		for ; next < len(g.biases) && i == min(last, (next+1)*knotsPerBias+spline.Order-2); next++ {
			lowest = g.columns[max(0, next-1)*knotsPerBias]
			if next == 0 && g.earlier != nil {
				lowest = g.earlier.lastBias().column
			}
			g.biases[next].column = take(lowest)
		}
	}
}

func (g *segment) lastBias() *bias { return &g.biases[len(g.biases)-1] }

// biasS returns the time of bias i.
func (g *segment) biasS(i int) float64 { return g.path.StartS + float64(i*knotsPerBias)*g.path.StepS }
