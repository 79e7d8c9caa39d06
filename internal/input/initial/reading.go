package initial

import (
	"fmt"
	"slices"
)

// Reading is how a flock was read, with enough of it for a picture. A run stores it.
type Reading struct {
	// Notes say how the file was understood, and Warnings what may be wrong with that.
	Notes    []string   `json:"notes"`
	Warnings []string   `json:"warnings"`
	Total    int        `json:"particles"`
	Shown    []Likeness `json:"shown"`
	// Species names those of the particles shown, if there are several.
	Species []string `json:"species,omitempty"`
}

// HasVelocities reports whether the particles shown have any.
func (r Reading) HasVelocities() bool {
	return slices.ContainsFunc(r.Shown, func(l Likeness) bool { return l.Velocity != nil })
}

// Likeness is one particle of that picture.
type Likeness struct {
	Label    string    `json:"label"`
	Position []float64 `json:"position"`
	Velocity []float64 `json:"velocity,omitempty"` // nil in a first-order flock
	// Beside has its positions at the instants before and after, where those were used.
	Beside    [2][]float64 `json:"beside"`
	IsDoubted bool         `json:"doubted,omitempty"`
	Species   int          `json:"species,omitempty"`
	Particle  int          `json:"-"` // its number in the flock
}

// How many particles are shown: evenly spread ones, and those in doubt.
const (
	mostShown   = 400
	mostDoubted = 20
)

// likenesses returns this part's share of those of a flock of a size.
func (m *measured) likenesses(size int, doubted []int) (shown []Likeness) {
	doubted = doubted[:min(len(doubted), mostDoubted)]
	particles := slices.Clone(doubted)
	for i := 0; i < m.count(); i += 1 + (size-1)/mostShown {
		particles = append(particles, i)
	}
	slices.Sort(particles)
	for _, i := range slices.Compact(particles) {
		state := slices.Clone(m.state(i))
		l := Likeness{Label: fmt.Sprint(m.line(i)), Particle: m.firstRow + i, Position: m.PositionOf(state), IsDoubted: slices.Contains(doubted, i)}
		if !m.IsFirstOrder {
			l.Velocity = m.VelocityOf(state)
		}
		if m.ids != nil {
			l.Label = m.ids[i]
		} else if m.isTable {
			l.Label = "line " + l.Label
		}
		for side := 0; side < 2 && m.trails != nil; side++ {
			if s := m.trails[i].sides[side]; s.gap > 0 {
				l.Beside[side] = s.position[:m.Dim]
			}
		}
		shown = append(shown, l)
	}
	return shown
}

// Picture is the flock's Reading, or for one that was not read some of its particles.
func (f *Flock) Picture() Reading {
	if f.Shown != nil {
		return f.Reading
	}
	m := &measured{Shape: f.Shape}
	for i := 0; i < f.Particles; i += 1 + (f.Particles-1)/mostShown {
		m.states = append(m.states, make([]float64, f.Width())...)
		m.lines = append(m.lines, int32(i))
		f.State(i, m.state(m.count()-1))
	}
	shown := m.likenesses(m.count(), nil)
	for k := range shown {
		shown[k].Particle = int(m.lines[k])
	}
	return Reading{Total: f.Particles, Shown: shown}
}
