package report

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"math"
	"strings"

	"github.com/drover-hpc/drover/internal/output/chart"
)

// This file puts the landscape behind the paths and the animation.

func (l *landscape) isDrawn() bool { return l != nil && l.scale != nil }

// addTo draws it in a panel of two columns of the state, or of the time and one.
func (l *landscape) addTo(panel *chart.Panel, v view, axes [2]int) {
	const columns, rows = 400, 300
	if !l.isDrawn() {
		return
	}
	panel.Backdrop(func(x, y chart.Span) image.Image {
		return l.scale.Picture(l.values(l.cut(v, l.frame, axes, x, y), columns, rows), rows)
	})
}

// bars has its colour bar, if it is drawn.
func (l *landscape) bars() []*chart.Scale {
	if !l.isDrawn() {
		return nil
	}
	bar := *l.scale
	if l.isCutByFrame() {
		bar.Label += " " + l.stillTime()
	}
	return []*chart.Scale{&bar}
}

func (l *landscape) stillTime() string {
	return fmt.Sprintf("at t = %.4g", l.times[l.frame])
}

// isCutByFrame reports whether a picture of it in a plane depends on the frame.
func (l *landscape) isCutByFrame() bool {
	return l.shape.Dim == 3 || l.shape.Dim == 2 && (l.usesTime || l.usesVelocities)
}

// quotedFormula is short enough for a caption. The page has the whole problem at its end.
func (l *landscape) quotedFormula() string {
	const longest = 120
	runes := []rune(strings.Join(strings.Fields(l.formula), " "))
	if len(runes) > longest {
		runes = append(runes[:longest-1], '…')
	}
	return "“" + string(runes) + "”"
}

// describe says what a picture shows, given the time that it is of.
func (l *landscape) describe(when string, isAtMeanVelocity bool) string {
	text := " The background is the running cost" + l.whose + ", " + l.quotedFormula()
	if l.isCutByFrame() {
		text += ", " + when
	}
	owner := "the flock's"
	if l.whose != "" {
		owner = "that species'"
	}
	if l.shape.Dim == 3 {
		text += ", in a slice through " + owner + " centre"
	}
	if isAtMeanVelocity {
		text += ", for a particle with " + owner + " mean velocity"
	}
	return text + ". Values beyond its scale have the colour of the nearer end."
}

// caption is for the figure of the paths.
func (l *landscape) caption() string {
	switch {
	case l == nil:
		return ""
	case l.scale == nil:
		return " The running cost" + l.whose + ", " + l.quotedFormula() + ", is not drawn: " + l.omission + "."
	}
	return l.describe(l.stillTime(), l.usesVelocities)
}

// playerBackdrops is the landscape in the animation.
type playerBackdrops struct {
	Caption string `json:"-"`
	// Low, High and Colours make the key.
	Low     float64  `json:"low"`
	High    float64  `json:"high"`
	Colours []string `json:"colours"`
	// Shown is by side, view and frame, and says which of the Pictures. A view may have none.
	Shown    [][][]int       `json:"shown"`
	Pictures []playerPicture `json:"pictures"`
}

type playerPicture struct {
	Across [2]float64 `json:"across"`
	Up     [2]float64 `json:"up"`
	PNG    []byte     `json:"png"`
}

// boxAspects is about how much wider than tall the player's axes are, if it has one side or two.
var boxAspects = [...]float64{1: 2.8, 2: 1.28}

func (r *Run) playerBackdrops(p *player) *playerBackdrops {
	l := r.landscape
	if !l.isDrawn() {
		return nil
	}
	// In 1D the velocity is one of the axes.
	b := &playerBackdrops{Caption: l.describe("at the time shown", l.usesVelocities && r.Dimension > 1), Low: l.scale.Span.Low, High: l.scale.Span.High}
	for _, colour := range l.scale.Shades() {
		b.Colours = append(b.Colours, chart.Hex(colour))
	}
	numbers := map[cut]int{}
	for side, v := range r.views() {
		shown := make([][]int, len(p.Views))
		for k, view := range p.Views {
			if !view.Equal && r.Dimension > 1 {
				continue
			}
			x, y := p.spans(side, view)
			for frame := range p.Times {
				c := l.cut(v, frame, [2]int{view.Across, view.Up}, x, y)
				if _, isKnown := numbers[c]; !isKnown {
					numbers[c] = len(numbers)
				}
				shown[k] = append(shown[k], numbers[c])
			}
		}
		b.Shown = append(b.Shown, shown)
	}
	// The more pictures, the coarser, so that the page stays small.
	const allCells, leastCells, mostCells = 1_200_000, 2500, 120_000
	cells := max(leastCells, min(allCells/len(numbers), mostCells))
	b.Pictures = make([]playerPicture, len(numbers))
	for c, number := range numbers {
		b.Pictures[number] = l.playerPicture(c, cells, boxAspects[len(p.Sides)])
	}
	return b
}

// spans covers the axes of a view.
func (p *player) spans(side int, view playerView) (x, y chart.Span) {
	spanOf := func(column int) chart.Span {
		if column == timeAxis {
			return chart.SpanOf(p.Times)
		}
		c := p.Sides[side].Coordinates[column]
		return chart.Span{Low: c.Low, High: c.High}
	}
	x, y = spanOf(view.Across), spanOf(view.Up)
	if view.Equal {
		return widened(x.Padded(), y.Padded(), boxAspects[len(p.Sides)])
	}
	return x, y
}

func (l *landscape) playerPicture(c cut, cells int, aspect float64) playerPicture {
	rows := int(math.Sqrt(float64(cells) / aspect))
	var file bytes.Buffer
	_ = png.Encode(&file, l.scale.Picture(l.values(c, cells/rows, rows), rows)) // a buffer takes everything
	return playerPicture{Across: [2]float64{c.x.Low, c.x.High}, Up: [2]float64{c.y.Low, c.y.High}, PNG: file.Bytes()}
}
