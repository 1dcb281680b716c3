package status

import (
	"slices"
	"time"
)

// Latency remembers the latest poses' latencies. A histogram that has run for
// months cannot say how things are now.
type Latency struct {
	recent [256]time.Duration
	count  uint64
}

// Add records one pose's latency.
func (l *Latency) Add(d time.Duration) {
	l.recent[l.count%uint64(len(l.recent))] = d
	l.count++
}

// Quantiles returns the median and the 99th percentile, or zeros before Add.
func (l *Latency) Quantiles() (median, p99 time.Duration) {
	sorted := l.recent
	n := min(l.count, uint64(len(sorted)))
	slices.Sort(sorted[:n])
	return sorted[n/2], sorted[n*99/100]
}
