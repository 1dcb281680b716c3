package kalman

import "math"

// Limits of one Update.
const (
	MaxRows       = 32
	MaxCandidates = 64
)

// Update is a batch of scalar measurements, each with one or more candidate
// values of which at most one is true. Use it as Begin, Measure and Offer for
// each row, Associate, then Apply.
type Update struct {
	n    int
	rows [MaxRows]Row
	// The innovations offered for row i are candidates[first[i]:first[i+1]].
	candidates [MaxCandidates]float64
	first      [MaxRows + 1]int
	own        [MaxRows]float64 // each row's own noise variance

	hp     [MaxRows][MaxStates]float64 // H P, and in Apply L⁻¹ H P
	s      [MaxRows][MaxRows]float64   // lower triangle of R, then of S = H P Hᵀ + R
	search search
	delta  [MaxStates]float64
}

// Fit says how well a batch agreed with the state.
type Fit struct {
	Used, Missed int // rows
	// Cost is -2 log likelihood, but for a constant that depends only on the rows' own noise.
	Cost float64
	Chi2 float64 // squared Mahalanobis distance of the rows used
	// SquaredInnovation is their sum of squares, in the measurement's unit.
	SquaredInnovation float64
}

// Begin empties the batch.
func (u *Update) Begin() { u.n = 0 }

// Measure adds a measurement with independent noise of that variance, and
// returns its empty row of H to fill.
func (u *Update) Measure(variance float64) *Row {
	i := u.n
	u.n++
	u.first[u.n] = u.first[i]
	clear(u.s[i][:i])
	u.s[i][i], u.own[i] = variance, variance
	return u.rows[i].Reset()
}

// Offer adds a candidate for the latest measurement: measured minus predicted.
func (u *Update) Offer(innovation float64) {
	u.candidates[u.first[u.n]] = innovation
	u.first[u.n]++
}

// Correlate adds v to R's entry for rows i and j, with j <= i.
func (u *Update) Correlate(i, j int, v float64) { u.s[i][j] += v }

// Share adds an error of that variance which is common to all rows so far.
func (u *Update) Share(variance float64) {
	for i := range u.n {
		for j := range i + 1 {
			u.s[i][j] += variance
		}
	}
}

// Associate chooses the most likely candidates jointly. Leaving a row out
// costs missCost, so a lone row passes up to about √missCost deviations, and
// with an infinite missCost every row is used.
func (u *Update) Associate(c *Covariance, missCost float64) Fit {
	for i := range u.n {
		c.times(&u.rows[i], u.hp[i][:c.n])
		for j := range i + 1 {
			u.s[i][j] += u.rows[j].Dot(u.hp[i][:])
		}
	}
	return u.search.run(u, missCost)
}

// Apply updates the covariance with what Associate chose, and returns the
// correction to the state, valid until the next call. With S = L Lᵀ and
// W = L⁻¹ H P,
//
//	δ = Wᵀ L⁻¹ ν        P ← P - Wᵀ W
func (u *Update) Apply(c *Covariance) []float64 {
	delta := u.delta[:c.n]
	clear(delta)
	chosen := &u.search.best
	f := &u.search.factor
	var w [MaxRows + 3][]float64
	for k, row := range chosen.rows[:chosen.n] {
		variance, predicted := f.extend(u, chosen.rows[:k], row)
		f.accept(k, variance, chosen.innovations[k]-predicted)
		w[k] = u.hp[row][:c.n]
		for j := range k {
			addScaled(w[k], -f.l[k][j], w[j])
		}
		for i := range w[k] {
			w[k][i] *= f.inverse[k]
		}
		addScaled(delta, f.white[k], w[k])
	}
	for k := chosen.n; k%4 != 0; k++ {
		w[k] = nothing[:]
	}
	for i := range c.n {
		lower := c.p[i][:i+1]
		for k := 0; k < chosen.n; k += 4 {
			addScaled4(lower, &[4]float64{-w[k][i], -w[k+1][i], -w[k+2][i], -w[k+3][i]}, w[k], w[k+1], w[k+2], w[k+3])
		}
	}
	c.mirror()
	return delta
}

// nothing pads W to a multiple of four rows.
var nothing [MaxStates]float64

// cholesky is L of the rows chosen so far, built one row at a time.
type cholesky struct {
	l       [MaxRows][MaxRows]float64 // below the diagonal
	inverse [MaxRows]float64          // one over the diagonal
	white   [MaxRows]float64          // L⁻¹ ν
}

// extend starts L's next row, and returns the variance and the mean of that
// measurement's innovation given the ones chosen before it.
func (f *cholesky) extend(u *Update, chosen []int, row int) (variance, predicted float64) {
	l := &f.l[len(chosen)]
	variance = u.s[row][row]
	for k, earlier := range chosen {
		sum := u.s[row][earlier]
		for j, v := range f.l[k][:k] {
			sum -= l[j] * v
		}
		l[k] = sum * f.inverse[k]
		variance -= l[k] * l[k]
		predicted += l[k] * f.white[k]
	}
	return variance, predicted
}

// accept completes row k of L.
func (f *cholesky) accept(k int, variance, residual float64) {
	f.inverse[k] = 1 / math.Sqrt(variance)
	f.white[k] = residual * f.inverse[k]
}
