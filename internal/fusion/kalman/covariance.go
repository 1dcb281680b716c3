// Package kalman is the linear algebra of an error-state Kalman filter: a
// covariance, sparse Jacobian rows, and an update that also decides which
// measurements to believe. It knows nothing of what the states mean.
//
// Storage is fixed, so nothing allocates, and every operation leaves the
// covariance exactly symmetric.
package kalman

import (
	"math"
)

// MaxStates is the largest error state.
const MaxStates = 188

// Covariance is P, of the first Len states.
type Covariance struct {
	p [MaxStates]line
	n int
}

// Len returns the number of states.
func (c *Covariance) Len() int { return c.n }

// Resize drops states from the end, or adds some that are known exactly.
func (c *Covariance) Resize(n int) {
	old := c.n
	c.n = n
	if n > old {
		c.Forget(old, n-old, 0)
	}
}

// Remove marginalizes count states out, and moves the later ones down.
func (c *Covariance) Remove(first, count int) {
	copy(c.p[first:], c.p[first+count:c.n])
	for i := range c.n - count {
		copy(c.p[i][first:], c.p[i][first+count:c.n])
	}
	c.n -= count
}

// CopyFrom makes c equal to other.
func (c *Covariance) CopyFrom(other *Covariance) {
	c.n = other.n
	for i := range c.n {
		copy(c.row(i), other.row(i))
	}
}

func (c *Covariance) row(i int) []float64 { return c.p[i][:c.n] }

// At returns the covariance of two states.
func (c *Covariance) At(i, j int) float64 { return c.p[i][j] }

// Trace returns the summed variance of count states.
func (c *Covariance) Trace(first, count int) (sum float64) {
	for i := first; i < first+count; i++ {
		sum += c.p[i][i]
	}
	return sum
}

// Between returns a P bᵀ.
func (c *Covariance) Between(a, b *Row) (sum float64) {
	for t, k := range a.value[:a.n] {
		sum += k * b.Dot(c.p[a.index[t]][:])
	}
	return sum
}

// Add adds v to the covariance of two states, on both sides of the diagonal.
func (c *Covariance) Add(i, j int, v float64) {
	c.p[i][j] += v
	c.p[j][i] = c.p[i][j]
}

// Widen adds independent noise of that variance to count states.
func (c *Covariance) Widen(first, count int, variance float64) {
	for i := first; i < first+count; i++ {
		c.p[i][i] += variance
	}
}

// WidenAlong adds noise of that variance in one direction of the state space.
func (c *Covariance) WidenAlong(direction *Row, variance float64) {
	for s, a := range direction.value[:direction.n] {
		for t, b := range direction.value[:direction.n] {
			c.p[direction.index[s]][direction.index[t]] += variance * (a * b)
		}
	}
}

// Scale multiplies one state by k.
func (c *Covariance) Scale(state int, k float64) {
	for j := range c.n {
		c.p[state][j] *= k
		c.p[j][state] *= k
	}
}

// Forget makes count states independent of all others, with deviation sigma.
func (c *Covariance) Forget(first, count int, sigma float64) {
	for i := first; i < first+count; i++ {
		for j := range c.n {
			c.p[i][j], c.p[j][i] = 0, 0
		}
		c.p[i][i] = sigma * sigma
	}
}

// Workspace is scratch memory for Transform and Mix. One can serve many covariances.
type Workspace struct {
	product [MaxRows]line
	row     Row
}

// Transform replaces the states from first on by the linear functions in rows
// and keeps the rest: P ← Φ P Φᵀ, where Φ is the identity but for those rows.
func (c *Covariance) Transform(first int, rows []Row, w *Workspace) {
	for i := range rows {
		c.times(&rows[i], &w.product[i])
	}
	for i := range rows {
		copy(c.row(first+i), w.product[i][:])
	}
	for j := range c.n {
		column := c.p[j][first : first+len(rows)]
		for i := range column {
			column[i] = w.product[i][j]
		}
	}
	for i := range rows {
		for j := range rows[:i+1] {
			v := rows[j].Dot(w.product[i][:])
			c.p[first+i][first+j], c.p[first+j][first+i] = v, v
		}
	}
}

// times sets out to r P.
func (c *Covariance) times(r *Row, out *line) {
	clear(out[:(c.n+3)&^3])
	addProduct(out, c.n, r, c.p[:])
}

// Mix adds weight (other + d dᵀ), with d = own - mean: one component of a mixture of Gaussians with that mean.
func (c *Covariance) Mix(weight float64, other *Covariance, own, mean []float64, w *Workspace) {
	d, root := &w.product[0], math.Sqrt(weight)
	for i := range c.n {
		d[i] = root * (own[i] - mean[i])
	}
	for i := range c.n {
		w.row.n, w.row.index[0], w.row.value[0] = 1, uint8(i), weight
		addProduct(&c.p[i], c.n, &w.row, other.p[:])
		w.row.index[0], w.row.value[0] = 0, d[i]
		addProduct(&c.p[i], c.n, &w.row, w.product[:])
	}
}

// Eliminate makes the errors relative to one state, by moving all of them along a
// direction in which that state changes by 1, until it is zero: x ← x - direction x[state].
func (c *Covariance) Eliminate(state int, direction *Row) {
	var d line
	for t, k := range direction.value[:direction.n] {
		d[direction.index[t]] += k
	}
	column := c.p[state]
	for i := range c.n {
		for j := range c.n {
			c.p[i][j] += d[i]*d[j]*column[state] - (d[i]*column[j] + column[i]*d[j])
		}
	}
}

// Take makes some states independent of the rest, and distributed as those of another covariance.
func (c *Covariance) Take(states []int, other *Covariance, theirs []int) {
	for _, i := range states {
		c.Forget(i, 1, 0)
	}
	for a, i := range states {
		for b, j := range states {
			c.p[i][j] = other.p[theirs[a]][theirs[b]]
		}
	}
}

// Healthy reports whether every variance is finite and not negative. A NaN
// anywhere reaches the diagonal within one update.
func (c *Covariance) Healthy() bool {
	for i := range c.n {
		if v := c.p[i][i]; !(v >= 0 && v <= math.MaxFloat64) {
			return false
		}
	}
	return true
}
