package chart

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/plot/vg"
)

func TestAPNGHoldsEveryPixel(t *testing.T) {
	picture, random := image.NewRGBA(image.Rect(0, 0, 37, 11)), rand.New(rand.NewPCG(1, 1))
	for i := range picture.Pix {
		picture.Pix[i] = 255
		if i%4 < 3 {
			picture.Pix[i] = byte(random.Uint32())
		}
	}
	read, err := png.Decode(bytes.NewReader(encodePNG(picture)))
	if err != nil || !bytes.Equal(read.(*image.RGBA).Pix, picture.Pix) {
		t.Fatalf("it reads as another picture, or fails with %v", err)
	}
}

func TestNoCellIsLostOrMisplaced(t *testing.T) {
	for _, columns := range []int{2, 5 * dpi} {
		own := image.NewNRGBA(image.Rect(0, 0, columns, 2))
		for i := range own.Pix {
			own.Pix[i] = 255
		}
		own.Set(0, 0, color.Black)
		canvas := newRasterCanvas(3 * vg.Inch)
		canvas.DrawImage(vg.Rectangle{Min: vg.Point{X: vg.Inch}, Max: vg.Point{X: 2 * vg.Inch, Y: 2 * vg.Inch}}, cells{own, 1, 1})
		isWhite := func(x, y int) bool { return canvas.Image().(*image.RGBA).RGBAAt(x, y).R == 255 }
		if isWhite(dpi, dpi) || !isWhite(dpi-1, dpi) || !isWhite(dpi, dpi-1) || !isWhite(dpi, 3*dpi-1) || !isWhite(2*dpi-1, dpi) {
			t.Errorf("of %d columns, the first cell is not alone in the upper left corner", columns)
		}
	}
}
