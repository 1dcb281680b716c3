package kalman

import "math"

// maxVisits bounds the search's time when a batch is mostly clutter. The first
// descent is greedy, so what is found by then is already a good answer.
const maxVisits = 600

// assignment is a choice of rows, and of one candidate for each.
type assignment struct {
	n           int
	rows        [MaxRows]int
	innovations [MaxRows]float64
}

// search is a branch and bound over assignments. Given the rows chosen before
// it, a candidate with residual e and variance s costs
//
//	e²/s + log(s / the row's own variance)
//
// which is never negative, so a partial sum bounds every completion. The total
// is the joint likelihood and does not depend on the order of the rows.
type search struct {
	missCost      float64
	visits        int
	factor        cholesky
	current, best assignment
	bestCost      float64
	bestChi2      float64
}

func (s *search) run(u *Update, missCost float64) Fit {
	s.missCost, s.visits, s.current.n = missCost, 0, 0
	s.best.n, s.bestCost, s.bestChi2 = 0, missCost*float64(u.n), 0
	s.visit(u, 0, 0, 0)
	fit := Fit{Used: s.best.n, Missed: u.n - s.best.n, Cost: s.bestCost, Chi2: s.bestChi2}
	for k, v := range s.best.innovations[:s.best.n] {
		fit.Rows |= 1 << s.best.rows[k]
		fit.SquaredInnovation += v * v
	}
	return fit
}

func (s *search) visit(u *Update, row int, cost, chi2 float64) {
	if !(cost < s.bestCost) || s.visits >= maxVisits {
		return
	}
	if row == u.n {
		s.best, s.bestCost, s.bestChi2 = s.current, cost, chi2
		return
	}
	s.visits++

	k := s.current.n
	variance, predicted := s.factor.extend(u, s.current.rows[:k], row)
	spread := math.Log(variance / u.own[row])
	candidates := u.candidates[u.first[row]:u.first[row+1]]
	missed := false
	for tried := uint64(0); ; {
		next, distance2 := nearest(candidates, predicted, tried)
		distance2 /= variance
		if !missed && !(distance2+spread < s.missCost) {
			missed = true
			s.visit(u, row+1, cost+s.missCost, chi2)
			s.factor.extend(u, s.current.rows[:k], row) // deeper rows have used this row of L
		}
		if next < 0 {
			return
		}
		tried |= 1 << next
		s.factor.accept(k, variance, candidates[next]-predicted)
		s.current.rows[k], s.current.innovations[k], s.current.n = row, candidates[next], k+1
		s.visit(u, row+1, cost+distance2+spread, chi2+distance2)
		s.current.n = k
	}
}

// nearest returns the untried candidate closest to a value and its squared
// distance, or -1 and infinity.
func nearest(candidates []float64, to float64, tried uint64) (index int, distance2 float64) {
	index, distance2 = -1, math.Inf(1)
	for i, v := range candidates {
		if d2 := (v - to) * (v - to); tried&(1<<i) == 0 && d2 < distance2 {
			index, distance2 = i, d2
		}
	}
	return index, distance2
}
