package fidelity

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// trueForces returns those that all of a species exert by some terms, by probe and axis.
func trueForces(s *dynamics.Sweeper, terms dynamics.Terms, probes [][]float64) (forces []float64, err error) {
	sums, err := sumOverAll(s, terms, probes)
	for own := range slices.Chunk(sums, sumsOfProbe) {
		for axis := range s.Dim {
			force := own[sumPlain+axis].Value() / float64(s.Particles)
			if weights := own[sumWeights].Value(); weights != 0 {
				force += own[sumNormalised+axis].Value() / weights
			}
			forces = append(forces, force)
		}
	}
	return forces, err
}

// The sums of a probe. The first two have one for each axis, and the last two are of a normalised term.
const (
	sumPlain      = 0
	sumNormalised = sumPlain + state.MaxDim
	sumWeights    = sumNormalised + state.MaxDim
	sumsOfProbe   = sumWeights + 1
)

// sumOverAll returns them by probe. The probes are a block, and each of the flock's is in turn their partners.
func sumOverAll(s *dynamics.Sweeper, terms dynamics.Terms, probes [][]float64) ([]exact.Sum, error) {
	own := kernel.Aligned(kernel.Inputs(s.Dim, false) * kernel.Block)
	for lane, probe := range probes {
		for column, value := range slices.Concat(s.PositionOf(probe), s.VelocityOf(probe)) {
			kernel.Row(own, column)[lane] = value
		}
	}
	threads := make([]*summer, s.Pool.Threads())
	for thread := range threads {
		threads[thread] = newSummer(s, terms, len(probes))
	}
	s.Pool.Run(s.Blocks(), func(thread, block int) { threads[thread].add(own, s.Block(block)) })
	sums := threads[0].sums
	for _, other := range threads[1:] {
		for k := range sums {
			sums[k].Merge(&other.sums[k])
		}
	}
	return sums, s.Group.SumExact(sums)
}

// summer is one thread's part of that.
type summer struct {
	*dynamics.Sweeper
	terms        dynamics.Terms
	pairs        []kernel.Pairs // for each term
	partners     kernel.Partners
	tallies      kernel.Tallies
	states, room []float64
	out          []float64
	sums         []exact.Sum
}

func newSummer(s *dynamics.Sweeper, terms dynamics.Terms, probes int) *summer {
	own := &summer{
		Sweeper: s, terms: terms, states: make([]float64, kernel.Inputs(s.Dim, false)*kernel.Block),
		out: kernel.Aligned(state.MaxDim * kernel.Block), sums: make([]exact.Sum, probes*sumsOfProbe),
		room: kernel.Aligned(kernel.Inputs(s.Dim, true) * kernel.Block),
	}
	for _, term := range terms {
		own.pairs = append(own.pairs, term.Law.NewPairs(s.Set, s.Dim))
	}
	return own
}

func (s *summer) add(probes []float64, block dynamics.Block) {
	width := kernel.Inputs(s.Dim, false)
	for column := range width {
		for lane, value := range block.Row(dynamics.Field(column/s.Dim), column%s.Dim) {
			s.states[lane*width+column] = value
		}
	}
	partners, count := s.states[:block.Lanes*width], len(s.sums)/sumsOfProbe
	s.partners.Set(s.Set, partners, s.Dim, width)
	for k, term := range s.terms {
		s.pairs[k].Forward(s.out, probes, count, &s.partners)
		if !term.IsNormalised {
			s.addRows(sumPlain, s.Dim, term.Strength)
			continue
		}
		s.addRows(sumNormalised, s.Dim, term.Strength)
		s.tallies.SetPositions(s.Set, partners, s.Dim, width)
		s.tallies.Weights(s.pairs[k], s.out, probes, count, s.room)
		s.addRows(sumWeights, 1, 1)
	}
}

// addRows adds a multiple of the first rows of out to each probe's sums, from a place on.
func (s *summer) addRows(place, rows int, factor float64) {
	for probe := range len(s.sums) / sumsOfProbe {
		for row := range rows {
			s.sums[probe*sumsOfProbe+place+row].Add(factor * kernel.Row(s.out, row)[probe])
		}
	}
}
