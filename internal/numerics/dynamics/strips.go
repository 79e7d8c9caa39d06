package dynamics

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// A shard of a few blocks would leave threads idle. So its pair sums are taken ahead of the pass, in strips. That changes
// no bit, since a particle's sums ignore its neighbours.

const (
	stripLanes = 32
	// leastPairs in a pass pay for one more meeting of the threads.
	leastPairs = 20_000
)

// strips holds those sums, by block and term. It is empty if the shard does without.
type strips struct {
	sums     []float64
	sumStrip func(thread, strip int) // bound once, because making a method value allocates
}

func (p *pairSums) prepareStrips() {
	s := p.sweeper
	isUneven := s.Blocks() < 4*s.Pool.Threads() && s.Range.Count%(kernel.Block*s.Pool.Threads()) != 0
	if s.Pool.Threads() > 1 && isUneven && s.Range.Count*len(p.batches[0]) >= leastPairs {
		p.strips = strips{kernel.Aligned(s.Blocks() * len(s.Model.Terms) * kernel.MaxOutputs * kernel.Block), p.sumStrip}
	}
}

// sumAhead follows the preparing of the company.
func (p *pairSums) sumAhead() {
	if p.strips.sums != nil {
		p.sweeper.Pool.Run((p.sweeper.Range.Count+stripLanes-1)/stripLanes, p.strips.sumStrip)
	}
}

// summed returns as many rows as the pass writes.
func (p *pairSums) summed(block, term int) []float64 {
	s := p.sweeper
	rows := s.Dim
	if s.pass.Adjoint {
		rows = kernel.WeightRow(s.Dim) + 1
	}
	return p.strips.sums[(block*len(s.Model.Terms)+term)*kernel.MaxOutputs*kernel.Block:][:rows*kernel.Block]
}

func (p *pairSums) sumStrip(thread, strip int) {
	s, t := p.sweeper, &p.threads[thread]
	block, first := s.Block(strip*stripLanes/kernel.Block), strip*stripLanes%kernel.Block
	inputs := s.inputs(block, t.spare)
	for row := range kernel.Inputs(s.Dim, s.pass.Adjoint) {
		copy(t.own[row*kernel.Block:], inputs[row*kernel.Block+first:][:stripLanes])
	}
	for term := range s.Model.Terms {
		if s.Model.Terms[term].IsNormalised {
			continue
		}
		t.pairs[term].Ahead()
		p.sumPlain(t.pairs[term], t.out, t.own, min(stripLanes, block.Lanes-first))
		sums := p.summed(block.Index, term)
		for at := 0; at < len(sums); at += kernel.Block {
			copy(sums[at+first:], t.out[at:][:stripLanes])
		}
	}
}
