package chart

import (
	"image"
	"image/color"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
)

// This file draws a function of two variables behind a panel's other marks.

// Ramps that leave blue and vermilion marks plain to see.
var (
	hills         = Ramp{0xffffff, 0xb4b4b4, 0x686868}
	wells         = Ramp{0x5fb48c, 0xb0dbc5, 0xffffff}
	wellsAndHills = slices.Concat(wells, hills[1:])
)

// BackdropScale is grey above zero and green below. A few values far beyond the rest take the colours of its ends.
// It is nil if the values are all the same, or none is finite.
func BackdropScale(label string, values []float64) *Scale {
	span, exists := bulkOf(values)
	if !exists {
		return nil
	}
	const minor = 0.1 // of one sign's reach, below which the other gets no colour
	s := &Scale{Label: label, Ramp: hills, Span: span}
	switch {
	case -span.Low <= minor*span.High:
	case span.High <= minor*-span.Low:
		s.Ramp = wells
	default:
		reach := max(-span.Low, span.High)
		s.Ramp, s.Span = wellsAndHills, Span{-reach, reach}
	}
	return s
}

// bulkOf spans the finite values, but for peaks that would wash out the rest. It does not exist if they differ by rounding alone.
func bulkOf(values []float64) (_ Span, exists bool) {
	sorted := slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return !(math.Abs(x) < 1e150) })
	if len(sorted) == 0 {
		return Span{}, false
	}
	slices.Sort(sorted)
	median := sorted[len(sorted)/2]
	distances := make([]float64, len(sorted))
	for i, value := range sorted {
		distances[i] = math.Abs(value - median)
	}
	slices.Sort(distances)
	reach := reachOf(distances)
	span := Span{max(sorted[0], median-reach), min(sorted[len(sorted)-1], median+reach)}
	return span, span.Width() > max(1e-9*math.Abs(median), 1e-200)
}

// reachOf takes the values' distances from their median, in order. Of the largest quarter, it returns the greatest at
// which a scale would shade a twentieth of the values, or else half as many as any of those would. So a lone hill keeps
// its height, and a pole or a wall is cut off where other things show.
func reachOf(distances []float64) float64 {
	shaded := func(reach float64) int {
		return sort.SearchFloat64s(distances, 0.9*reach) - sort.SearchFloat64s(distances, 0.1*reach)
	}
	candidates, most := distances[len(distances)*3/4:], 0
	for _, reach := range candidates {
		most = max(most, shaded(reach))
	}
	k := len(candidates) - 1
	for shaded(candidates[k]) < min(len(distances)/20, most/2) {
		k--
	}
	return candidates[k]
}

// shades is how many colours a Picture has. So few compress well, and their edges serve as contours.
const shades = 25

// Shades lists them, from the scale's low end.
func (s *Scale) Shades() (colours []color.NRGBA) {
	for k := range shades {
		colours = append(colours, s.Ramp.at(float64(k)/(shades-1)))
	}
	return colours
}

// Picture colours values that go column by column, each from the bottom. One that is no number stays white.
func (s *Scale) Picture(values []float64, rows int) *image.Paletted {
	var palette color.Palette
	for _, colour := range append(s.Shades(), rgb(0xffffff)) {
		palette = append(palette, colour)
	}
	picture := image.NewPaletted(image.Rect(0, 0, len(values)/rows, rows), palette)
	for i, value := range values {
		shade := uint8(shades)
		if !math.IsNaN(value) {
			shade = uint8(math.Round(s.fraction(value) * (shades - 1)))
		}
		picture.SetColorIndex(i/rows, rows-1-i%rows, shade)
	}
	return picture
}

// backdrop paints the whole of a panel's axes, which are not known before it is drawn.
type backdrop func(x, y Span) image.Image

func (b backdrop) Plot(c draw.Canvas, p *plot.Plot) {
	c.DrawImage(c.Rectangle, b(Span{p.X.Min, p.X.Max}, Span{p.Y.Min, p.Y.Max}))
}

// Backdrop adds a picture of whatever the axes come to span; call it before the data.
func (p *Panel) Backdrop(paint func(x, y Span) image.Image) { p.Add(backdrop(paint)) }
