package dynamics

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// A normalised term is a_i = Σ_j P (v_j − v_i) / D_i, with D_i = Σ_j P. Both sums run over the partners and the particle itself.
// With q̃ = q/D and s = ⟨q̃, a⟩, its adjoint is that of a plain term at q̃, and one more sum:
//
//	on q:   Σ_j P (q̃_j − q̃_i)
//	on p:  −Σ_j P′/r (⟨q̃_j − q̃_i, v_j − v_i⟩ + s_i + s_j)(x_i − x_j)
//
// So the adjoint repeats the forward sums: for the partners as it prepares a pass, and then for each block.

func (p *pairSums) sumNormalised(t *pairThread, block Block, term int, out []float64) {
	s, pairs, law := p.sweeper, t.pairs[term], p.sweeper.Model.Terms[term].Law
	own, weights := s.inputs(block, t.own), t.weights[:block.Lanes]
	rowwise.Fill(s.Set, weights, law.Own())
	p.addForPartners(weights, block, -law.Own())
	p.normalise(t, pairs, out, own, weights)
	if !s.pass.Adjoint {
		return
	}
	var amounts [kernel.Block]float64
	copy(t.own, own)
	p.scaleAdjoint(t.own, out, weights, amounts[:])
	pairs.Adjoint(out, t.own, block.Lanes, &p.company.scaled)
	p.company.tallies.Slopes(pairs, t.out, t.own, amounts[:], block.Lanes, t.spare)
	for row := s.Dim; row < kernel.WeightRow(s.Dim); row++ {
		rowwise.AddMultiple(s.Set, kernel.Row(out, row)[:block.Lanes], kernel.Row(t.out, row)[:], 1)
	}
	if s.Coupling != nil {
		ShareOfOthers(s.Set, kernel.Row(out, kernel.WeightRow(s.Dim))[:], weights, law.Own())
	}
}

// normalise sets the rows of out to a. weights has what D has besides the partners, and then D.
func (p *pairSums) normalise(t *pairThread, pairs kernel.Pairs, out, own, weights []float64) {
	s, lanes := p.sweeper, len(weights)
	pairs.Forward(out, own, lanes, &p.company.forward)
	p.company.tallies.Weights(pairs, t.out, own, lanes, t.spare)
	rowwise.AddMultiple(s.Set, weights, t.out, 1)
	for axis := range s.Dim {
		rowwise.Divide(s.Set, kernel.Row(out, axis)[:lanes], weights)
	}
}

// scaleAdjoint turns the q of own into q̃, and adds s to amounts.
func (p *pairSums) scaleAdjoint(own, a, weights, amounts []float64) {
	s := p.sweeper
	for axis := range s.Dim {
		q := kernel.Row(own, kernel.Inputs(s.Dim, false)+axis)[:len(weights)]
		rowwise.Divide(s.Set, q, weights)
		rowwise.AddProducts(s.Set, q, kernel.Row(a, axis)[:], amounts)
	}
}

// ShareOfOthers sets out to 1 − own/D, for as many lanes as there are weights D.
func ShareOfOthers(set kernel.Set, out, weights []float64, own float64) {
	shareOfOthersOn(set, weights, out, own)
}

//drover:vectorise
func shareOfOthers(weights, out []float64, own float64) {
	for i := range weights {
		out[i] = 1 - own/weights[i]
	}
}

// normalisedPartners is room for the company of a normalised term.
type normalisedPartners struct{ forward, scaled, amounts []float64 }

// prepareNormalised follows the gathering of the partners.
func (e *stepExchange) prepareNormalised(pass Pass, term int) error {
	s, room := e.sweeper, &e.normalised
	narrow, width := kernel.Inputs(s.Dim, false), kernel.Inputs(s.Dim, pass.Adjoint)
	room.forward = room.forward[:0]
	for partner := range slices.Chunk(e.values, width) {
		room.forward = append(room.forward, partner[:narrow]...)
	}
	e.company.forward.Set(s.Set, room.forward, s.Dim, narrow)
	e.company.tallies.SetPositions(s.Set, room.forward, s.Dim, narrow)
	if !pass.Adjoint {
		return nil
	}
	room.scaled = append(room.scaled[:0], e.values...)
	room.amounts = append(room.amounts[:0], make([]float64, len(e.values)/width)...)
	if err := e.scalePartners(term); err != nil {
		return err
	}
	e.company.scaled.Set(s.Set, room.scaled, s.Dim, width)
	e.company.tallies.SetAmounts(s.Set, func(partner int) float64 { return room.amounts[partner] })
	return nil
}

// scalePartners finds their q̃ and s. The ranks share that work if there is more than a block of it.
func (e *stepExchange) scalePartners(term int) error {
	s, room := e.sweeper, &e.normalised
	compute := func(from, to int) {
		s.Pool.Run((to-from+kernel.Block-1)/kernel.Block, func(thread, block int) {
			first := from + block*kernel.Block
			e.scaleSome(&e.threads[thread], term, first, min(kernel.Block, to-first))
		})
	}
	if len(room.amounts) <= kernel.Block {
		compute(0, len(room.amounts))
		return nil
	}
	send := func(partner int, words []uint64) {
		words[0] = math.Float64bits(room.amounts[partner])
		for axis, q := range e.scaledAdjointOf(partner) {
			words[1+axis] = math.Float64bits(q)
		}
	}
	take := func(partner int, words []uint64) {
		room.amounts[partner] = math.Float64frombits(words[0])
		appendFloats(e.scaledAdjointOf(partner)[:0], words[1:])
	}
	return s.Group.Share(len(room.amounts), 1+s.Dim, compute, send, take)
}

func (e *stepExchange) scaledAdjointOf(partner int) []float64 {
	dim := e.sweeper.Dim
	return e.normalised.scaled[partner*kernel.Inputs(dim, true)+kernel.Inputs(dim, false):][:dim]
}

// scaleSome takes up to a block of partners.
func (e *stepExchange) scaleSome(t *pairThread, term, first, count int) {
	dim := e.sweeper.Dim
	width := kernel.Inputs(dim, true)
	for k, value := range e.values[first*width:][:count*width] {
		kernel.Row(t.own, k%width)[k/width] = value
	}
	weights := t.weights[:count]
	clear(weights)
	e.normalise(t, t.pairs[term], t.means, t.own, weights)
	e.scaleAdjoint(t.own, t.means, weights, e.normalised.amounts[first:])
	for lane := range count {
		for axis := range dim {
			e.scaledAdjointOf(first + lane)[axis] = kernel.Row(t.own, kernel.Inputs(dim, false)+axis)[lane]
		}
	}
}
