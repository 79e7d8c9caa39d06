package chart

import (
	"image"
	"image/color"
	"io"
	"math"

	"golang.org/x/image/draw"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
)

// cells is a picture with so many pixels for each of its own, because viewers blur an image that they enlarge.
type cells struct {
	own        *image.NRGBA
	wide, tall int
}

func (cells) ColorModel() color.Model { return color.NRGBAModel }

func (c cells) Bounds() image.Rectangle {
	return image.Rect(0, 0, c.own.Rect.Dx()*c.wide, c.own.Rect.Dy()*c.tall)
}

func (c cells) At(x, y int) color.Color { return c.own.NRGBAAt(x/c.wide, y/c.tall) }

// rasterCanvas is gonum's, but for the two things that took it most of its time.
type rasterCanvas struct{ *vgimg.Canvas }

func newRasterCanvas(height vg.Length) rasterCanvas {
	return rasterCanvas{vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dpi))}
}

// DrawImage ignores the canvas's transformation, which no figure has while it draws one.
func (c rasterCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	target := c.Image()
	dots := func(length vg.Length) int { return int(math.Round(length.Dots(dpi))) }
	bottom := target.Bounds().Dy()
	to := image.Rect(dots(area.Min.X), bottom-dots(area.Max.Y), dots(area.Max.X), bottom-dots(area.Min.Y))
	grid, isGrid := picture.(cells)
	switch {
	case !isGrid:
		draw.ApproxBiLinear.Scale(target, to, picture, picture.Bounds(), draw.Over, nil)
	case to.Dx() >= grid.own.Rect.Dx() && to.Dy() >= grid.own.Rect.Dy():
		draw.NearestNeighbor.Scale(target, to, grid.own, grid.own.Rect, draw.Src, nil)
	default: // cells smaller than a pixel are averaged, so that none is lost
		draw.BiLinear.Scale(target, to, grid.own, grid.own.Rect, draw.Src, nil)
	}
}

func (c rasterCanvas) WriteTo(w io.Writer) (int64, error) {
	n, err := w.Write(encodePNG(c.Image().(*image.RGBA)))
	return int64(n), err
}
