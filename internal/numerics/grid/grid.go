// Package grid is the steps that time is cut into.
package grid

import (
	"math"
	"slices"
	"sort"
)

// Stretch is steps of one length, up to a time.
type Stretch struct {
	Until float64 `json:"until"`
	Dt    float64 `json:"dt"`
}

// Grid is some stretches, one after another from time 0; or a Window on those.
type Grid struct {
	Stretches []Stretch
	// First is the number that a Window's step 0 has in the whole grid.
	First int
	// Unit is the mean step. Sums over steps are weighed in it, so that on a uniform grid all weights are 1.
	Unit           float64
	times, lengths []float64
}

// Uniform returns steps of one length.
func Uniform(steps int, dt float64) Grid { return New(Stretch{float64(steps) * dt, dt}) }

// New returns the grid of stretches that each hold a whole number of steps.
func New(stretches ...Stretch) Grid {
	g, from := Grid{Stretches: stretches, Unit: stretches[0].Dt}, 0.0
	for i, s := range stretches {
		steps := int(math.Round((s.Until - from) / s.Dt))
		for n := range steps {
			g.times = append(g.times, from+float64(float64(n)*s.Dt))
			g.lengths = append(g.lengths, s.Dt)
		}
		if i == len(stretches)-1 {
			g.times = append(g.times, from+float64(float64(steps)*s.Dt))
		}
		from = s.Until
	}
	if len(stretches) > 1 {
		g.Unit = from / float64(g.Steps())
	}
	return g
}

// FirstDisorder returns the first of some times that does not rise from 0, or −1.
func FirstDisorder(times []float64) int {
	for i, time := range times {
		if i == 0 && time != 0 || i > 0 && !(time > times[i-1] && time < math.Inf(1)) {
			return i
		}
	}
	return -1
}

// Through returns the grid that has these times, which must rise from 0.
func Through(times []float64) Grid {
	var stretches []Stretch
	for first, last := 0, 1; last < len(times); last++ {
		dt := (times[last] - times[first]) / float64(last-first)
		if last == len(times)-1 || math.Abs(times[last+1]-times[last]-dt) > 1e-7*dt {
			stretches, first = append(stretches, Stretch{times[last], dt}), last
		}
	}
	return New(stretches...)
}

// Steps is their number.
func (g Grid) Steps() int { return len(g.lengths) }

// IsUniform reports whether all steps have one length.
func (g Grid) IsUniform() bool { return len(g.Stretches) == 1 }

// Dt is the length of a step, and 0 before the first and after the last.
func (g Grid) Dt(step int) float64 {
	if step < 0 || step >= len(g.lengths) {
		return 0
	}
	return g.lengths[step]
}

// Weight is Dt in units.
func (g Grid) Weight(step int) float64 { return g.Dt(step) / g.Unit }

// Time is when a step begins; that of step Steps is the horizon.
func (g Grid) Time(step int) float64 { return g.times[step] }

// Horizon is T.
func (g Grid) Horizon() float64 { return g.times[g.Steps()] }

// Span is the time from the first step to the Horizon.
func (g Grid) Span() float64 { return g.Horizon() - g.times[0] }

// Window returns so many steps of a whole grid. They keep their times and the Unit, but count from 0.
// A uniform grid goes on beyond its horizon.
func (g Grid) Window(first, steps int) Grid {
	window := Grid{Stretches: g.Stretches, First: first, Unit: g.Unit}
	if first+steps <= g.Steps() {
		window.times = g.times[first : first+steps+1]
		window.lengths = g.lengths[first : first+steps]
		return window
	}
	window.lengths = slices.Repeat([]float64{g.Unit}, steps)
	for n := first; n <= first+steps; n++ {
		window.times = append(window.times, float64(n)*g.Unit)
	}
	return window
}

// EndsWith reports whether two grids have one horizon.
func (g Grid) EndsWith(other Grid) bool {
	return math.Abs(g.Horizon()-other.Horizon()) <= 1e-9*g.Horizon()
}

// Longest is the length of the longest step.
func (g Grid) Longest() float64 { return slices.Max(g.lengths) }

// Nearest returns the step, from 0 to Steps, that begins nearest to a time.
func (g Grid) Nearest(time float64) int {
	if g.IsUniform() {
		return int(max(0, min(float64(g.Steps()), math.Round(time/g.Unit)-float64(g.First))))
	}
	return sort.Search(g.Steps(), func(n int) bool { return g.times[n]+g.lengths[n]/2 > time })
}

// Split cuts each step into so many parts.
func (g Grid) Split(parts []int) Grid {
	var stretches []Stretch
	for n, count := range parts {
		next := Stretch{g.times[n+1], g.lengths[n] / float64(count)}
		if last := len(stretches) - 1; last >= 0 && stretches[last].Dt == next.Dt {
			stretches = stretches[:last]
		}
		stretches = append(stretches, next)
	}
	stretches[len(stretches)-1].Until = g.Stretches[len(g.Stretches)-1].Until
	return New(stretches...)
}

// Halve cuts every step in two. Then it halves the first and the last step again, so many times.
func (g Grid) Halve(timesAtEnds int) Grid {
	g = g.Split(slices.Repeat([]int{2}, g.Steps()))
	for range timesAtEnds {
		parts := slices.Repeat([]int{1}, g.Steps())
		parts[0], parts[g.Steps()-1] = 2, 2
		g = g.Split(parts)
	}
	return g
}

// Share is how much of a Step lies within a step of another grid.
type Share struct {
	Step int
	Of   float64
}

// Onto lists, for each step, the steps of another grid that it overlaps. A control that
// is carried over by these shares has the same integral over each of those.
func (g Grid) Onto(other Grid) [][]Share {
	const rounding = 1e-7
	shares, first := make([][]Share, g.Steps()), 0
	for n := range shares {
		for m := first; m < other.Steps() && other.times[m] < g.times[n+1]; m++ {
			share := (min(g.times[n+1], other.times[m+1]) - max(g.times[n], other.times[m])) / other.lengths[m]
			first = m
			if share > 1-rounding {
				share = 1
			}
			if share > rounding {
				shares[n] = append(shares[n], Share{m, share})
			}
		}
	}
	return shares
}
