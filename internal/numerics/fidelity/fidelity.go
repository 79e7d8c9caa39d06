// Package fidelity measures how far a summation's forces are from the true ones, and judges whether that matters.
// What it says of velocities holds for the positions of a first-order flock.
package fidelity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Harmful is the Disturbance above which an error can change the outcome. It then adds 1% to the velocities' variance.
const Harmful = 0.1

// Reading compares the forces between particles at one instant. Sizes are root mean squares over some of the flock.
type Reading struct {
	Time         float64
	Error, Force float64
	// Spread is about how far the velocities are from their mean.
	Spread float64
	// Drift is how far such errors move a particle's velocity, for as long as the flock remembers them.
	Drift float64
}

// Disturbance is the root mean square, over some instants in order, of the drift as a share of the widest spread from then
// on. So a flock may start at rest, and one that starts hot does not hide what is done to it later.
func Disturbance(readings ...Reading) float64 {
	const consensus = 0.01 // of the widest spread, below which it no longer matters
	spread := 0.0
	for _, r := range readings {
		spread = max(spread, consensus*r.Spread)
	}
	total := 0.0
	for _, r := range slices.Backward(readings) {
		spread = max(spread, r.Spread)
		total = math.Hypot(total, Share(r.Drift, spread))
	}
	return Finite(total / math.Sqrt(float64(len(readings))))
}

// Species is those whose forces are judged. A flock that names none is one.
type Species struct {
	Physics dynamics.Physics
	Frame   dynamics.Frame
	// IsLinked says that it acts on another, or feels one. What moves all its members alike then matters.
	IsLinked bool
}

// IsLinked is that of a Species.
func IsLinked(links []dynamics.Link, species int) bool {
	return slices.ContainsFunc(links, func(l dynamics.Link) bool { return l.On == species || l.From == species })
}

// instant is some particles' states at a step.
type instant struct {
	Species
	felt   dynamics.Terms // whose errors are read, from other species too
	step   int
	probes [][]float64
}

// reading takes the sums of squares over the probes, and the summation's Grain.
//
// The velocities do a random walk. A batch's error lasts for a step, and a lattice's, which
// goes through a period as the particles cross a cell, for a radian of that.
func (at instant) reading(errors, forces, grain float64) Reading {
	count := float64(len(at.probes))
	r := Reading{Time: at.Frame.Grid.Time(at.step), Error: math.Sqrt(errors / count), Force: math.Sqrt(forces / count), Spread: at.spread()}
	dt := at.Frame.Grid.Dt(at.step)
	memory := max(dt, at.memory())
	speed := r.Spread
	// Positions matter on the scale of the forces' reach, however wide the flock is.
	if at.Frame.IsFirstOrder {
		speed = r.Force
		r.Spread = min(r.Spread, dynamics.Model{Terms: at.felt}.Reach())
	}
	if at.IsLinked {
		r.Spread = max(r.Spread, at.leastSpread())
	}
	lasts := max(dt, min(memory, Share(grain/(2*math.Pi), speed)))
	r.Drift = r.Error * math.Sqrt(lasts*memory)
	return r
}

// leastSpread is that of a species at rest, beyond the reach of any other. Its forces are rounding, and so are their errors.
func (at instant) leastSpread() (spread float64) {
	const imperceptible = 1e-10 // of the species' width, over the horizon
	for _, probe := range at.probes {
		spread = max(spread, imperceptible*math.Sqrt(squareApart(at.Frame.Shape, probe, at.probes[0])))
	}
	if at.Frame.IsFirstOrder {
		return spread
	}
	return spread / at.Frame.Grid.Horizon()
}

// spread goes by the upper quartile of the pairs' differences, so that a few racing leaders do not hide what is done to the rest.
func (at instant) spread() float64 {
	const leastShare = 0.2 // of the root mean square, for a flock that is mostly of one velocity
	differences := []float64{0}
	for k, own := range at.probes {
		for _, other := range at.probes[:k] {
			differences = append(differences, floats.Distance(at.Frame.VelocityOf(own), at.Frame.VelocityOf(other), 2))
		}
	}
	slices.Sort(differences)
	typical := floats.Norm(differences, 2) / math.Sqrt(float64(len(differences)))
	return max(differences[3*len(differences)/4], leastShare*typical) / math.Sqrt2
}

// memory is the horizon, unless alignment damps what errors do. It cannot damp their common part, which counts unless the physics is Galilean.
func (at instant) memory() float64 {
	horizon := at.Frame.Grid.Horizon()
	if at.IsLinked || !at.Physics.IsGalilean() {
		return horizon
	}
	rate, pairs := 0.0, float64(len(at.probes)*len(at.probes))
	for k, own := range at.probes {
		for _, other := range at.probes[:k] {
			rate += 2 * alignment(at.Physics.Model, squareApart(at.Frame.Shape, own, other)) / pairs
		}
	}
	if rate > 0 {
		return min(horizon, 1/(2*rate))
	}
	return horizon
}

func squareApart(shape state.Shape, a, b []float64) float64 {
	distance := floats.Distance(shape.PositionOf(a), shape.PositionOf(b), 2)
	return distance * distance
}

// weight is what the pair sums take, also for particles at one place.
func weight(law kernel.Law, square float64) float64 {
	if square == 0 {
		return law.Own()
	}
	return law.Weight(square)
}

// alignment leaves out the normalising, which makes it no weaker than the weight's share of its own.
func alignment(model dynamics.Model, square float64) (total float64) {
	for _, term := range model.Terms {
		rate := term.Strength * weight(term.Law, square)
		if term.IsNormalised {
			rate /= term.Law.Own()
		}
		if term.Of == dynamics.Velocity {
			total += rate
		}
	}
	return total
}

// mostProbes is how many particles a Reading rests on.
const mostProbes = 64

// probesOf returns the indices of some that are evenly spread among so many.
func probesOf(count int) []int {
	indices := make([]int, min(count, mostProbes))
	for k := range indices {
		indices[k] = (2*k + 1) * count / (2 * len(indices))
	}
	return indices
}
