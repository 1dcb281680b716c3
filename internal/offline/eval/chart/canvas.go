package chart

import (
	"image"
	"image/color"
	"image/draw"
	"math"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"
)

const (
	textPx   = 15 // the height of the letters
	gutterPx = 70 // left of a panel, for the labels of its ticks
)

// canvas is a picture that takes lines and words. gonum/plot would do this, but
// it parses a dozen fonts as the program starts, which costs the daemon 4 MB.
type canvas struct {
	*image.RGBA
	face font.Face
}

func newCanvas(size image.Point) (*canvas, error) {
	letters, err := opentype.Parse(goregular.TTF)
	if err != nil {
		return nil, err
	}
	face, err := opentype.NewFace(letters, &opentype.FaceOptions{Size: textPx, DPI: 72})
	if err != nil {
		return nil, err
	}
	c := &canvas{image.NewRGBA(image.Rectangle{Max: size}), face}
	c.fill(c.Rect, color.White)
	return c, nil
}

func (c *canvas) fill(box image.Rectangle, colour color.Color) {
	draw.Draw(c.RGBA, box, image.NewUniform(colour), image.Point{}, draw.Src)
}

func (c *canvas) width(text string) int { return font.MeasureString(c.face, text).Ceil() }

// write starts the text's baseline at x, y.
func (c *canvas) write(text string, x, y int) {
	(&font.Drawer{Dst: c.RGBA, Src: image.Black, Face: c.face, Dot: fixed.P(x, y)}).DrawString(text)
}

// writeUpward writes the text a quarter turn to the left, with its top left corner at x, y.
func (c *canvas) writeUpward(text string, x, y int) {
	flat := canvas{image.NewRGBA(image.Rect(0, 0, c.width(text), 3*textPx/2)), c.face}
	flat.fill(flat.Rect, color.White)
	flat.write(text, 0, textPx)
	for along := range flat.Rect.Dx() {
		for down := range flat.Rect.Dy() {
			c.Set(x+down, y-along, flat.At(along, down))
		}
	}
}

// stroke draws each segment of l as a rectangle. inBox gives a point's pixel
// from the box's top left corner.
func (c *canvas) stroke(box image.Rectangle, l line, inBox func(point) point) {
	shape := vector.NewRasterizer(box.Dx(), box.Dy())
	for _, piece := range l.pieces {
		for i := 1; i < len(piece); i++ {
			from, to := inBox(piece[i-1]), inBox(piece[i])
			sin, cos := math.Sincos(math.Atan2(to.y-from.y, to.x-from.x))
			x, y := cos*l.widthPx/2, sin*l.widthPx/2
			shape.MoveTo(float32(from.x-x+y), float32(from.y-y-x))
			shape.LineTo(float32(to.x+x+y), float32(to.y+y-x))
			shape.LineTo(float32(to.x+x-y), float32(to.y+y+x))
			shape.LineTo(float32(from.x-x-y), float32(from.y-y+x))
			shape.ClosePath()
		}
	}
	shape.Draw(c.RGBA, box, image.NewUniform(l.colour), image.Point{})
}
