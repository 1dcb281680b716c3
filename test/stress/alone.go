package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"trackd/internal/model/geom"
)

// Fusion is clearly the worse if it is wrong for this much longer than light
// alone, or right for this much less, or if its error is over twice as large
// and larger by these margins, which nobody would notice.
const (
	longerWrongS, lessRightS = 0.5, 4
	errorFactor              = 2
	marginM, marginRad       = 0.003, geom.Degree
)

// worseThanAlone says in what ways the fused path is clearly worse than that of light alone.
func worseThanAlone(t *trial, fused, alone *path) string {
	var ways []string
	note := func(worse bool, text string, ofFused, ofAlone float64) {
		if worse {
			ways = append(ways, fmt.Sprintf(text, ofFused, ofAlone))
		}
	}
	f, a := fused.judge(t), alone.judge(t)
	note(f.wrongS > a.wrongS+longerWrongS, "wrong for %.1f s against %.1f", f.wrongS, a.wrongS)
	fusedRightS, aloneRightS := f.trackedS-f.wrongS, a.trackedS-a.wrongS
	note(fusedRightS < aloneRightS-lessRightS, "right for %.1f s against %.1f", fusedRightS, aloneRightS)

	ofFused, ofAlone := together(fused.points, alone.points)
	fusedM, fusedRad := scatter(ofFused)
	aloneM, aloneRad := scatter(ofAlone)
	note(fusedM > max(errorFactor*aloneM, aloneM+marginM), "%.1f mm against %.1f", 1e3*fusedM, 1e3*aloneM)
	turned := fusedRad > max(errorFactor*aloneRad, aloneRad+marginRad)
	note(turned, "%.1f deg against %.1f", fusedRad/geom.Degree, aloneRad/geom.Degree)
	return strings.Join(ways, ", ")
}

// together returns each of the slow path's points at which the quick one is tracking too, and that one's point.
func together(quick, slow []point) (ofQuick, ofSlow []point) {
	const near = 5 * time.Millisecond
	for _, s := range slow {
		for len(quick) > 0 && quick[0].at < s.at {
			quick = quick[1:]
		}
		if len(quick) > 0 && quick[0].at-s.at < near {
			ofQuick, ofSlow = append(ofQuick, quick[0]), append(ofSlow, s)
		}
	}
	return ofQuick, ofSlow
}

// scatter returns the RMS error that one rigid fit leaves.
func scatter(points []point) (metres, rad float64) {
	world := fitted(points)
	for i := range points {
		m, r := points[i].miss(&world)
		metres, rad = metres+m*m, rad+r*r
	}
	count := float64(max(len(points), 1))
	return math.Sqrt(metres / count), math.Sqrt(rad / count)
}
