package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Stroke is how a line is drawn.
type Stroke = draw.LineStyle

// Solid returns a plain line.
func Solid(colour color.NRGBA, points vg.Length) Stroke { return Stroke{Color: colour, Width: points} }

// Dashed returns the line of a reference or a projection.
func Dashed(colour color.NRGBA) Stroke {
	return Stroke{Color: colour, Width: 1.1, Dashes: []vg.Length{4, 2.5}}
}

// Series returns the line of the k-th of several. Dashes differ as well as
// colours, so lines that coincide both show.
func Series(k int) Stroke {
	dashes := [][]vg.Length{nil, {7, 2}, {1.5, 1.5}, {6, 1.5, 1.5, 1.5}}
	return Stroke{Color: series[k%len(series)], Width: 1.3, Dashes: dashes[k%len(dashes)]}
}

func (p *Panel) points(x, y []float64) plotter.XYs {
	_, log := p.Y.Scale.(plot.LogScale)
	points := make(plotter.XYs, min(len(x), len(y)))
	for i := range points {
		points[i] = plotter.XY{X: x[i], Y: y[i]}
		if log {
			points[i].Y = max(y[i], p.Y.Min)
		}
	}
	return points
}

func (p *Panel) name(name string, mark plot.Thumbnailer) {
	if name != "" {
		p.Legend.Add(Printable(name), mark)
		p.legend++
	}
}

// Line adds a line, and a legend entry if it has a name. One point is a dot.
func (p *Panel) Line(name string, x, y []float64, stroke Stroke) {
	line := &plotter.Line{XYs: p.points(x, y), LineStyle: stroke}
	p.Add(line)
	p.name(name, line)
	if len(line.XYs) == 1 {
		p.Dots("", x, y, stroke.Color, 2, false)
	}
}

// Dots adds markers, solid or hollow.
func (p *Panel) Dots(name string, x, y []float64, colour color.Color, radius vg.Length, hollow bool) {
	dots := &plotter.Scatter{XYs: p.points(x, y), GlyphStyle: draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}}
	if hollow {
		dots.Shape = draw.RingGlyph{}
	}
	p.Add(dots)
	p.name(name, dots)
}

// Grid adds faint lines at the ticks; call it before the data.
func (p *Panel) Grid() *Panel {
	faint := Solid(rgb(0xe6e6e6), 0.4)
	p.Add(&plotter.Grid{Vertical: faint, Horizontal: faint})
	return p
}

// sketch draws in a panel's data area.
type sketch func(c draw.Canvas, at func(x, y float64) vg.Point)

func (s sketch) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	s(c, func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(y)} })
}

// Box fills a rectangle.
func (p *Panel) Box(x, y Span, colour color.Color) {
	p.Add(sketch(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		c.FillPolygon(colour, []vg.Point{at(x.Low, y.Low), at(x.High, y.Low), at(x.High, y.High), at(x.Low, y.High)})
	}))
}

// Band shades from low to high along x, within the limits that the panel has by other means.
func (p *Panel) Band(x, low, high []float64, colour color.NRGBA) {
	colour.A = 55
	p.Add(sketch(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		var outline []vg.Point
		within := func(i int, y float64) vg.Point { return at(x[i], max(p.Y.Min, min(y, p.Y.Max))) }
		for i := range x {
			outline = append(outline, within(i, low[i]))
		}
		for i := range slices.Backward(x) {
			outline = append(outline, within(i, high[i]))
		}
		c.FillPolygon(colour, outline)
	}))
}

// Note writes a remark in the middle of a panel.
func (p *Panel) Note(remark string) {
	p.Add(sketch(func(c draw.Canvas, _ func(x, y float64) vg.Point) {
		style := label(8)
		style.Color, style.XAlign = Grey, text.XCenter
		c.FillText(style, c.Center(), remark)
	}))
}

// Label writes a user's text beside a point: above it, or below.
func (p *Panel) Label(x, y float64, name string, isBelow bool) {
	p.Add(sketch(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		style, point := label(6.5), at(x, y).Add(vg.Point{X: 3, Y: 2})
		if isBelow {
			style.YAlign, point.Y = text.YTop, point.Y-4
		}
		if point.X+style.Width(Printable(name)) > c.Max.X {
			style.XAlign, point.X = text.XRight, point.X-6
		}
		c.FillText(style, point, Printable(name))
	}))
}

// Heading writes a remark above a point, or below.
func (p *Panel) Heading(x, y float64, remark string, isBelow bool) {
	p.Add(sketch(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		style, offset := label(8), vg.Point{Y: 3}
		style.XAlign = text.XCenter
		if isBelow {
			style.YAlign, offset.Y = text.YTop, -3
		}
		c.FillText(style, at(x, y).Add(offset), remark)
	}))
}

// Heat adds a grid of coloured cells; one that is zero stays white.
func (p *Panel) Heat(x, y Span, columns, rows int, scale *Scale, value func(column, row int) float64) {
	const pixels = 400
	picture := cells{image.NewNRGBA(image.Rect(0, 0, columns, rows)), max(1, pixels/columns), max(1, pixels/rows)}
	for row := range rows {
		for column := range columns {
			colour := rgb(0xffffff)
			if v := value(column, row); v > 0 {
				colour = scale.Colour(v)
			}
			picture.own.SetNRGBA(column, rows-1-row, colour)
		}
	}
	p.Add(sketch(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		area := vg.Rectangle{Min: at(x.Low, y.Low), Max: at(x.High, y.High)}
		// A flock in one spot must still show.
		area.Max.X = max(area.Max.X, area.Min.X+1)
		area.Max.Y = max(area.Max.Y, area.Min.Y+1)
		c.DrawImage(area, picture)
	}))
}

// Arrow adds an arrow centred on a point, in a panel of equal aspect.
func (p *Panel) Arrow(x, y, dx, dy float64, colour color.NRGBA) {
	p.Add(sketch(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		tail, tip := at(x-dx/2, y-dy/2), at(x+dx/2, y+dy/2)
		shaft := tip.Sub(tail)
		length := vg.Length(math.Hypot(float64(shaft.X), float64(shaft.Y)))
		if !(length > 0.3) {
			return
		}
		head := shaft.Scale(min(3.2, max(1.6, length/2)) / length)
		neck, side := tip.Sub(head), vg.Point{X: -head.Y, Y: head.X}.Scale(0.42)
		c.StrokeLines(Solid(colour, 0.7), []vg.Point{tail, neck})
		c.FillPolygon(colour, []vg.Point{tip, neck.Add(side), neck.Sub(side)})
	}))
}
