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

// pairSums sums a sweeper's blocks against the current partners.
type pairSums struct {
	sweeper  *Sweeper
	batches  Batches
	pairs    [][]kernel.Pairs // thread × term
	partners *kernel.Partners
	doubled  [][]float64 // for each thread, a first-order block as the kernels read it
}

func newPairSums(s *Sweeper, batches Batches) pairSums {
	sums := pairSums{sweeper: s, batches: batches, pairs: make([][]kernel.Pairs, s.Pool.Threads()), partners: &kernel.Partners{Stop: s.Stop}}
	for thread := range sums.pairs {
		sums.doubled = append(sums.doubled, kernel.Aligned(kernel.Inputs(s.Dim, true)*kernel.Block))
		for _, term := range s.Model.Terms {
			sums.pairs[thread] = append(sums.pairs[thread], term.Law.NewPairs(s.Set, s.Dim))
		}
	}
	return sums
}

// inputs returns a block's rows of x, v and q.
func (p *pairSums) inputs(thread int, block Block) []float64 {
	s := p.sweeper
	if !s.IsFirstOrder {
		return block.rows()
	}
	doubled := p.doubled[thread]
	positions := copy(doubled, block.rows()[:s.Dim*kernel.Block])
	copy(doubled[positions:], block.rows()[:SummedRows(s.Shape, s.pass.Adjoint)*kernel.Block])
	return doubled
}

func (p *pairSums) Sum(thread, index, term int, out []float64) Factors {
	s := p.sweeper
	block := p.sweeper.Block(index)
	pairs := p.pairs[thread][term]
	law, size := s.Model.Terms[term].Law, float64(len(p.batches[s.pass.Step]))
	s.ListAhead(pairs.Ahead(), block)
	if s.pass.Adjoint {
		pairs.Adjoint(out, p.inputs(thread, block), block.Lanes, p.partners)
	} else {
		pairs.Forward(out, p.inputs(thread, block), block.Lanes, p.partners)
	}
	if s.pass.Adjoint && s.Coupling != nil {
		first := s.Range.First + index*kernel.Block
		weights := kernel.Row(out, kernel.WeightRow(s.Dim))
		own := law.Own()
		for _, particle := range p.batches.between(s.pass.Step, first, first+block.Lanes) {
			weights[particle-first] -= own
		}
	}
	return Factors{Velocity: 1 / size, Position: law.Slope() / size}
}

func (*pairSums) Preview(int, int, Pass) {}

func (*pairSums) Grain() float64 { return 0 }

// stepExchange all-gathers the partners at every pass.
type stepExchange struct {
	pairSums
	served *Sweeper // that the partners are for: its own, or the one that it is a replica for
	owned  Batches  // the partners that lie in this shard, in the order of their batch
	words  []uint64
	values []float64
}

// NewStepExchange returns the batch Summation that all-gathers at every pass.
func NewStepExchange(s *Sweeper, batches Batches) Summation {
	owned := make(Batches, len(batches))
	for step := range batches {
		owned[step] = batches.between(step, s.Range.First, s.Range.End())
	}
	return &stepExchange{pairSums: newPairSums(s, batches), served: s, owned: owned}
}

func (e *stepExchange) Prepare(pass Pass) error {
	s := e.sweeper
	width := SummedRows(s.Shape, pass.Adjoint)
	e.words = e.words[:0]
	for _, particle := range e.owned[pass.Step] {
		i := particle - s.Range.First
		rows := s.Block(i / kernel.Block).rows()[i%kernel.Block:]
		for row := range width {
			e.words = append(e.words, math.Float64bits(rows[row*kernel.Block]))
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
	for partner := range slices.Chunk(gathered, width) {
		if s.IsFirstOrder {
			e.values = appendFloats(e.values, partner[:s.Dim])
		}
		e.values = appendFloats(e.values, partner)
	}
	e.partners.Weighing = e.served.Coupling != nil
	e.partners.Set(s.Set, e.values, s.Dim, kernel.Inputs(s.Dim, pass.Adjoint))
	return nil
}

func appendFloats(values []float64, words []uint64) []float64 {
	for _, word := range words {
		values = append(values, math.Float64frombits(word))
	}
	return values
}
