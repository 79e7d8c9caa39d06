package fidelity

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// instants is how many an audit reads. One would not do: most of a batch's error is common to all particles, and so is one draw.
const instants = 8

// Audit compares the forces that a replay's summation gave some particles with their sums over the whole flock.
// It is collective, and gives every rank the same.
func Audit(r *dynamics.Replay) (readings []Reading, err error) {
	var steps []int
	for k := range instants {
		steps = append(steps, min(r.Steps-1, r.Grid.Nearest(r.Grid.Horizon()*float64(k)/instants)))
	}
	for _, step := range slices.Compact(steps) {
		err := r.Revisit(step, func(means dynamics.Means) error {
			reading, err := read(r.Sweeper, step, means)
			readings = append(readings, reading)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return readings, nil
}

func read(s *dynamics.Sweeper, step int, means dynamics.Means) (Reading, error) {
	probes, given, err := gatherProbes(s, means)
	if err != nil {
		return Reading{}, err
	}
	wanted, err := trueForces(s, probes)
	if err != nil {
		return Reading{}, err
	}
	errors, forces := 0.0, 0.0
	for k, got := range given {
		want := wanted[k]
		errors += float64((got - want) * (got - want))
		forces += float64(want * want)
	}
	return instant{s.Physics, s.Frame, step, probes}.reading(errors, forces, s.Summation.Grain()), nil
}

// gatherProbes returns their states, and the summation's forces by probe and axis.
func gatherProbes(s *dynamics.Sweeper, means dynamics.Means) (probes [][]float64, forces []float64, err error) {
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
			rates = means(block)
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
