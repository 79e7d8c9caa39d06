package dynamics

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Batches lists each step's partners in ascending order.
type Batches [][]int

// AllPairs makes every particle a partner at every step.
func AllPairs(particles, steps int) Batches {
	everyone := make([]int, particles)
	for i := range everyone {
		everyone[i] = i
	}
	return slices.Repeat(Batches{everyone}, steps)
}

// between returns the partners of a step from first up to end.
func (b Batches) between(step, first, end int) []int {
	from, _ := slices.BinarySearch(b[step], first)
	to, _ := slices.BinarySearch(b[step], end)
	return b[step][from:to]
}

// stepExchange all-gathers the partners at every pass.
type stepExchange struct {
	pairSums
	served     *Sweeper // that the partners are for: its own, or the one that it is a replica for
	owned      Batches  // the partners that lie in this shard, in the order of their batch
	words      []uint64
	values     []float64
	normalised normalisedPartners
}

// NewStepExchange returns the batch Summation that all-gathers at every pass.
func NewStepExchange(s *Sweeper, batches Batches) Summation {
	e := newStepExchange(s, batches)
	e.prepareStrips()
	return e
}

func newStepExchange(s *Sweeper, batches Batches) *stepExchange {
	owned := make(Batches, len(batches))
	for step := range batches {
		owned[step] = batches.between(step, s.Range.First, s.Range.End())
	}
	return &stepExchange{pairSums: newPairSums(s, batches, newCompany(s)), served: s, owned: owned}
}

func (e *stepExchange) Prepare(pass Pass) error {
	if err := e.gather(pass); err != nil {
		return err
	}
	s, width := e.sweeper, kernel.Inputs(e.sweeper.Dim, pass.Adjoint)
	e.company.states.Weighing = e.served.Coupling != nil || e.served.hasCompany
	e.company.states.IsSingle = e.served.IsSingle && e.company.states.Weighing
	e.company.states.Set(s.Set, e.values, s.Dim, width)
	if s.SumsCost(pass) {
		e.company.ofCost.SetPositions(s.Set, e.values, s.Dim, width)
	}
	if s.SumsCost(pass) && pass.Adjoint {
		e.company.ofCost.SetAmounts(s.Set, func(int) float64 { return 1 })
	}
	if !pass.IsForCostAlone {
		e.sumAhead()
	}
	normalised := slices.IndexFunc(s.Model.Terms, func(t Term) bool { return t.IsNormalised })
	if normalised < 0 || pass.IsForCostAlone {
		return nil
	}
	return e.prepareNormalised(pass, normalised)
}

// gather sets values to the partners, as the kernels read them.
func (e *stepExchange) gather(pass Pass) error {
	s := e.sweeper
	width := SummedRows(s.Shape, pass.Adjoint)
	owned, blockSize := e.owned[pass.Step], sweptRows(s.Shape)*kernel.Block
	e.words = slices.Grow(e.words[:0], width*len(owned))[:width*len(owned)]
	for k, particle := range owned {
		i := particle - s.Range.First
		rows, words := s.rows[i/kernel.Block*blockSize+i%kernel.Block:], e.words[k*width:][:width]
		for row := range words {
			words[row] = math.Float64bits(rows[row*kernel.Block])
		}
	}
	gathered, err := s.Group.AllGather(e.words)
	if err != nil {
		return err
	}
	size := len(e.batches[pass.Step])
	if len(gathered) != size*width {
		return collective.ErrSize
	}
	e.values = e.values[:0]
	if !s.IsFirstOrder {
		e.values = appendFloats(e.values, gathered)
		return nil
	}
	for partner := range slices.Chunk(gathered, width) {
		e.values = appendFloats(e.values, partner[:s.Dim])
		e.values = appendFloats(e.values, partner)
	}
	return nil
}

func appendFloats(values []float64, words []uint64) []float64 {
	for _, word := range words {
		values = append(values, math.Float64frombits(word))
	}
	return values
}
