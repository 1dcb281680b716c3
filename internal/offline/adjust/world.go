package adjust

import (
	"math"
	"slices"

	"trackd/internal/model/geom"
	"trackd/internal/model/geom/fit"
	"trackd/internal/store/calibration"
)

// Light and gravity leave the world's origin and heading open. This file fixes them.

func (m *model) feelsGravity() bool { return m.has[accel] || m.has[attitude] }

// anchor holds the position and heading of the station that tracking put nearest
// the origin, and its tilt too if nothing can level it. It returns that station.
func (m *model) anchor() *stationModel {
	station := &m.stations[m.segments[0].sweeps[0].station]
	for i := range m.stations {
		if s := &m.stations[i]; s.used && s.position.vec().Norm() < station.position.vec().Norm() {
			station = s
		}
	}
	station.position = priors(station.position.vec(), 0)
	station.rotation.turn[1].sigma = 0
	if !m.feelsGravity() {
		station.rotation.turn = triple{}
	}
	return station
}

// tieToKnownStations takes a calibration's or else a survey's poses as priors,
// which keeps their world, and holds calibrated optics and diodes. It reports
// whether any pose was known.
func (m *model) tieToKnownStations(o *observations, stored *calibration.File) (tied bool) {
	// A pose that was fitted together with the diodes and optics owes most of its
	// deviation to them. With those held, about a tenth of it is left.
	share := 1.0
	isThisBoard := func(b calibration.Board) bool { return slices.Equal(b.DiodesM, o.board.DiodesM) }
	if stored != nil && slices.ContainsFunc(stored.Boards, isThisBoard) {
		share = 0.1
		for i, diode := range o.board.DiodesM {
			m.board.diodes[i] = priors(diode, 0)
		}
	}
	for index := range m.stations {
		station, heard := &m.stations[index], &o.stations[index].heard
		entry, _ := stored.Find(index, heard)
		if entry.HasOptics {
			for _, x := range station.opticsParameters() {
				x.sigma = 0
			}
		}
		switch {
		case !station.used || o.later:
			continue
		case entry.Placed:
			sigmaM := max(share*entry.SigmaM, calibration.LeastSigmaM)
			station.tie(entry.WorldFromStation, sigmaM, max(share*entry.SigmaRad, calibration.LeastSigmaRad))
		case heard.Surveyed:
			station.tie(heard.WorldFromStation, calibration.SurveySigmaM, calibration.SurveySigmaRad)
		default:
			continue
		}
		tied = true
	}
	return tied
}

// tie changes the prior on a station's pose, and leaves the pose as it is.
func (m *stationModel) tie(known geom.Pose, sigmaM, sigmaRad float64) {
	position, turn := m.position.vec(), m.rotation.quat().Minus(known.Rotation)
	m.position, m.rotation = priors(known.Position, sigmaM), rotation{known.Rotation, priors(geom.Vec{}, sigmaRad)}
	m.position.set(position)
	m.rotation.turn.set(turn)
}

// finalWorld returns the move and the turn about up that carry the fitted frame
// to the world. With a survey they are those that best agree with it, both at
// the stations and where the board was. Without, the anchor is the origin and
// looks along -z.
func (m *model) finalWorld(o *observations, anchor *stationModel) geom.Pose {
	var fitted, surveyed []geom.Vec
	middle, scale := m.middle(), m.surveyScale(o)
	for index := range m.stations {
		if station, heard := &m.stations[index], &o.stations[index].heard; station.used && heard.Surveyed {
			fitted = append(fitted, station.pose.Position, middle)
			seenM := station.pose.Inverse().Apply(middle).Scale(scale)
			surveyed = append(surveyed, heard.WorldFromStation.Position, heard.WorldFromStation.Apply(seenM))
		}
	}
	if len(fitted) > 0 {
		return alignLevel(fitted, surveyed)
	}
	level := geom.Exp(geom.Up.Scale(-heading(anchor.pose.Rotation)))
	return geom.Pose{Rotation: level, Position: geom.Vec{}.Sub(level.Rotate(anchor.pose.Position))}
}

// heading returns the turn about up from looking along -z. A station that looks
// straight down has none.
func heading(worldFromStation geom.Quat) float64 {
	back := worldFromStation.Rotate(geom.Vec{Z: 1})
	if math.Hypot(back.X, back.Z) < 0.1 {
		return 0
	}
	return math.Atan2(back.X, back.Z)
}

// surveyScale returns the survey's size over the fit's. That is its commonest error.
func (m *model) surveyScale(o *observations) float64 {
	var surveyedM, fittedM float64
	for _, b := range m.baselines() {
		if from, to := &o.stations[b.from].heard, &o.stations[b.to].heard; from.Surveyed && to.Surveyed {
			surveyedM += to.WorldFromStation.Position.Sub(from.WorldFromStation.Position).Norm()
			fittedM += b.wayM.Norm()
		}
	}
	if fittedM == 0 {
		return 1
	}
	return surveyedM / fittedM
}

// baseline is the way from one station to another.
type baseline struct {
	from, to int
	wayM     geom.Vec
	sigmaM   float64 // of its length
}

// baselines returns one for each pair of stations in use.
func (m *model) baselines() (all []baseline) {
	for to := range m.stations {
		for from := range to {
			if a, b := &m.stations[from], &m.stations[to]; a.used && b.used {
				all = append(all, baseline{from: from, to: to, wayM: b.pose.Position.Sub(a.pose.Position)})
			}
		}
	}
	return all
}

// middle returns the board's mean position.
func (m *model) middle() geom.Vec {
	var positions []geom.Vec
	for _, g := range m.segments {
		for _, control := range g.path.Controls {
			positions = append(positions, control.Position)
		}
	}
	return fit.Centre(positions)
}

// alignLevel returns the move and turn about up that bring points closest to their targets.
func alignLevel(points, targets []geom.Vec) geom.Pose {
	centre, targetCentre := fit.Centre(points), fit.Centre(targets)
	var sin, cos float64
	for i := range points {
		a, b := points[i].Sub(centre), targets[i].Sub(targetCentre)
		sin, cos = sin+a.Cross(b).Y, cos+a.X*b.X+a.Z*b.Z
	}
	turn := geom.Exp(geom.Up.Scale(math.Atan2(sin, cos)))
	return geom.Pose{Rotation: turn, Position: targetCentre.Sub(turn.Rotate(centre))}
}
