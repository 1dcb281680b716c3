package solver

import "fmt"

// Options tunes Levenberg-Marquardt.
type Options struct {
	MinIterations int
	MaxIterations int
	Lambda        float64 // the damping it starts with
}

// DefaultOptions returns 5 to 25 iterations from light damping.
func DefaultOptions() Options { return Options{MinIterations: 5, MaxIterations: 25, Lambda: 1e-3} }

// Validate says what is wrong with the options, if anything.
func (o Options) Validate() error {
	const mostIterations = 1000
	if o.MinIterations < 1 || o.MinIterations > o.MaxIterations || o.MaxIterations > mostIterations {
		const refusal = "iterations from %d to %d: use 1 <= minimum <= maximum <= %d"
		return fmt.Errorf(refusal, o.MinIterations, o.MaxIterations, mostIterations)
	}
	if !(o.Lambda > 0 && o.Lambda <= 1e6) {
		return fmt.Errorf("lambda %g: use a value above 0 and at most 1e6", o.Lambda)
	}
	return nil
}
