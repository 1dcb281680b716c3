package adjust

import (
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/offline/adjust/spline"
)

// sighting is a hit as the model predicts it.
type sighting struct {
	*hit
	instant  spline.Instant
	armM     geom.Vec                        // from the path's origin to the diode, world frame
	pointM   geom.Vec                        // the diode, station frame
	gradient geom.Vec                        // of the angle with the diode's place, world frame
	waves    [lighthouse.RippleTerms]float64 // of the ripple, at the measured angle
	modelRad float64                         // what the station's optics give
	errorRad float64                         // predicted less measured
}

// sight predicts a sweep's hits, each at its own time. With usedOnly it leaves
// out the reflections.
func (t *terms) sight(g *segment, s *sweep, usedOnly bool) []sighting {
	station, span := &t.stations[s.station], g.path.Span(s.atS)
	stationFromWorld := station.pose.Inverse()
	all := t.sightings[:0]
	for i := range s.hits {
		h := &s.hits[i]
		if usedOnly && h.weight == 0 {
			continue
		}
		v := sighting{hit: h, instant: g.path.In(span, h.atS)}
		v.armM = v.instant.Pose.Rotation.Rotate(t.board.diodes[h.diode].vec().Sub(t.board.imuPosition.vec()))
		v.pointM = stationFromWorld.Apply(v.instant.Pose.Position.Add(v.armM))
		angle, gradient := station.optics.Angle(s.axis, v.pointM)
		v.waves, _ = lighthouse.RippleBasis(h.angleRad)
		flawsRad := station.ripples[s.axis].at(&v.waves) + station.optics.Sense(s.axis)*t.board.lags[h.diode].value
		v.modelRad, v.errorRad, v.gradient = angle, angle+flawsRad-h.angleRad, station.pose.Rotation.Rotate(gradient)
		all = append(all, v)
	}
	t.sightings = all
	return all
}

// sweepFactor sets the factor to one sweep's errors.
func (t *terms) sweepFactor(g *segment, s *sweep) {
	f, seen := &t.factor, t.sight(g, s, true)
	f.begin(len(seen) + 1)
	for i := range seen {
		f.residuals[i] = seen[i].errorRad
	}
	if f.linearize {
		t.addPathColumns(g, s, seen)
		t.addStationColumns(s, seen)
		t.addBoardColumns(s, seen)
	}
	t.whiten(s, seen)
}

// whiten takes out the error c that a sweep's hits share. With their weights
// wᵢ and its own weight w, the best c is Σ wᵢ rᵢ / (w + Σ wᵢ), which leaves
// residuals √wᵢ (rᵢ - c) and one more, √w c. The Jacobian gets the same map.
func (t *terms) whiten(s *sweep, seen []sighting) {
	f, roots, total := &t.factor, t.column[:0], s.weight
	for i := range seen {
		roots, total = append(roots, math.Sqrt(seen[i].weight)), total+seen[i].weight
	}
	root := math.Sqrt(s.weight)
	apply := func(r []float64) {
		shared := 0.0
		for i := range seen {
			shared += seen[i].weight * r[i]
		}
		shared /= total
		for i := range seen {
			r[i] = roots[i] * (r[i] - shared)
		}
		r[len(seen)] = root * shared
	}
	apply(f.residuals)
	for k := range f.columns {
		apply(f.column(k))
	}
}

// addGradients appends three columns from each sighting's gradient.
func (t *terms) addGradients(columns [3]int, seen []sighting, gradient func(i int) geom.Vec) {
	var rows [3][sensor.MaxHits + 1]float64
	for i := range seen {
		d := gradient(i)
		rows[0][i], rows[1][i], rows[2][i] = d.X, d.Y, d.Z
	}
	for k, column := range columns {
		t.factor.add(column, rows[k][:len(seen)+1]...)
	}
}

func from(column int) [3]int { return [3]int{column, column + 1, column + 2} }

func (t *triple) columns() [3]int { return [3]int{t[0].column, t[1].column, t[2].column} }

// addPathColumns uses δangle = gradient · (move + turn × arm).
func (t *terms) addPathColumns(g *segment, s *sweep, seen []sighting) {
	var byTurn [sensor.MaxHits / 2][spline.Order]geom.Vec
	for i := range seen {
		for k, jacobian := range seen[i].instant.TurnJacobians() {
			byTurn[i][k] = jacobian.ApplyT(seen[i].armM.Cross(seen[i].gradient))
		}
	}
	for k, column := range g.columns[g.path.Span(s.atS):][:spline.Order] {
		byMove := func(i int) geom.Vec { return seen[i].gradient.Scale(seen[i].instant.Weights(0)[k]) }
		t.addGradients(from(column), seen, byMove)
		t.addGradients(from(column+turnColumn), seen, func(i int) geom.Vec { return byTurn[i][k] })
	}
}

// addStationColumns differentiates the optics numerically, which leaves
// lighthouse.Optics.Angle as the only statement of their model.
func (t *terms) addStationColumns(s *sweep, seen []sighting) {
	const step = 1e-7
	station := &t.stations[s.station]
	byTurn := station.rotation.byTurn()
	t.addGradients(station.position.columns(), seen, func(i int) geom.Vec { return seen[i].gradient.Scale(-1) })
	t.addGradients(station.rotation.turn.columns(), seen, func(i int) geom.Vec {
		return byTurn.ApplyT(seen[i].gradient.Cross(station.pose.Rotation.Rotate(seen[i].pointM)))
	})
	column := t.column[:len(seen)+1]
	for k, x := range &station.rotors[s.axis] {
		if x.column == held {
			continue
		}
		term := opticsTerms[k].in(&station.optics.Rotors[s.axis])
		*term = x.value + step
		for i := range seen {
			angle, _ := station.optics.Angle(s.axis, seen[i].pointM)
			column[i] = (angle - seen[i].modelRad) / step
		}
		*term = x.value
		t.factor.add(x.column, column...)
	}
	halfBack := station.pose.Rotation.Rotate(geom.Vec{Z: float64(s.axis) - 0.5})
	for i := range seen {
		column[i] = seen[i].gradient.Dot(halfBack)
	}
	t.factor.add(station.stagger.column, column...)
	for k, x := range &station.ripples[s.axis] {
		for i := range seen {
			column[i] = seen[i].waves[k]
		}
		t.factor.add(x.column, column...)
	}
}

func (t *terms) addBoardColumns(s *sweep, seen []sighting) {
	onBoard := func(i int) geom.Vec { return seen[i].instant.Pose.Rotation.Inverse().Rotate(seen[i].gradient) }
	t.addGradients(t.board.imuPosition.columns(), seen, func(i int) geom.Vec { return onBoard(i).Scale(-1) })
	for own := range seen {
		t.addGradients(t.board.diodes[seen[own].diode].columns(), seen, func(i int) geom.Vec {
			if i != own {
				return geom.Vec{}
			}
			return onBoard(i)
		})
		column := t.column[:len(seen)+1]
		clear(column)
		column[own] = t.stations[s.station].optics.Sense(s.axis)
		t.factor.add(t.board.lags[seen[own].diode].column, column...)
	}
}
