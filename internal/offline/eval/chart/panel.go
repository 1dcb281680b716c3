package chart

import (
	"image"
	"image/color"
	"math"
	"strconv"
)

// point is a value y at a time x.
type point struct{ x, y float64 }

// line is a curve's unbroken pieces, and how they are drawn.
type line struct {
	pieces  [][]point
	colour  color.Color
	widthPx float64
}

// axis is a range of values and its label.
type axis struct {
	label     string
	low, high float64
	// logarithmic says that the values are powers of ten.
	logarithmic bool
}

// panel is one graph.
type panel struct {
	title string
	x, y  axis
	lines []line
}

// tick is a marked value on an axis.
type tick struct {
	value float64
	label string
}

// ticks marks the axis at multiples of 1, 2 or 5 times a power of ten, about
// five times; a logarithmic one at whole powers.
func (a axis) ticks() (ticks []tick) {
	rough := (a.high - a.low) / 6
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < rough {
			step *= factor
		}
	}
	if a.logarithmic {
		step = math.Ceil(step)
	}
	first := math.Ceil(a.low / step)
	for i := range int(math.Floor(a.high/step)-first) + 1 {
		value := (first + float64(i)) * step
		shown := value
		if a.logarithmic {
			shown = math.Pow(10, value)
		}
		ticks = append(ticks, tick{value, strconv.FormatFloat(shown, 'g', 6, 64)})
	}
	return ticks
}

// place maps a value to the pixels between from and to.
func (a axis) place(value float64, from, to int) float64 {
	return float64(from) + (value-a.low)/(a.high-a.low)*float64(to-from)
}

// draw draws the graph within box, and its words around that.
func (p *panel) draw(c *canvas, box image.Rectangle) {
	grid, middle := color.Gray{Y: 0xe4}, box.Min.Add(box.Max).Div(2)
	for _, t := range p.x.ticks() {
		x := int(p.x.place(t.value, box.Min.X, box.Max.X))
		c.fill(image.Rect(x, box.Min.Y, x+1, box.Max.Y), grid)
		c.write(t.label, x-c.width(t.label)/2, box.Max.Y+textPx+4)
	}
	for _, t := range p.y.ticks() {
		y := int(p.y.place(t.value, box.Max.Y, box.Min.Y))
		c.fill(image.Rect(box.Min.X, y, box.Max.X, y+1), grid)
		c.write(t.label, box.Min.X-c.width(t.label)-6, y+textPx/3)
	}
	c.fill(image.Rect(box.Min.X, box.Min.Y, box.Min.X+1, box.Max.Y), color.Black)
	c.fill(image.Rect(box.Min.X, box.Max.Y, box.Max.X, box.Max.Y+1), color.Black)
	c.write(p.title, middle.X-c.width(p.title)/2, box.Min.Y-8)
	c.write(p.x.label, middle.X-c.width(p.x.label)/2, box.Max.Y+2*textPx+10)
	c.writeUpward(p.y.label, box.Min.X-gutterPx-textPx, middle.Y+c.width(p.y.label)/2)
	for _, l := range p.lines {
		c.stroke(box, l, func(v point) point {
			return point{p.x.place(v.x, 0, box.Dx()), p.y.place(v.y, box.Dy(), 0)}
		})
	}
}

// shareScale gives a row's panels one vertical range that holds all their
// lines, so that they can be compared. It starts at floor if they are logarithmic.
func shareScale(row []*panel, floor float64) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range row {
		for _, l := range p.lines {
			for _, piece := range l.pieces {
				for _, v := range piece {
					low, high = min(low, v.y), max(high, v.y)
				}
			}
		}
	}
	const leastRange = 1e-3
	switch {
	case floor > 0:
		low = math.Round(math.Log10(floor))
		high = max(high, low+1)
	case low > high:
		low, high = 0, 1
	default:
		margin := max(high-low, leastRange) / 30
		low, high = low-margin, high+margin
	}
	for _, p := range row {
		p.y.low, p.y.high, p.y.logarithmic = low, high, floor > 0
	}
}
