package kalman

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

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

	hp     [MaxRows]line             // H P, and in Apply L⁻¹ H P
	s      [MaxRows][MaxRows]float64 // lower triangle of R, then of S = H P Hᵀ + R
	search search
	delta  line
	mix    Row // of the lines of hp
}

// Fit says how well a batch agreed with the state.
type Fit struct {
	Used, Missed int    // rows
	Rows         uint32 // has a bit for each one used
	// Cost is -2 log likelihood, but for a constant that depends only on the rows' own noise.
	Cost float64
	Chi2 float64 // squared Mahalanobis distance of the rows used
	// Unknown is the largest variance of a row that comes from the state: what there was to learn.
	Unknown float64
	// SquaredInnovation is their sum of squares, in the measurement's unit.
	SquaredInnovation float64
	// Common is the normalized innovation of what the rows used share: 1ᵀS⁻¹ν / √(1ᵀS⁻¹1).
	// Associate leaves it zero, and Update.Common gives it.
	// Offset is a robust one of all rows, used or not: their median, over the deviation of their mean.
	Common, Offset float64
	Median         float64 // in the measurement's unit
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

// Shift makes the innovations those of a state that is delta from the one where the rows were taken.
func (u *Update) Shift(delta []float64) {
	for i := range u.n {
		floats.AddConst(-u.rows[i].Dot(delta), u.candidates[u.first[i]:u.first[i+1]])
	}
}

// Associate chooses the most likely candidates jointly. Leaving a row out
// costs missCost, so a lone row passes up to about √missCost deviations, and
// with an infinite missCost every row is used.
func (u *Update) Associate(c *Covariance, missCost float64) Fit {
	unknown := 0.0
	for i := range u.n {
		c.times(&u.rows[i], &u.hp[i])
		for j := range i {
			u.s[i][j] += u.rows[j].Dot(u.hp[i][:])
		}
		own := u.rows[i].Dot(u.hp[i][:])
		u.s[i][i], unknown = u.s[i][i]+own, max(unknown, own)
	}
	fit := u.search.run(u, missCost)
	fit.Median, fit.Offset = u.offset()
	fit.Unknown = unknown
	return fit
}

func (u *Update) offset() (median, normalized float64) {
	var storage [MaxRows]float64
	innovations, variance := storage[:0], 0.0
	for i := range u.n {
		candidates := u.candidates[u.first[i]:u.first[i+1]]
		if k, _ := nearest(candidates, 0, 0); k >= 0 {
			innovations = append(innovations, candidates[k])
		}
		variance += 2*floats.Sum(u.s[i][:i]) + u.s[i][i]
	}
	n := len(innovations)
	if n == 0 {
		return 0, 0
	}
	slices.Sort(innovations)
	median = (innovations[(n-1)/2] + innovations[n/2]) / 2
	return median, median * float64(u.n) / math.Sqrt(variance)
}

// Apply updates the covariance with what Associate chose, and returns the
// correction to the state, valid until the next call. With S = L Lᵀ and
// W = L⁻¹ H P,
//
//	δ = Wᵀ L⁻¹ ν        P ← P - Wᵀ W
func (u *Update) Apply(c *Covariance) []float64 {
	chosen, f, mix := &u.search.best, &u.search.factor, &u.mix
	rows := chosen.rows[:chosen.n]
	for k, row := range rows {
		variance, predicted := f.extend(u, rows[:k], row)
		f.accept(k, variance, chosen.innovations[k]-predicted)
		mix.n = k
		for j, l := range f.l[k][:k] {
			mix.value[j] = -l
		}
		addProduct(&u.hp[row], c.n, mix, u.hp[:])
		floats.Scale(f.inverse[k], u.hp[row][:c.n])
		mix.index[k] = uint8(row)
	}
	mix.n = copy(mix.value[:], f.white[:len(rows)])
	clear(u.delta[:])
	addProduct(&u.delta, c.n, mix, u.hp[:])
	// Both halves of P get the same products in the same order, so it stays symmetric.
	for i := range c.n {
		for k, row := range rows {
			mix.value[k] = -u.hp[row][i]
		}
		addProduct(&c.p[i], c.n, mix, u.hp[:])
	}
	return u.delta[:c.n]
}

// Common returns Fit.Common after Apply.
func (u *Update) Common() float64 {
	f := &u.search.factor
	var ones [MaxRows]float64 // L⁻¹ 1
	var sum, norm2 float64
	for k := range u.search.best.n {
		one := 1.0
		for j, v := range f.l[k][:k] {
			one -= v * ones[j]
		}
		ones[k] = one * f.inverse[k]
		sum, norm2 = sum+ones[k]*f.white[k], norm2+ones[k]*ones[k]
	}
	return sum / math.Sqrt(norm2)
}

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
