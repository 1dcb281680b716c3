// Package chart draws an evaluation's plots.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"trackd/internal/atomicfile"
	"trackd/internal/eval"
	"trackd/internal/fusion"
)

// Okabe and Ito's colours, which the colour-blind can tell apart.
var colours = map[fusion.Method]color.Color{
	fusion.MethodHomography: color.RGBA{0xe6, 0x9f, 0x00, 0xff},
	fusion.MethodLM:         color.RGBA{0xcc, 0x79, 0xa7, 0xff},
	fusion.MethodPose:       color.RGBA{0x00, 0x9e, 0x73, 0xff},
	fusion.MethodSweep:      color.RGBA{0x00, 0x72, 0xb2, 0xff},
}

// sheet is one picture: panels by row and column.
type sheet [][]*plot.Plot

// Write draws the runs that have figures as PNG files in dir, which it makes if
// need be, and returns their paths. Earlier plots of the same names are replaced.
func Write(dir string, runs []*eval.Run) (paths []string, err error) {
	runs = slices.DeleteFunc(slices.Clone(runs), func(run *eval.Run) bool { return run.Unscored != nil })
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("%w (choose another directory with --plots, or --plots none)", err)
	}
	for name, s := range sheets(runs) {
		path := filepath.Join(dir, name+".png")
		picture, err := s.render()
		if err == nil {
			err = atomicfile.Write(path, picture)
		}
		if err != nil {
			return paths, fmt.Errorf("plot %s: %w", name, err)
		}
		paths = append(paths, path)
	}
	return paths, nil
}

func (s sheet) render() ([]byte, error) {
	const margin = 4 * vg.Millimeter
	canvas := vgimg.NewWith(vgimg.UseWH(360*vg.Millimeter, 210*vg.Millimeter), vgimg.UseDPI(110))
	tiles := draw.Tiles{
		Rows: len(s), Cols: len(s[0]),
		PadX: margin, PadY: margin, PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: margin,
	}
	for row, places := range plot.Align(s, tiles, draw.New(canvas)) {
		for column, place := range places {
			s[row][column].Draw(place)
		}
	}
	var picture bytes.Buffer
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(&picture)
	return picture.Bytes(), err
}

func newPanel() *plot.Plot {
	p := plot.New()
	for _, f := range []*font.Font{
		&p.Title.TextStyle.Font,
		&p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Tick.Label.Font,
	} {
		f.Variant = "Sans"
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 0xe4}, color.Gray{Y: 0xe4}
	p.Add(grid)
	return p
}

// addCurve draws the pieces of a curve.
func addCurve(p *plot.Plot, pieces []plotter.XYs, style draw.LineStyle) {
	for _, piece := range pieces {
		p.Add(&plotter.Line{XYs: piece, LineStyle: style})
	}
}

func styleOf(run *eval.Run) draw.LineStyle {
	return draw.LineStyle{Color: colours[run.Method], Width: vg.Points(0.9)}
}

// decades labels an axis of logarithms with the values that they stand for.
// With plot.LogScale the axis's label would push the panels out of line.
func decades(low, high float64) (ticks []plot.Tick) {
	for power := math.Round(low); power <= high; power++ {
		ticks = append(ticks, plot.Tick{Value: power, Label: strconv.FormatFloat(math.Pow(10, power), 'g', 6, 64)})
	}
	return ticks
}

// shareScale gives a row's panels one vertical range, so that they can be compared.
func shareScale(row []*plot.Plot) {
	low, high := row[0].Y.Min, row[0].Y.Max
	for _, p := range row {
		low, high = min(low, p.Y.Min), max(high, p.Y.Max)
	}
	for _, p := range row {
		p.Y.Min, p.Y.Max = low, high
	}
}
