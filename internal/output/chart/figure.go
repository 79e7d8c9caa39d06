// Package chart lays gonum plots out as figures, in colours that readers with
// colour blindness can tell apart.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Formats lists what Render writes.
var Formats = []string{"png", "svg", "pdf"}

const (
	width = 7.2 * vg.Inch // two columns of a journal
	gap   = 6
	dpi   = 200
)

// Figure is rows of panels.
type Figure struct {
	Name           string // of its files
	Title, Caption string
	Key            Key // may be nil
	Rows           []Row
}

// Row is panels side by side, with the colour bars that they share.
type Row struct {
	Panels []*Panel
	Bars   []*Scale
	Inches float64 // its height
}

// Panel is one pair of axes.
type Panel struct {
	*plot.Plot
	// EqualAspect widens one axis until a unit is as long on both.
	EqualAspect bool
	legend      int
}

func sans(points vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: points}
}

func label(points vg.Length) text.Style {
	return text.Style{Color: color.Black, Font: sans(points), Handler: plot.DefaultTextHandler}
}

// Printable makes a user's text fit for one line of a figure.
func Printable(name string) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || r > 0xffff {
			return '?'
		}
		return r
	}, name))
	if len(runes) > 32 {
		return "…" + string(runes[len(runes)-31:])
	}
	return string(runes)
}

// NewPanel returns empty axes.
func NewPanel(title, xLabel, yLabel string) *Panel {
	p := plot.New()
	p.BackgroundColor = nil // the whole figure is white
	p.Title.Text = title
	p.Title.TextStyle.Font = sans(9)
	p.Title.Padding = 3
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(8.5), sans(7.5)
		axis.Padding = 0
		axis.Tick.Length = 3
		axis.Tick.Marker = linearTicks{}
	}
	p.Y.Label.Padding = 2
	p.Legend.TextStyle.Font = sans(7.5)
	p.Legend.ThumbnailWidth = 16
	p.Legend.Top = true
	p.Legend.Left = true
	p.Legend.Padding = 2
	return &Panel{Plot: p}
}

// Limits fixes the axes; call it after adding the data.
func (p *Panel) Limits(x, y Span) {
	p.X.Min = x.Low
	p.X.Max = x.High
	p.Y.Min = y.Low
	p.Y.Max = y.High
}

func (p *Panel) draw(c draw.Canvas) {
	// The legend stands beside the axes, where it hides no data.
	legend := p.Legend
	if p.legend > 0 {
		room := legend.Rectangle(c).Size().X + 2*gap
		legend.Draw(draw.Crop(c, c.Size().X-room+gap, 0, 0, -gap))
		c = draw.Crop(c, 0, -room, 0, 0)
	}
	bare := *p.Plot
	bare.Legend = plot.NewLegend()
	if _, log := p.Y.Scale.(plot.LogScale); log {
		// gonum pads for this label as if it stood at the arithmetic middle, near the top.
		bare.Y.Label.Text = ""
		style, data := p.Y.Label.TextStyle, bare.DataCanvas(c)
		style.Rotation, style.YAlign = math.Pi/2, text.YTop
		c.FillText(style, vg.Point{X: c.Min.X, Y: data.Center().Y}, p.Y.Label.Text)
		c = draw.Crop(c, 2*gap, 0, 0, 0)
	}
	for i := 0; p.EqualAspect && i < 2; i++ { // twice, since the ticks take room
		area := bare.DataCanvas(c).Size()
		unit := max((p.X.Max-p.X.Min)/float64(area.X), (p.Y.Max-p.Y.Min)/float64(area.Y))
		x, y := (p.X.Min+p.X.Max)/2, (p.Y.Min+p.Y.Max)/2
		bare.X.Min, bare.X.Max = x-unit*float64(area.X)/2, x+unit*float64(area.X)/2
		bare.Y.Min, bare.Y.Max = y-unit*float64(area.Y)/2, y+unit*float64(area.Y)/2
	}
	bare.Draw(c)
}

func (f Figure) draw(c draw.Canvas) {
	f.Key.draw(c)
	bars, top := 0, c.Max.Y-f.Key.height()
	for _, row := range f.Rows {
		bars = max(bars, len(row.Bars))
	}
	for _, row := range f.Rows {
		area := c
		area.Max.Y, area.Min.Y = top, top-vg.Length(row.Inches)*vg.Inch
		area.Max.X -= vg.Length(bars) * barRoom
		top = area.Min.Y
		tiles := draw.Tiles{Rows: 1, Cols: len(row.Panels), PadX: gap, PadTop: gap / 2, PadBottom: gap / 2, PadLeft: gap / 2, PadRight: gap}
		for i, panel := range row.Panels {
			if panel != nil {
				panel.draw(tiles.At(area, i, 0))
			}
		}
		data := row.Panels[0].DataCanvas(tiles.At(area, 0, 0))
		for i, bar := range row.Bars {
			bar.drawBar(c, area.Max.X+vg.Length(i)*barRoom, data.Min.Y, data.Max.Y)
		}
	}
}

// Render draws the figure in one of Formats.
func (f Figure) Render(format string) ([]byte, error) {
	height := f.Key.height()
	for _, row := range f.Rows {
		height += vg.Length(row.Inches) * vg.Inch
	}
	var canvas vg.CanvasWriterTo
	switch format {
	case "png":
		canvas = newRasterCanvas(height)
	case "svg":
		canvas = svgCanvas{vgsvg.New(width, height)}
	case "pdf":
		canvas = pdfCanvas{vgpdf.New(width, height)}
	default:
		return nil, fmt.Errorf("unknown figure format %q", format)
	}
	sheet := draw.New(canvas)
	if format != "png" { // which begins white
		sheet.SetColor(color.White)
		sheet.Fill(sheet.Path())
	}
	f.draw(sheet)
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	return out.Bytes(), err
}
