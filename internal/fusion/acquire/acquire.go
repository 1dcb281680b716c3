// Package acquire lists the ways in which a station's latest light can be explained, each with its prior probability.
package acquire

import (
	"math"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

// Tuning holds the priors. A cost is -2 log of a probability, relative to that of nothing having changed.
type Tuning struct {
	// What is stored of a station may be stale, and two may have exchanged their channels.
	// A station that is found where another foretold it has had no freedom to fit, which earns ForetoldGain.
	StaleCost, ExchangeCost, ForetoldGain float64
	// A station in use may be bumped, typically by BumpM and BumpRad.
	BumpCost, BumpM, BumpRad float64
	// Whatever a filter is sure of may be wrong, so nothing costs more than WrongCost.
	WrongCost float64
}

// DefaultTuning suits stations on stands or walls.
func DefaultTuning() Tuning {
	return Tuning{
		StaleCost: 20, ForetoldGain: 10, ExchangeCost: 12,
		BumpCost: 28, BumpM: 0.05, BumpRad: 3 * geom.Degree, WrongCost: 40,
	}
}

// Explanation is a seed and the cost of its prior.
type Explanation struct {
	filter.Seed
	Cost float64
}

// Explainer works on one station's light at a time. Look must be called first.
type Explainer struct {
	Tuning Tuning
	Inputs *filter.Inputs

	// View is the light to be explained.
	View    filter.View
	station int
	frame   *frame.Frame
	poses   []geom.Pose // the solver's, station from board
	list    []Explanation

	sweeps   [2]sensor.Sweep
	hits     [2][board.MaxDiodes]sensor.Hit
	solved   [headings]geom.Pose
	listings [headings * (lighthouse.MaxStations + 2)]Explanation
}

// With two diodes there is no solver, and this many headings are tried.
const headings = 5

// Look takes a station's latest light, and reports whether it has two diodes on both axes, and neither lags.
func (x *Explainer) Look(station int, at time.Duration) bool {
	pairer := &x.Inputs.Frames[station]
	x.station, x.poses, x.View.Count = station, x.solved[:0], math.Inf(1)
	for axis := range x.sweeps {
		s := &x.sweeps[axis]
		*s = sensor.Sweep{Station: station, Axis: axis, Hits: x.hits[axis][:0]}
		pairer.Fill(s)
		x.View.Sweeps[axis], x.View.Count = s, min(x.View.Count, x.Inputs.Rest.Average(s))
	}
	// A stale axis shears the image of a board that turns fast.
	x.frame = pairer.Simultaneous(at - frame.MaxAge)
	if !x.frame.Whole() {
		x.frame = pairer.Latest(at - frame.MaxAge)
	}
	both, ok := x.frame.Solve()
	for _, solution := range both {
		if ok && x.visible(solution.StationFromBoard) {
			x.poses = append(x.poses, solution.StationFromBoard)
		}
	}
	return len(x.frame.Sightings) > 1 && !x.Inputs.Rest.Lags(station, 0) && !x.Inputs.Rest.Lags(station, 1)
}

// visible reports whether the station can have lit a board at that pose.
func (x *Explainer) visible(stationFromBoard geom.Pose) bool {
	const farthestM = 10
	p := stationFromBoard.Position
	behind := x.Inputs.Board.Flat() && stationFromBoard.Rotation.Rotate(geom.Axes[2]).Dot(p) > 0
	return p.Z < -filter.NearestM && p.Norm() < farthestM && !behind
}

// guessHeadings stands in for the solver: gravity gives the board's tilt, and it faces the station within 50°.
func (x *Explainer) guessHeadings(f *filter.Filter) {
	const stepRad = 25 * geom.Degree
	if len(x.frame.Sightings) != 2 || !f.KnowsTilt() {
		return
	}
	upInMap, _ := f.Up()
	up, _ := x.Inputs.Stations[x.station].BestUp()
	level := geom.Between(f.Motion().Pose.Rotation.Inverse().Rotate(upInMap), up)
	coords := x.frame.Sightings[0].Coords
	face, sight := level.Rotate(geom.Axes[2]), geom.Vec{X: -coords[0], Y: -coords[1], Z: 1}
	facingRad := math.Atan2(face.Cross(sight).Dot(up), face.Dot(sight)-face.Dot(up)*sight.Dot(up))
	x.poses = x.poses[:0]
	for i := range headings {
		pose, ok := x.frame.Place(level.Turn(up.Scale(facingRad + stepRad*float64(i-headings/2))))
		if ok && x.visible(pose) {
			x.poses = append(x.poses, pose)
		}
	}
}

// Start explains the light by a filter that starts again, valid until the next call.
func (x *Explainer) Start(f *filter.Filter, change filter.Change, cost float64) []Explanation {
	x.list = x.listings[:0]
	x.guessHeadings(f)
	x.join(f, change, cost)
	return x.list
}

// Missing explains the light to a filter that has lost the board, or lacks the station.
func (x *Explainer) Missing(f *filter.Filter) []Explanation {
	x.list = x.listings[:0]
	switch {
	case f.Map()[x.station].Placed:
		x.relocate(f, 0)
	case f.Located():
		x.join(f, filter.Added, 0)
	default:
		x.Start(f, filter.Alone, 0)
	}
	return x.list
}

// Trouble explains light that a filter fits badly or not at all. Witnessed says that another
// station fixes the board, and young that the filter has never accepted any for long.
func (x *Explainer) Trouble(f *filter.Filter, refused, witnessed, young bool) []Explanation {
	t, l, board := &x.Tuning, &f.Map()[x.station], f.Motion().Pose
	x.list = x.listings[:0]
	unrefused, afresh := t.WrongCost, t.WrongCost // a filter that accepts the light is seldom wrong
	if refused {
		unrefused = 0
	}
	if young {
		afresh = t.StaleCost
	}
	if l.Anchor || !witnessed {
		x.Start(f, filter.Afresh, afresh)
	}
	x.relocate(f, unrefused)
	change := filter.Alone
	if witnessed {
		change = filter.Added
	}
	for _, pose := range x.poses {
		bump := l.Pose.StepTo(board.Mul(pose.Inverse()))
		far := surprise(bump.Move.Scale(1/t.BumpM), bump.Turn.Scale(1/t.BumpRad))
		cost := unrefused + t.BumpCost + far - 3*f.Staleness(x.station)
		x.offer(change, pose, filter.Landmark{As: l.As, Doubted: true}, max(cost, -t.BumpCost))
	}
	return x.list
}

// relocate offers the board's places in the filter's map: turned as the filter has it, and as the solver does.
func (x *Explainer) relocate(f *filter.Filter, leastCost float64) {
	mapFromStation, board := f.Map()[x.station].Pose, f.Motion().Pose
	m2, rad2 := f.PoseVariance()
	if !f.Located() || !f.KnowsRotation() {
		m2 = math.Inf(1)
	}
	offer := func(change filter.Change, pose geom.Pose) {
		step := board.StepTo(mapFromStation.Mul(pose))
		cost := 2 * surprise(step.Move.Scale(math.Sqrt(3/m2)), step.Turn.Scale(math.Sqrt(3/rad2)))
		x.offer(change, pose, filter.Landmark{}, max(leastCost, min(cost, x.Tuning.WrongCost)))
	}
	kept, ok := x.frame.Place(mapFromStation.Rotation.Inverse().Mul(board.Rotation))
	if ok && f.KnowsRotation() && x.visible(kept) && leastCost == 0 {
		offer(filter.Shifted, kept)
	}
	for _, pose := range x.poses {
		offer(filter.Turned, pose)
	}
}

// join offers the station's places: as it is described, as another that is only assumed, and with all that stale.
func (x *Explainer) join(f *filter.Filter, change filter.Change, cost float64) {
	priors, own, reference, exchanged := x.Inputs.Stations, &x.Inputs.Stations[x.station], -1, false
	var taken [lighthouse.MaxStations]bool
	for i, l := range f.Map() {
		if l.Placed && change < filter.Again {
			taken[l.As], reference, exchanged = true, f.Reference(x.station), exchanged || l.As != i
		}
	}
	for as := range priors {
		other, cost := &priors[as], cost
		exchangeable := own.Assumed && other.Assumed && other.Placed && own.Optics.Generation == lighthouse.V2
		if as != x.station && !exchangeable || taken[as] {
			continue
		}
		if as != x.station && !exchanged {
			cost += x.Tuning.ExchangeCost
		}
		if other.Placed && reference >= 0 {
			x.offerEach(filter.Told, filter.Landmark{As: as}, cost-x.Tuning.ForetoldGain)
		} else {
			x.offerEach(change, filter.Landmark{As: as}, cost)
		}
	}
	if own.Placed || own.Assumed && own.UpKnown() {
		x.offerEach(change, filter.Landmark{As: x.station, Doubted: true}, cost+x.Tuning.StaleCost)
	}
}

func (x *Explainer) offerEach(change filter.Change, l filter.Landmark, cost float64) {
	for _, pose := range x.poses {
		x.offer(change, pose, l, cost)
	}
}

func (x *Explainer) offer(change filter.Change, stationFromBoard geom.Pose, l filter.Landmark, cost float64) {
	if len(x.list) < cap(x.list) {
		seed := filter.Seed{Change: change, Station: x.station, StationFromBoard: stationFromBoard, Landmark: l}
		x.list = append(x.list, Explanation{seed, cost})
	}
}

// surprise is the cost of a step, given in deviations, under a Student's t distribution. Near
// zero that is about a Gaussian's, but a filter that is wrong can be wrong by any amount.
func surprise(move, turn geom.Vec) float64 {
	const freedom = 3
	return freedom * math.Log1p((move.Dot(move)+turn.Dot(turn))/freedom)
}
