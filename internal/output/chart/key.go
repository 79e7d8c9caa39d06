package chart

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// This file colours species, and names them above a figure.

// speciesColours begin with Okabe and Ito's. None is grey, as a backdrop is.
var speciesColours = []uint32{
	0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x332288, 0x882255,
	0x8a8a1e, 0x9a55e8, 0x7a4a12, 0xf0228e, 0x14521f, 0x8fd42e, 0x22d3c5, 0x1a1a1a,
}

// SpeciesColour is Blue for the first.
func SpeciesColour(species int) color.NRGBA { return rgb(speciesColours[species%len(speciesColours)]) }

// Entry is a line of a key.
type Entry struct {
	Name   string
	Colour color.NRGBA
	Mark   Mark
}

// Mark is what stands before an entry's name.
type Mark int

// The marks.
const (
	Dot Mark = iota
	Ring
	ThinLine
	BoldLine
	DashedLine
)

func (m Mark) width() vg.Length {
	if m == Dot || m == Ring {
		return 2 * keyDot
	}
	return 17
}

// draw takes the middle of the mark's left end.
func (m Mark) draw(c draw.Canvas, left vg.Point, colour color.NRGBA) {
	glyph := func(shape draw.GlyphDrawer) {
		c.DrawGlyph(draw.GlyphStyle{Color: colour, Radius: keyDot, Shape: shape}, left.Add(vg.Point{X: keyDot}))
	}
	line := func(stroke Stroke) { c.StrokeLine2(stroke, left.X, left.Y, left.X+m.width(), left.Y) }
	switch m {
	case Dot:
		glyph(draw.CircleGlyph{})
	case Ring:
		glyph(draw.RingGlyph{})
	case ThinLine:
		line(Solid(colour, 1.1))
	case BoldLine:
		line(Solid(colour, 2))
	case DashedLine:
		line(Dashed(colour))
	}
}

// SpeciesEntry adds what the problem's keys call the species, if some format may cut its name short or lack its letters.
func SpeciesEntry(species int, name string) Entry {
	shown := Printable(name)
	if shown != name || !isWindows1252(name) {
		shown = fmt.Sprintf("species.%d: %s", species+1, shown)
	}
	return Entry{Name: shown, Colour: SpeciesColour(species)}
}

// Hex writes a colour for a page.
func Hex(colour color.NRGBA) string {
	return fmt.Sprintf("#%02x%02x%02x", colour.R, colour.G, colour.B)
}

// Tint mixes a share of white into a colour.
func Tint(colour color.NRGBA, share float64) color.NRGBA { return blend(colour, rgb(0xffffff), share) }

// Shade does so with black.
func Shade(colour color.NRGBA, share float64) color.NRGBA { return blend(colour, rgb(0), share) }

// Key says what the colours and the marks of a figure stand for.
type Key []Entry

// With adds the entries that it lacks.
func (k Key) With(entries ...Entry) Key {
	for _, entry := range entries {
		if !slices.Contains(k, entry) {
			k = append(k, entry)
		}
	}
	return k
}

const (
	keyPoints vg.Length = 8.5
	keyLine   vg.Length = 13
	keyIndent vg.Length = 33
	keyDot    vg.Length = 3
)

// places fills lines from the left. Each is the left end of an entry's mark, from the top left corner.
func (k Key) places() (places []vg.Point, height vg.Length) {
	next := vg.Point{X: keyIndent, Y: -keyLine / 2}
	for i, entry := range k {
		length := entry.Mark.width() + keyDot + label(keyPoints).Width(entry.Name)
		if i > 0 && next.X+length > width-gap {
			next = vg.Point{X: keyIndent, Y: next.Y - keyLine}
		}
		places = append(places, next)
		height = keyLine/2 - next.Y
		next.X += length + 2.5*gap
	}
	return places, height
}

func (k Key) height() vg.Length {
	_, height := k.places()
	return height
}

func (k Key) draw(c draw.Canvas) {
	style := label(keyPoints)
	style.YAlign = text.YCenter
	places, _ := k.places()
	for i, place := range places {
		at := place.Add(vg.Point{X: c.Min.X, Y: c.Max.Y})
		k[i].Mark.draw(c, at, k[i].Colour)
		c.FillText(style, at.Add(vg.Point{X: k[i].Mark.width() + keyDot}), k[i].Name)
	}
}
