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
func AllPairs(model Model) Batches {
	everyone := make([]int, model.Particles)
	for i := range everyone {
		everyone[i] = i
	}
	return slices.Repeat(Batches{everyone}, model.Steps)
}

// pairSums sums a flock's blocks against the current partners.
type pairSums struct {
	flock    *Flock
	pairs    []*kernel.Pairs // one for each thread
	partners *kernel.Partners
	adjoint  bool
}

func newPairSums(s *Sweeper) pairSums {
	sums := pairSums{flock: s.Flock, partners: &kernel.Partners{}}
	for range s.Pool.Threads() {
		sums.pairs = append(sums.pairs, kernel.NewPairs(s.Set, s.Dim, s.Kappa))
	}
	return sums
}

func (p *pairSums) Sum(thread, block int, out []float64) {
	if p.adjoint {
		p.pairs[thread].Adjoint(out, p.flock.block(block), p.flock.Lanes(block), p.partners)
	} else {
		p.pairs[thread].Forward(out, p.flock.block(block), p.flock.Lanes(block), p.partners)
	}
}

// stepExchange all-gathers the partners at every pass.
type stepExchange struct {
	pairSums
	owned  Batches // the partners that lie in this shard
	sizes  []int
	words  []uint64
	values []float64
}

// NewStepExchange returns the batch interaction that all-gathers at every pass.
func NewStepExchange(s *Sweeper, batches Batches) Interaction {
	owned := make(Batches, len(batches))
	for step, batch := range batches {
		from, _ := slices.BinarySearch(batch, s.Shard.First)
		to, _ := slices.BinarySearch(batch, s.Shard.End())
		owned[step] = batch[from:to]
	}
	return newStepExchange(s, batches, owned)
}

func newStepExchange(s *Sweeper, batches, owned Batches) *stepExchange {
	e := &stepExchange{pairSums: newPairSums(s), owned: owned}
	for _, batch := range batches {
		e.sizes = append(e.sizes, len(batch))
	}
	return e
}

func (e *stepExchange) Prepare(s *Sweeper, pass Pass) (Factors, error) {
	width := 2 * s.Dim
	if pass.Adjoint {
		width += s.Dim
	}
	e.words = e.words[:0]
	for _, particle := range e.owned[pass.Step] {
		i := particle - s.Shard.First
		rows := s.block(i / kernel.Block)[i%kernel.Block:]
		for row := range width {
			e.words = append(e.words, math.Float64bits(rows[row*kernel.Block]))
		}
	}
	gathered, err := s.Group.AllGather(e.words)
	if err != nil {
		return Factors{}, err
	}
	size := e.sizes[pass.Step]
	if len(gathered) != size*width {
		return Factors{}, collective.ErrSize
	}
	e.values = e.values[:0]
	for _, word := range gathered {
		e.values = append(e.values, math.Float64frombits(word))
	}
	e.partners.Set(s.Set, e.values, s.Dim, width)
	e.adjoint = pass.Adjoint
	return Factors{Alignment: 1 / float64(size), Position: 2 * s.Kappa / float64(size)}, nil
}
