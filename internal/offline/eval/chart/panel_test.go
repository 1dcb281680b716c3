package chart

import (
	"image"
	"image/color"
	"slices"
	"testing"
)

func TestTicksAreRoundNumbers(t *testing.T) {
	for _, c := range []struct {
		axis axis
		want []string
	}{
		{axis{low: 0, high: 30}, []string{"0", "5", "10", "15", "20", "25", "30"}},
		{axis{low: -0.25, high: 0.31}, []string{"-0.2", "-0.1", "0", "0.1", "0.2", "0.3"}},
		{axis{low: -2, high: 0.7, logarithmic: true}, []string{"0.01", "0.1", "1"}},
	} {
		var got []string
		for _, tick := range c.axis.ticks() {
			got = append(got, tick.label)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v is marked at %v, want %v", c.axis, got, c.want)
		}
	}
}

func TestALineIsDrawnWhereItsValuesAre(t *testing.T) {
	red := color.RGBA{R: 0xff, A: 0xff}
	p := &panel{x: axis{high: 10}, y: axis{high: 4}, lines: []line{{[][]point{{{0, 1}, {5, 1}, {5, 3}}}, red, 4}}}
	c, err := newCanvas(image.Pt(400, 400))
	if err != nil {
		t.Fatal(err)
	}
	p.draw(c, image.Rect(100, 100, 300, 300))
	for at, want := range map[image.Point]bool{{150, 250}: true, {200, 170}: true, {250, 250}: false, {150, 150}: false} {
		if got := c.At(at.X, at.Y) == red; got != want {
			t.Errorf("the line covers %v: %v, want %v", at, got, want)
		}
	}
}
