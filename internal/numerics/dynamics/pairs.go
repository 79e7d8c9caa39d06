package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// pairSums sums a sweeper's blocks against the current partners.
type pairSums struct {
	sweeper *Sweeper
	batches Batches
	company *company
	threads []pairThread
	strips  strips
}

// company is the partners of a pass, in each form that some sum reads.
type company struct {
	states kernel.Partners
	ofCost kernel.Tallies
	// The others are for a normalised term.
	tallies kernel.Tallies
	forward kernel.Partners // x and v, also in the adjoint
	scaled  kernel.Partners // with q̃ for q
}

type pairThread struct {
	pairs               []kernel.Pairs // for each of the Summed terms
	own, spare          []float64      // inputs as the kernels read them
	out, means, weights []float64
}

func newPairSums(s *Sweeper, batches Batches, shared *company) pairSums {
	sums := pairSums{sweeper: s, batches: batches, company: shared, threads: make([]pairThread, s.Pool.Threads())}
	for thread := range sums.threads {
		t := &sums.threads[thread]
		for _, term := range s.Summed() {
			t.pairs = append(t.pairs, term.Law.NewPairs(s.Set, s.Dim))
		}
		t.own = kernel.Aligned(kernel.Inputs(s.Dim, true) * kernel.Block)
		t.spare = kernel.Aligned(len(t.own))
		t.out = kernel.Aligned(kernel.MaxOutputs * kernel.Block)
		t.means = kernel.Aligned(s.Dim * kernel.Block)
		t.weights = kernel.Aligned(kernel.Block)
	}
	return sums
}

func newCompany(s *Sweeper) *company {
	stoppable := kernel.Partners{Stop: s.Stop}
	return &company{states: stoppable, ofCost: kernel.NewTallies(s.Stop), tallies: kernel.NewTallies(s.Stop), forward: stoppable, scaled: stoppable}
}

// inputs returns a block's rows of x, v and q. Those of a first-order flock are copied into room, with x twice.
func (s *Sweeper) inputs(block Block, room []float64) []float64 {
	if !s.IsFirstOrder {
		return block.rows()
	}
	positions := copy(room, block.rows()[:s.Dim*kernel.Block])
	copy(room[positions:], block.rows()[:SummedRows(s.Shape, s.pass.Adjoint)*kernel.Block])
	return room
}

func (p *pairSums) size() float64 { return float64(len(p.batches[p.sweeper.pass.Step])) }

// addForPartners adds an amount to the lanes of a block's row whose particles are partners themselves.
func (p *pairSums) addForPartners(row []float64, block Block, amount float64) {
	s := p.sweeper
	first := s.Range.First + block.Index*kernel.Block
	for _, particle := range p.batches.between(s.pass.Step, first, first+block.Lanes) {
		row[particle-first] += amount
	}
}

func (p *pairSums) Sum(thread, index, term int, out []float64) Factors {
	s, t := p.sweeper, &p.threads[thread]
	block, pairs, law := s.Block(index), t.pairs[term], s.Model.Terms[term].Law
	s.ListAhead(pairs.Ahead(), block)
	switch {
	case s.Model.Terms[term].IsNormalised:
		p.sumNormalised(t, block, term, out)
		return Factors{Velocity: 1, Position: law.Slope()}
	case p.strips.sums != nil:
		copy(out, p.summed(index, term))
	default:
		p.sumPlain(pairs, out, s.inputs(block, t.own), block.Lanes)
	}
	if s.pass.Adjoint && s.Coupling != nil {
		p.addForPartners(kernel.Row(out, kernel.WeightRow(s.Dim))[:], block, -law.Own())
	}
	return Factors{Velocity: 1 / p.size(), Position: law.Slope() / p.size()}
}

func (p *pairSums) sumPlain(pairs kernel.Pairs, out, own []float64, lanes int) {
	if p.sweeper.pass.Adjoint {
		pairs.Adjoint(out, own, lanes, &p.company.states)
	} else {
		pairs.Forward(out, own, lanes, &p.company.states)
	}
}

func (p *pairSums) SumCost(thread, index int, out []float64) (factor float64) {
	s, t := p.sweeper, &p.threads[thread]
	block, pairs, tallies := s.Block(index), t.pairs[len(s.Model.Terms)], &p.company.ofCost
	if !s.pass.Adjoint {
		tallies.Weights(pairs, out, block.rows(), block.Lanes, t.spare)
		p.addForPartners(out, block, -s.pairLaw.Own())
		return 1 / p.size()
	}
	// Each pair is charged twice, once to either particle.
	rowwise.Fill(s.Set, t.weights, 1)
	tallies.Slopes(pairs, t.out, block.rows(), t.weights, block.Lanes, t.spare)
	copy(out, t.out[s.Dim*kernel.Block:][:s.Dim*kernel.Block])
	return -s.pairLaw.Slope() / p.size()
}

func (*pairSums) Preview(int, int, Pass) {}

func (*pairSums) Grain() float64 { return 0 }
