package report

import (
	"encoding/binary"
	"image/color"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
)

// player is the data behind the page's time slider.
type player struct {
	Times     []float64    `json:"times"`
	Particles int          `json:"particles"`
	Sides     []playerSide `json:"sides"`
	Views     []playerView `json:"views"`
	Pushed    []byte       `json:"pushed"` // frames × particles
	// Groups are the species in the order to draw them, or else the whole flock.
	Groups  []playerGroup  `json:"groups"`
	Targets []playerTarget `json:"targets"`
	// Backdrops is nil unless a running cost is drawn.
	Backdrops *playerBackdrops `json:"backdrops,omitempty"`
}

type playerGroup struct {
	Members []int `json:"members"`
	// Colours are for a particle that is left alone, and for one that is pushed.
	Colours [2]string `json:"colours"`
	// IsFollowed draws them large, and with their paths in a plane too.
	IsFollowed bool `json:"followed"`
}

// playerTarget has a value for each column of the state, which is nil where it has none.
type playerTarget struct {
	At     []*float64 `json:"at"`
	Colour string     `json:"colour"`
}

// playerSide is the flock without control, or with it.
type playerSide struct {
	Title       string       `json:"title"`
	IsSteered   bool         `json:"steered"`
	Coordinates []coordinate `json:"coordinates"`
}

// coordinate is one axis of the position or the velocity.
type coordinate struct {
	Label string  `json:"label"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	// Values holds frames × particles as 16-bit fractions of the range.
	Values []byte `json:"values"`
}

// timeAxis stands for the time, where a view names a column of the state.
const timeAxis = -1

type playerView struct {
	Across int  `json:"across"`
	Up     int  `json:"up"`
	Equal  bool `json:"equal"` // both axes are lengths
}

func (r *Run) player() *player {
	p := &player{Times: r.steered.arrays["time"].Data, Particles: r.steered.samples()}
	for k, v := range r.views() {
		p.Sides = append(p.Sides, playerSide{Title: v.title, IsSteered: k > 0, Coordinates: r.coordinates(v)})
	}
	for _, axes := range observe.Planes(r.Dimension) {
		p.Views = append(p.Views, playerView{axes[0], axes[1], true})
	}
	for axis := range r.Dimension {
		view := playerView{axis, r.Dimension + axis, false}
		if r.isFirstOrder() {
			view = playerView{timeAxis, axis, false}
		}
		p.Views = append(p.Views, view)
	}
	p.Pushed = make([]byte, len(p.Times)*p.Particles)
	for i := range p.Pushed {
		if r.steered.pushed(i/p.Particles, i%p.Particles) {
			p.Pushed[i] = 1
		}
	}
	p.Groups = r.playerGroups()
	p.Targets = r.playerTargets()
	p.Backdrops = r.playerBackdrops(p)
	return p
}

func (r *Run) playerGroups() (groups []playerGroup) {
	if r.several == nil {
		return []playerGroup{{Members: r.steered.everyone(), Colours: [2]string{chart.Hex(chart.Blue), chart.Hex(chart.Vermilion)}}}
	}
	for _, s := range r.largestFirst() {
		groups = append(groups, playerGroup{s.members, [2]string{chart.Hex(s.colour), chart.Hex(s.colour)}, s.isFollowed()})
	}
	return groups
}

// playerTargets joins those of the position and the velocity that have one owner, and so one colour. One that several share is black.
func (r *Run) playerTargets() []playerTarget {
	all := []playerTarget{}
	var owners []color.NRGBA
	for field, quantity := range r.quantities() {
		targets := r.targets(quantity)
		for k, target := range targets {
			at := slices.Index(owners, target.colour)
			if at < 0 {
				at = len(all)
				all = append(all, playerTarget{make([]*float64, r.shape().Width()), chart.Hex(target.colour)})
				owners = append(owners, target.colour)
			}
			if slices.ContainsFunc(targets[:k], target.coincides) {
				all[at].Colour = chart.Hex(black) // and is drawn over the earlier one
			}
			for axis := range target.at {
				all[at].At[field*r.Dimension+axis] = &target.at[axis]
			}
		}
	}
	return all
}

func (r *Run) coordinates(v view) (coordinates []coordinate) {
	for _, quantity := range r.quantities() {
		for axis, span := range r.pathLimits(v, quantity, []int{0, 1, 2}[:r.Dimension]...) {
			c := coordinate{Label: r.axisLabel(quantity, axis), Low: span.Low, High: span.High}
			c.Values = quantise(v.arrays["sample_"+quantity].Data[axis:], r.Dimension, span)
			coordinates = append(coordinates, c)
		}
	}
	return coordinates
}

func quantise(values []float64, stride int, span chart.Span) (data []byte) {
	for i := 0; i < len(values); i += stride {
		data = binary.LittleEndian.AppendUint16(data, uint16(math.Round(math.MaxUint16*(values[i]-span.Low)/span.Width())))
	}
	return data
}
