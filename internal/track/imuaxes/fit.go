package imuaxes

import (
	"cmp"
	"slices"

	"trackd/internal/model/geom"
	"trackd/internal/model/geom/fit"
)

// Fit returns the mounting, at any angle, that best explains the kept looks.
// It is far if it is well away from the described one, and clearly better.
func (f *Finder) Fit() (boardFromIMU geom.Quat, far bool) {
	const fewestLooks, clearlyBetter, farRad = 10, 0.6, 8 * geom.Degree
	described := f.board.IMU.BoardFromIMU.Rotation
	if len(f.kept) < fewestLooks {
		return described, false
	}
	_, describedMiss := match(f.kept, described)
	best, leastMiss := described, describedMiss
	for _, start := range &mountings {
		if start.mirrored {
			continue
		}
		if found, miss := settle(f.kept, start.boardFromIMU.Quat()); miss < leastMiss {
			best, leastMiss = found, miss
		}
	}
	return best, best.AngleTo(described) > farRad && leastMiss < clearlyBetter*describedMiss
}

// settle alternates between choosing among each look's solutions and fitting
// the rotation, as the iterative closest point method does.
func settle(looks []evidence, boardFromIMU geom.Quat) (found geom.Quat, missRad float64) {
	const rounds = 6
	correlation, missRad := match(looks, boardFromIMU)
	for range rounds {
		found = fit.Rotation(correlation)
		correlation, missRad = match(looks, found)
	}
	return found, missRad
}

// match pairs each direction that the IMU felt with the nearest that the light
// allows. It returns the sum of their distances, and Σ w seen feltᵀ with the
// weights w that make a fit to it lower that sum.
func match(looks []evidence, boardFromIMU geom.Quat) (correlation geom.Mat, missRad float64) {
	add := func(felt geom.Vec, solutions []geom.Vec) {
		turned := boardFromIMU.Rotate(felt)
		distance := func(to geom.Vec) float64 { return to.Sub(turned).Norm() }
		seen := slices.MinFunc(solutions, func(a, b geom.Vec) int { return cmp.Compare(distance(a), distance(b)) })
		correlation = correlation.Add(geom.Outer(seen, felt).Scale(1 / max(distance(seen), alongMarginRad)))
		missRad += distance(seen)
	}
	for i := range looks {
		e := &looks[i]
		add(e.imuTurnRad, e.boardTurnRad[:])
		if e.hasGravity {
			// Gravity counts for as much less as its margin is wider.
			const weight = alongMarginRad / gravityMarginRad
			add(e.imuUp.Scale(weight), []geom.Vec{e.boardUp[0].Scale(weight), e.boardUp[1].Scale(weight)})
		}
	}
	return correlation, missRad
}
