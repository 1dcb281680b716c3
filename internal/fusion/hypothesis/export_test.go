package hypothesis

// NoisePaid returns the part of the cost that is the price of noise.
func (h *Hypothesis) NoisePaid() float64 { return h.noisePaid }
