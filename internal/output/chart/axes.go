package chart

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot"
)

// Span is an interval of an axis.
type Span struct{ Low, High float64 }

// SpanOf returns the least span that holds all the values.
func SpanOf(lists ...[]float64) Span {
	s := Span{math.Inf(1), math.Inf(-1)}
	for _, values := range lists {
		for _, value := range values {
			s = s.With(value)
		}
	}
	return s
}

// With returns the least span that holds a value too.
func (s Span) With(value float64) Span { return Span{min(s.Low, value), max(s.High, value)} }

// Width is High − Low.
func (s Span) Width() float64 { return s.High - s.Low }

// Padded adds a margin, and gives a single value some room.
func (s Span) Padded() Span {
	margin := s.Width() / 20
	if size := max(math.Abs(s.Low), math.Abs(s.High)); s.Width() <= 1e-9*size || s.Width() < 1e-200 {
		margin = max(size/20, 0.5)
	}
	return Span{s.Low - margin, s.High + margin}
}

// Decades returns the powers of ten around the positive values. If some value
// is not positive, there is one more below, where it is to be drawn.
func Decades(lists ...[]float64) Span {
	low, high, zeros := math.Inf(1), 0.0, 0.0
	for _, values := range lists {
		for _, value := range values {
			if value > 1e-300 {
				low, high = min(low, value), max(high, value)
			} else {
				zeros = 1
			}
		}
	}
	if high == 0 {
		return Span{1e-16, 1}
	}
	bottom := math.Floor(math.Log10(low)) - zeros
	return Span{math.Pow(10, bottom), math.Pow(10, max(math.Ceil(math.Log10(high)), bottom+1))}
}

// LogY makes the y axis logarithmic. Call it before adding lines, which then
// keep to its floor.
func (p *Panel) LogY(span Span) {
	p.Y.Scale = plot.LogScale{}
	p.Y.Tick.Marker = logTicks{}
	p.Y.Min = span.Low
	p.Y.Max = span.High
}

// Log2X gives the x axis a tick at the powers of two from 1 to most.
func (p *Panel) Log2X(most float64) {
	var ticks plot.ConstantTicks
	for x, k := 1.0, 0; x <= most; x, k = 2*x, k+1 {
		tick := plot.Tick{Value: x}
		if most <= 64 || k%2 == 0 {
			tick.Label = fmt.Sprint(x)
		}
		ticks = append(ticks, tick)
	}
	p.X.Scale = plot.LogScale{}
	p.X.Tick.Marker = ticks
	p.X.Min = 0.85
	p.X.Max = most * 1.15
}

var tidyExponent = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e−", "-", "−")

func tickLabel(value float64) string {
	return tidyExponent.Replace(strconv.FormatFloat(value, 'g', 6, 64))
}

// linearTicks marks about five multiples of 1, 2 or 5 times a power of ten.
type linearTicks struct{}

func (linearTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/6)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= 6.5 {
			step *= factor
			break
		}
	}
	first := math.Ceil(low/step - 1e-9)
	for k := range 8 {
		value := (first + float64(k)) * step
		if !(value <= high+1e-9*step) {
			break
		}
		name := tickLabel(value)
		if math.Abs(first) > 1e4 {
			name = strconv.FormatFloat(value, 'g', 14, 64)
		}
		ticks = append(ticks, plot.Tick{Value: max(low, min(value, high)), Label: name})
	}
	return ticks
}

// narrowTicks leaves out every second label where they would run into each other in a narrow panel.
type narrowTicks struct{}

func (narrowTicks) Ticks(low, high float64) []plot.Tick {
	const room = 16 // characters
	ticks, length := linearTicks{}.Ticks(low, high), 0
	for _, tick := range ticks {
		length += utf8.RuneCountInString(tick.Label)
	}
	for k := 1; k < len(ticks) && length > room; k += 2 {
		ticks[k].Label = ""
	}
	return ticks
}

// Narrow is for a panel that shares its row with three others.
func (p *Panel) Narrow() *Panel {
	p.X.Tick.Marker = narrowTicks{}
	return p
}

// logTicks marks the powers of ten, and labels up to seven of them.
type logTicks struct{}

func (logTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	first := int(math.Ceil(math.Log10(low) - 1e-9))
	last := int(math.Floor(math.Log10(high) + 1e-9))
	stride := 1 + (last-first)/7
	for exponent := first; exponent <= last; exponent++ {
		tick := plot.Tick{Value: max(low, min(math.Pow(10, float64(exponent)), high))}
		if exponent%stride == 0 {
			tick.Label = tickLabel(tick.Value)
			if first < -3 && exponent != 0 {
				tick.Label = tidyExponent.Replace(fmt.Sprintf("1e%d", exponent))
			}
		}
		ticks = append(ticks, tick)
	}
	return ticks
}
