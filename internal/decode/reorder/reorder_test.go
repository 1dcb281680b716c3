package reorder_test

import (
	"slices"
	"testing"
	"time"

	"trackd/internal/decode/reorder"
	"trackd/internal/device"
)

// feed pushes lines stamped in milliseconds, and returns them as they fall due.
func feed(q *reorder.Queue[int], stamps ...int) (out []int) {
	for _, ms := range stamps {
		q.Push(time.Duration(ms)*time.Millisecond, q.Newest, ms)
		for q.Due(q.Horizon(q.Newest)) {
			out = append(out, q.Pop())
		}
	}
	return out
}

func TestAQueueWaitsAsLongAsLinesHaveBeenLate(t *testing.T) {
	for name, c := range map[string]struct {
		stamps, want []int
		late         uint64
	}{
		"in order":                       {[]int{1, 2, 3}, []int{1, 2, 3}, 0},
		"the first late line teaches it": {[]int{10, 6, 20, 16, 30}, []int{10, 16, 20}, 1},
		"and it forgets":                 {[]int{10, 6, 11_000, 22_000, 33_000}, []int{10, 11_000, 22_000, 33_000}, 1},
	} {
		var drops device.Drops
		q := reorder.New[int](reorder.Light, &drops)
		if got := feed(&q, c.stamps...); !slices.Equal(got, c.want) || drops[device.DropLate] != c.late {
			t.Errorf("%s: %v with %d dropped, want %v with %d", name, got, drops[device.DropLate], c.want, c.late)
		}
	}
}
