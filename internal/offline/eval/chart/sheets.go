package chart

import (
	"image/color"
	"iter"
	"math"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/offline/eval"
	"trackd/internal/offline/score"
	"trackd/internal/solver"
)

// layout puts each estimator in a column, and all of them on one time axis.
type layout struct {
	runs     []*eval.Run
	from, to time.Duration
}

// quantity is one row of a sheet.
type quantity struct {
	label string
	// values traces it for one estimator, and truth for the truth, if that is not nil.
	values, truth func(*eval.Run, *curve)
	// floor, if not zero, says that the values are logarithms, from that power of ten up.
	floor float64
}

func sheets(runs []*eval.Run) iter.Seq2[string, sheet] {
	l := layout{runs: runs, from: math.MaxInt64}
	for _, run := range runs {
		l.from, l.to = min(l.from, run.Path[0].At), max(l.to, run.Path[len(run.Path)-1].At)
	}
	return func(yield func(string, sheet) bool) {
		if yield("position", l.sheet(positions())) && yield("orientation", l.sheet(orientations())) &&
			yield("roughness", l.sheet(roughness())) && runs[0].Comparison != nil {
			yield("error", l.sheet(errorsOf(runs[0].Comparison)))
		}
	}
}

func (l *layout) sheet(quantities []quantity) (s sheet) {
	for i, q := range quantities {
		var row []*panel
		for _, run := range l.runs {
			row = append(row, l.panel(q, run))
			if i == 0 {
				row[len(row)-1].title = string(run.Method)
			}
			if i == len(quantities)-1 {
				row[len(row)-1].x.label = "time (s)"
			}
		}
		row[0].y.label = q.label
		shareScale(row, q.floor)
		s = append(s, row)
	}
	if quantities[0].truth != nil && l.runs[0].Comparison != nil {
		s[0][0].title += " (truth in grey)"
	}
	return s
}

func (l *layout) panel(q quantity, run *eval.Run) *panel {
	p := &panel{x: axis{high: max(l.to-l.from, time.Millisecond).Seconds()}}
	trace := func(fill func(*eval.Run, *curve), colour color.Color, widthPx float64) {
		c := newCurve(l.from, l.to)
		fill(run, c)
		p.lines = append(p.lines, line{c.finish(), colour, widthPx})
	}
	if q.truth != nil && run.Comparison != nil {
		trace(q.truth, color.Gray{Y: 0xbb}, 4.5)
	}
	trace(q.values, colours[run.Method], 1.3)
	return p
}

// ofPose returns a quantity that is read off each pose. The truth is brought
// into the estimator's world.
func ofPose(label string, turns bool, read func(geom.Pose) float64) quantity {
	along := func(path []score.Sample, worldFromPath geom.Pose, c *curve) {
		for _, s := range path {
			c.add(s.At, read(worldFromPath.Mul(s.Pose)))
		}
	}
	return quantity{
		label:  label,
		values: func(run *eval.Run, c *curve) { along(run.Path, geom.Origin(), c) },
		truth: func(run *eval.Run, c *curve) {
			if !turns || run.Comparison.ErrorDeg != nil {
				along(run.Comparison.Truth, run.Comparison.TruthFromEstimate.Inverse(), c)
			}
		},
	}
}

func positions() (rows []quantity) {
	for axis, label := range []string{"x (m)", "y (m)", "z (m)"} {
		rows = append(rows, ofPose(label, false, func(p geom.Pose) float64 { return p.Position.Array()[axis] }))
	}
	return rows
}

func orientations() (rows []quantity) {
	for axis, label := range []string{"yaw (degrees)", "pitch (degrees)", "roll (degrees)"} {
		rows = append(rows, ofPose(label, true, func(p geom.Pose) float64 {
			yaw, pitch, roll := solver.CourseEuler(p.Rotation)
			return [3]float64{yaw, pitch, roll}[axis] / geom.Degree
		}))
	}
	return rows
}

func roughness() []quantity {
	ofFrame := func(label string, floor float64, read func(score.Frame) float64) quantity {
		return quantity{label: label, floor: floor, values: func(run *eval.Run, c *curve) {
			for frame := range score.Frames(run.Path) {
				c.add(frame.At, math.Log10(max(read(frame), floor)))
			}
		}}
	}
	return []quantity{
		ofFrame("position roughness (mm)", 0.01, func(f score.Frame) float64 { return f.RoughMM }),
		ofFrame("orientation roughness (degrees)", 0.001, func(f score.Frame) float64 { return f.RoughDeg }),
	}
}

func errorsOf(example *score.Comparison) []quantity {
	ofErrors := func(label string, floor float64, pick func(*score.Comparison) []float64) quantity {
		return quantity{label: label, floor: floor, values: func(run *eval.Run, c *curve) {
			for i, value := range pick(run.Comparison) {
				c.add(run.Comparison.Estimate[i].At, math.Log10(max(value, floor)))
			}
		}}
	}
	rows := []quantity{ofErrors("position error (mm)", 0.1, func(c *score.Comparison) []float64 { return c.ErrorMM })}
	if example.ErrorDeg != nil {
		degrees := func(c *score.Comparison) []float64 { return c.ErrorDeg }
		rows = append(rows, ofErrors("orientation error (degrees)", 0.01, degrees))
	}
	return rows
}
