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
func AllPairs(frame Frame) Batches {
	everyone := make([]int, frame.Particles)
	for i := range everyone {
		everyone[i] = i
	}
	return slices.Repeat(Batches{everyone}, frame.Steps)
}

// between returns the partners of a step from first up to end.
func (b Batches) between(step, first, end int) []int {
	from, _ := slices.BinarySearch(b[step], first)
	to, _ := slices.BinarySearch(b[step], end)
	return b[step][from:to]
}

// pairSums sums a sweeper's blocks against the current partners.
type pairSums struct {
	sweeper   *Sweeper
	batches   Batches
	pairs     []kernel.Pairs // one for each thread
	ownWeight float64
	partners  *kernel.Partners
}

func newPairSums(s *Sweeper, batches Batches) pairSums {
	sums := pairSums{sweeper: s, batches: batches, ownWeight: s.Model.Law().Weight(0), partners: &kernel.Partners{Stop: s.Stop}}
	for range s.Pool.Threads() {
		sums.pairs = append(sums.pairs, s.Model.Law().NewPairs(s.Set, s.Dim))
	}
	return sums
}

func (p *pairSums) Sum(thread, index int, out []float64) {
	s, block := p.sweeper, p.sweeper.Block(index)
	if s.ListAhead(p.pairs[thread].Ahead(), block); !s.pass.Adjoint {
		p.pairs[thread].Forward(out, block.rows(), block.Lanes, p.partners)
		return
	}
	p.pairs[thread].Adjoint(out, block.rows(), block.Lanes, p.partners)
	if s.Coupling != nil {
		first, weights := s.Shard.First+index*kernel.Block, kernel.Row(out, 2*s.Dim)
		for _, particle := range p.batches.between(s.pass.Step, first, first+block.Lanes) {
			weights[particle-first] -= p.ownWeight
		}
	}
}

// stepExchange all-gathers the partners at every pass.
type stepExchange struct {
	pairSums
	shard  *Sweeper // that the partners are for: its own, or the one that it is a replica for
	owned  Batches  // the partners that lie in this shard, in the order of their batch
	words  []uint64
	values []float64
}

// NewStepExchange returns the batch Summation that all-gathers at every pass.
func NewStepExchange(s *Sweeper, batches Batches) Summation {
	owned := make(Batches, len(batches))
	for step := range batches {
		owned[step] = batches.between(step, s.Shard.First, s.Shard.End())
	}
	return &stepExchange{pairSums: newPairSums(s, batches), shard: s, owned: owned}
}

func (e *stepExchange) Prepare(pass Pass) (Factors, error) {
	s := e.sweeper
	width := 2 * s.Dim
	if pass.Adjoint {
		width += s.Dim
	}
	e.words = e.words[:0]
	for _, particle := range e.owned[pass.Step] {
		i := particle - s.Shard.First
		rows := s.Block(i / kernel.Block).rows()[i%kernel.Block:]
		for row := range width {
			e.words = append(e.words, math.Float64bits(rows[row*kernel.Block]))
		}
	}
	gathered, err := s.Group.AllGather(e.words)
	if err != nil {
		return Factors{}, err
	}
	size := len(e.batches[pass.Step])
	if len(gathered) != size*width {
		return Factors{}, collective.ErrSize
	}
	e.values = e.values[:0]
	for _, word := range gathered {
		e.values = append(e.values, math.Float64frombits(word))
	}
	e.partners.Weighing = e.shard.Coupling != nil
	e.partners.Set(s.Set, e.values, s.Dim, width)
	return Factors{Velocity: 1 / float64(size), Position: s.Model.Law().Slope() / float64(size)}, nil
}
