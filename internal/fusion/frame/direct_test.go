package frame

import (
	"testing"
	"time"

	"trackd/internal/model/sensor"
)

func TestTheClearlyWidestHitIsTheDirectOne(t *testing.T) {
	for name, c := range map[string]struct {
		widths []time.Duration
		want   int // -1 for none
	}{
		"alone, of unknown width": {[]time.Duration{0}, 0},
		"two of unknown width":    {[]time.Duration{0, 0}, -1},
		"an echo after":           {[]time.Duration{400, 150}, 0},
		"reflections either side": {[]time.Duration{300, 400, 100}, 1},
		"two much alike":          {[]time.Duration{380, 100, 400}, -1},
	} {
		var hits []sensor.Hit
		for i, width := range c.widths {
			hits = append(hits, sensor.Hit{AngleRad: float64(i), Width: width})
		}
		if hit, ok := direct(hits); ok != (c.want >= 0) || ok && hit != hits[c.want] {
			t.Errorf("%s: got %+v, %v; want hit %d", name, hit, ok, c.want)
		}
	}
}
