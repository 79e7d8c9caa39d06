package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// herd is the exact Crossing of a small species and a large one. Every rank has all of the few, and sums its blocks of
// the many against them. What a pair adds to one particle's sums it takes from the other's, forwards and backwards.
// So the sums of one of the few are those of the many against it alone, added up over all ranks, with the sign turned.
type herd struct {
	bridge
	few, many *Sweeper

	together strangers
	singly   []strangers
	// partial has for each thread, and totals for the whole flock, the sums by term, member and row.
	partial [][]exact.Sum
	totals  []float64
}

// NewHerdCrossing takes the small one of the link's species, which must have a NewStepExchange of all pairs. The
// other may have any Summation, and must not be the small one of another such crossing.
func NewHerdCrossing(f *Flock, link Link, small int) Crossing {
	h := &herd{bridge: newBridge(f, link), few: f.Species[small], many: f.Species[link.On+link.From-small]}
	h.singly = make([]strangers, h.few.Particles)
	for range f.Pool.Threads() {
		h.partial = append(h.partial, make([]exact.Sum, len(link.Terms)*h.few.Particles*kernel.WeightRow(h.few.Dim)))
	}
	return h
}

// place is where a sum of the present pass lies.
func (h *herd) place(term, member, row int) int {
	return (term*h.few.Particles+member)*outputs(h.few) + row
}

// count is the number of those sums.
func (h *herd) count() int {
	if !h.feels(h.few) {
		return 0
	}
	return h.place(len(h.link.Terms), 0, 0)
}

// goesSingly reports whether the present pass takes the few one by one, which for a handful is also the quicker way.
func (h *herd) goesSingly() bool {
	const handful = 4
	return h.feels(h.few) || len(h.singly) <= handful
}

func (h *herd) Prepare(pass Pass) error {
	h.together.take(h.few, h.partnersOf(h.few, h.together.values))
	if !h.goesSingly() {
		return nil
	}
	width := kernel.Inputs(h.few.Dim, pass.Adjoint)
	for member := range h.singly {
		h.singly[member].take(h.few, h.together.values[member*width:][:width])
	}
	for _, sums := range h.partial {
		clear(sums[:h.count()])
	}
	return nil
}

func (h *herd) Add(s *Sweeper, thread int, block Block, out *Rates) {
	switch {
	case s == h.many && h.goesSingly():
		h.sumSingly(thread, block, out)
	case s == h.many:
		h.addMeans(s, thread, block, &h.together.Partners, h.together.count, out)
	case h.feels(s):
		h.addTotals(block, out)
	}
}

// sumSingly sums a block of the many against each of the few.
func (h *herd) sumSingly(thread int, block Block, out *Rates) {
	s, t := h.many, &h.threads[thread]
	inputs, e := h.inputs(s, t, block), t.encounter
	share := simd.Pick(h.feels(s), 1/float64(len(h.singly)), 0)
	for index, term := range h.link.Terms {
		for row := range outputs(s) {
			e.Rates[row], e.Factors[row] = destination(s, term, row, out)
			e.Factors[row] *= share
		}
		for member := range h.singly {
			t.pairs[index].Meet(e, inputs, block.Lanes, &h.singly[member].Partners)
			for row := 0; row < outputs(s) && h.feels(h.few); row++ {
				h.partial[thread][h.place(index, member, row)].Add(e.Totals[row].Sum())
			}
		}
	}
}

// addTotals is for a block of the few, once the herds have been settled.
func (h *herd) addTotals(block Block, out *Rates) {
	s := h.few
	first := s.Range.First + block.Index*kernel.Block
	for index, term := range h.link.Terms {
		for row := range outputs(s) {
			rates, factor := destination(s, term, row, out)
			for lane := range block.Lanes {
				rates[lane] -= float64(factor / float64(h.many.Particles) * h.totals[h.place(index, first+lane, row)])
			}
		}
	}
}

// settleHerds adds up the sums of them all, over the threads and in one collective over the ranks.
func (f *Flock) settleHerds() error {
	f.herdSums = f.herdSums[:0]
	for _, h := range f.herds {
		first := len(f.herdSums)
		f.herdSums = append(f.herdSums, h.partial[0][:h.count()]...)
		for _, sums := range h.partial[1:] {
			for k := range h.count() {
				f.herdSums[first+k].Merge(&sums[k])
			}
		}
	}
	if len(f.herdSums) == 0 {
		return nil
	}
	if err := f.Group.SumExact(f.herdSums); err != nil {
		return err
	}
	rest := f.herdSums
	for _, h := range f.herds {
		h.totals = h.totals[:0]
		for k := range h.count() {
			h.totals = append(h.totals, rest[k].Value())
		}
		rest = rest[h.count():]
	}
	return nil
}
