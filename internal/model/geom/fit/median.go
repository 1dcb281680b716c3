package fit

import "slices"

// Median returns the middle value, the lower of two, or 0 of none. It sorts the values.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}
