package chart

import (
	"testing"
	"time"
)

func TestThinningKeepsSpikesAndGaps(t *testing.T) {
	const length, spikeAt = 100 * time.Second, 12345 * time.Millisecond
	c := newCurve(0, length)
	for at := time.Duration(0); at < length; at += time.Millisecond {
		if at == spikeAt {
			c.add(at, 7)
		} else if at < 50*time.Second || at > 51*time.Second {
			c.add(at, 1)
		}
	}
	pieces := c.finish()
	if len(pieces) != 2 || len(pieces[0])+len(pieces[1]) > 2*columns {
		t.Fatalf("%d pieces, the first of %d points; want 2, with two points a column", len(pieces), len(pieces[0]))
	}
	low, high := pieces[0][0].y, pieces[0][0].y
	for _, p := range pieces[0] {
		low, high = min(low, p.y), max(high, p.y)
	}
	if low != 1 || high != 7 {
		t.Errorf("values from %v to %v, want 1 to 7", low, high)
	}
}
