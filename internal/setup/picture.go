package setup

import (
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/input/initial"
)

// Picture is the flock's, with its species if there are several. It has all the members of a very small one, which an even spread would miss.
func (p *Plan) Picture() initial.Reading {
	const fewMembers = 20
	picture := p.Flock.Picture()
	if len(p.Species) <= 1 {
		return picture
	}
	picture.Species = p.Problem.SpeciesNames()
	picture.Shown = slices.Clone(picture.Shown)
	for species, size := range p.Roll.Sizes {
		if size > fewMembers {
			continue
		}
		for member, particle := range p.Labels.Particles(species) {
			if !slices.ContainsFunc(picture.Shown, func(l initial.Likeness) bool { return l.Particle == particle }) {
				picture.Shown = append(picture.Shown, p.likeness(particle, p.samples[species].states[member]))
			}
		}
	}
	for k, shown := range picture.Shown {
		picture.Shown[k].Species = p.Labels.Of(shown.Particle)
	}
	return picture
}

func (p *Plan) likeness(particle int, state []float64) initial.Likeness {
	l := initial.Likeness{Label: fmt.Sprint(particle), Particle: particle, Position: p.Shape.PositionOf(state)}
	if !p.Shape.IsFirstOrder {
		l.Velocity = p.Shape.VelocityOf(state)
	}
	return l
}
