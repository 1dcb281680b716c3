//go:build linux

package main

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// A series holds one figure for each round.
type series []float64

func (s series) quantile(p float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(s)), nil)
}

func (s series) median() float64 { return s.quantile(0.5) }

// over divides round by round, which cancels what slowed both alike.
func (s series) over(baseline series) series {
	return floats.DivTo(make(series, len(s)), s, baseline)
}

// takeTurns runs each contender once a round, and lets the next one go first
// in the next round. It returns each contender's outcomes in round order.
func takeTurns[T any](rounds int, contenders ...func() T) [][]T {
	outcomes := make([][]T, len(contenders))
	for round := range rounds {
		for turn := range contenders {
			i := (round + turn) % len(contenders)
			outcomes[i] = append(outcomes[i], contenders[i]())
		}
	}
	return outcomes
}

// pick returns one figure of each round's outcome.
func pick[T any](outcomes []T, figure func(T) float64) series {
	s := make(series, len(outcomes))
	for i, outcome := range outcomes {
		s[i] = figure(outcome)
	}
	return s
}
