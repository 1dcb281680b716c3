package chart

import "time"

// columns is about how many a panel is wide.
const columns = 500

// curve gathers values over time into as few points as look the same: the
// lowest and the highest of each column, so that no spike is lost.
type curve struct {
	origin, column time.Duration
	pieces         [][]point

	index     time.Duration // of the column being filled
	lastAt    time.Duration
	low, high point
}

func newCurve(from, to time.Duration) *curve {
	return &curve{origin: from, column: max((to-from)/columns, 1)}
}

func (c *curve) add(at time.Duration, value float64) {
	const gap = 100 * time.Millisecond // no line is drawn across a time with no pose
	p, index := point{(at - c.origin).Seconds(), value}, (at-c.origin)/c.column
	broken := c.pieces == nil || at-c.lastAt > max(gap, c.column)
	if broken || index != c.index {
		c.endColumn()
		c.index, c.low, c.high = index, p, p
	}
	if broken {
		c.pieces = append(c.pieces, nil)
	}
	c.lastAt = at
	if value < c.low.y {
		c.low = p
	} else if value > c.high.y {
		c.high = p
	}
}

func (c *curve) endColumn() {
	if c.pieces == nil {
		return
	}
	first, second := c.low, c.high
	if second.x < first.x {
		first, second = second, first
	}
	last := &c.pieces[len(c.pieces)-1]
	*last = append(*last, first, second)
}

// finish returns the unbroken pieces.
func (c *curve) finish() [][]point {
	c.endColumn()
	return c.pieces
}
