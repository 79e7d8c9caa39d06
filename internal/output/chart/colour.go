package chart

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

// Colours of Okabe and Ito's palette, and a neutral one.
var (
	Blue      = rgb(0x0072b2)
	Vermilion = rgb(0xd55e00)
	Green     = rgb(0x009e73)
	Grey      = rgb(0x777777)
	series    = []color.NRGBA{Blue, Vermilion, Green, rgb(0xcc79a7), rgb(0xe69f00), rgb(0x56b4e9), rgb(0x000000)}
)

// Ramp is a colour map whose lightness changes in one direction.
type Ramp []uint32

// The ramps.
var (
	Blues  = Ramp{0xeef6fb, 0xa9d3e6, 0x4f9fcf, 0x1b62a8, 0x0a1f55}
	Embers = Ramp{0xfdeec2, 0xf8b85a, 0xe2701d, 0xa82f14, 0x4a0d12}
	Greys  = Ramp{0xf6f6f6, 0xa8a8a8}
	Slates = Ramp{0xececec, 0xb8b8b8, 0x808080, 0x404040} // for several species together
	Sparks = Ramp{0x14206e, 0x7a2594, 0xcc4560, 0xf58a12} // stands out on Greys
)

// Scale maps values to colours.
type Scale struct {
	Label string
	Ramp  Ramp
	Span  Span
	Log   bool
}

// LogScale spans three decades below the largest value.
func LogScale(label string, ramp Ramp, lists ...[]float64) *Scale {
	s := LinearScale(label, ramp, lists...)
	s.Log, s.Span.Low = true, s.Span.High/1000
	return s
}

// LinearScale spans zero to the largest value.
func LinearScale(label string, ramp Ramp, lists ...[]float64) *Scale {
	high := SpanOf(lists...).High
	if !(high > 1e-300) {
		high, label = 1, label+": none"
	}
	return &Scale{Label: label, Ramp: ramp, Span: Span{0, high}}
}

func (s *Scale) fraction(value float64) float64 {
	value = max(s.Span.Low, min(value, s.Span.High))
	if s.Log {
		return math.Log(value/s.Span.Low) / math.Log(s.Span.High/s.Span.Low)
	}
	return (value - s.Span.Low) / s.Span.Width()
}

// Colour is that of a value.
func (s *Scale) Colour(value float64) color.NRGBA { return s.Ramp.at(s.fraction(value)) }

func (r Ramp) at(fraction float64) color.NRGBA {
	position := fraction * float64(len(r)-1)
	stop := max(0, min(int(position), len(r)-2))
	return blend(rgb(r[stop]), rgb(r[stop+1]), position-float64(stop))
}

func blend(from, to color.NRGBA, t float64) color.NRGBA {
	mix := func(a, b uint8) uint8 { return uint8(math.Round(float64(a)*(1-t) + float64(b)*t)) }
	return color.NRGBA{R: mix(from.R, to.R), G: mix(from.G, to.G), B: mix(from.B, to.B), A: 255}
}

const barWidth, barRoom vg.Length = 7, 46

func (s *Scale) drawBar(c draw.Canvas, left, bottom, top vg.Length) {
	const levels = 256
	strip := image.NewNRGBA(image.Rect(0, 0, 8, levels))
	for y := range levels {
		for x := range 8 {
			strip.SetNRGBA(x, y, s.Ramp.at(1-float64(y)/(levels-1)))
		}
	}
	right := left + barWidth
	c.DrawImage(vg.Rectangle{Min: vg.Point{X: left, Y: bottom}, Max: vg.Point{X: right, Y: top}}, strip)
	var ticker plot.Ticker = linearTicks{}
	if s.Log {
		ticker = logTicks{}
	}
	numbers, title := label(7), label(8)
	numbers.YAlign = text.YCenter
	for _, tick := range ticker.Ticks(s.Span.Low, s.Span.High) {
		y := bottom + vg.Length(s.fraction(tick.Value))*(top-bottom)
		c.StrokeLine2(draw.LineStyle{Color: color.Black, Width: 0.5}, right, y, right+2, y)
		c.FillText(numbers, vg.Point{X: right + 3, Y: y}, tick.Label)
	}
	title.Rotation, title.XAlign = math.Pi/2, text.XCenter
	c.FillText(title, vg.Point{X: left + barRoom - 5, Y: (bottom + top) / 2}, s.Label)
}
