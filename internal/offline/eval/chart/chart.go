// Package chart draws an evaluation's plots.
package chart

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"slices"

	"trackd/internal/fusion"
	"trackd/internal/offline/eval"
	"trackd/internal/store/atomicfile"
)

// Okabe and Ito's colours, which the colour-blind can tell apart.
var colours = map[fusion.Method]color.Color{
	fusion.MethodHomography: color.RGBA{0xe6, 0x9f, 0x00, 0xff},
	fusion.MethodLM:         color.RGBA{0xcc, 0x79, 0xa7, 0xff},
	fusion.MethodPose:       color.RGBA{0x00, 0x9e, 0x73, 0xff},
	fusion.MethodSweep:      color.RGBA{0x00, 0x72, 0xb2, 0xff},
}

// sheet is one picture: panels by row and column.
type sheet [][]*panel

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
	const captionPx = 2 * textPx // beside the outer panels, for a title or an axis's label
	c, err := newCanvas(image.Pt(1560, 910))
	if err != nil {
		return nil, err
	}
	tile := image.Pt((c.Rect.Dx()-2*captionPx)/len(s[0]), (c.Rect.Dy()-2*captionPx)/len(s))
	for row, panels := range s {
		for column, p := range panels {
			corner := image.Pt(captionPx+column*tile.X, captionPx+row*tile.Y)
			p.draw(c, image.Rect(gutterPx, 0, tile.X, tile.Y-captionPx).Add(corner))
		}
	}
	var picture bytes.Buffer
	err = png.Encode(&picture, c.RGBA)
	return picture.Bytes(), err
}
