package fidelity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// instants is how many an audit reads. One would not do: most of a batch's error is common to all particles, and so is one draw.
const instants = 8

// Audit compares the forces that a replay's summation gave some particles of each large species with their sums over
// all the large ones. The readings come by species, and as many for each. It is collective, and gives every rank the same.
func Audit(all *dynamics.Replays, links []dynamics.Link, large []int) ([]Reading, error) {
	var steps []int
	grid := all.Whole()
	for k := range instants {
		steps = append(steps, min(grid.Steps()-1, grid.Nearest(grid.Horizon()*float64(k)/instants)))
	}
	a := audit{all, links, large}
	readings := make([][]Reading, len(large))
	for _, step := range slices.Compact(steps) {
		err := all.Revisit(step, func() error {
			for k, species := range large {
				reading, err := a.read(species, step)
				if err != nil {
					return err
				}
				readings[k] = append(readings[k], reading)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return slices.Concat(readings...), nil
}

type audit struct {
	replays *dynamics.Replays
	links   []dynamics.Link
	large   []int
}

func (a audit) read(species, step int) (Reading, error) {
	r := a.replays.Species[species]
	probes, given, err := gatherProbes(r)
	if err != nil {
		return Reading{}, err
	}
	at := instant{Species: Species{r.Physics, r.Frame, IsLinked(a.links, species)}, step: step, probes: probes}
	at.Frame.Grid = a.replays.Whole()
	wanted := make([]float64, len(given))
	within := dynamics.Link{On: species, From: species, Terms: r.Model.Terms}
	for _, link := range append([]dynamics.Link{within}, a.links...) {
		if link.On != species || !slices.Contains(a.large, link.From) {
			continue
		}
		exerted, err := trueForces(a.replays.Species[link.From].Sweeper, link.Terms, probes)
		if err != nil {
			return Reading{}, err
		}
		floats.Add(wanted, exerted)
		at.felt = append(at.felt, link.Terms...)
	}
	errors, forces := 0.0, 0.0
	for k, got := range given {
		want := wanted[k]
		errors += float64((got - want) * (got - want))
		forces += float64(want * want)
	}
	return at.reading(errors, forces, r.Summation.Grain()), nil
}

// gatherProbes returns their states, and the summation's forces by probe and axis.
func gatherProbes(s *dynamics.Replay) (probes [][]float64, forces []float64, err error) {
	particles := probesOf(s.Particles)
	var words []uint64
	var rates *dynamics.Rates
	summed := -1 // the block that those are of
	for _, particle := range particles {
		if particle < s.Range.First || particle >= s.Range.End() {
			continue
		}
		block, lane := s.Block((particle-s.Range.First)/kernel.Block), (particle-s.Range.First)%kernel.Block
		for column := range s.Width() {
			words = append(words, math.Float64bits(block.Row(s.Locate(column))[lane]))
		}
		if block.Index != summed {
			rates = s.Means(block)
			summed = block.Index
		}
		for axis := range s.Dim {
			words = append(words, math.Float64bits(rates.Of(dynamics.Velocity, axis)[lane]))
		}
	}
	words, err = s.Group.AllGather(words)
	if err != nil {
		return nil, nil, err
	}
	width := s.Width() + s.Dim
	if len(words) != width*len(particles) {
		return nil, nil, collective.ErrSize
	}
	values := make([]float64, len(words))
	for k, word := range words {
		values[k] = math.Float64frombits(word)
	}
	for probe := range slices.Chunk(values, width) {
		probes = append(probes, probe[:s.Width()])
		forces = append(forces, probe[s.Width():]...)
	}
	return probes, forces, nil
}
