package dynamics

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// With w what a term aligns, a Link gives each particle of the species On
//
//	F_i = K mean_j P (w_j − w_i),      with j in the species From
//
// The q of From has no part in that. So the adjoint of either species is the usual pair sum over the
// other one, with that q taken as 0.

// bridge is what the crossings by pair sums share. They read the partners that a species' NewStepExchange has gathered.
type bridge struct {
	link     Link
	on, from *Sweeper
	threads  []bridgeThread
}

type bridgeThread struct {
	pairs     []kernel.Pairs // for each term
	own, out  []float64
	encounter *kernel.Encounter
}

func newBridge(f *Flock, link Link) bridge {
	b := bridge{link, f.Species[link.On], f.Species[link.From], make([]bridgeThread, f.Pool.Threads())}
	for thread := range b.threads {
		t := &b.threads[thread]
		for _, term := range link.Terms {
			t.pairs = append(t.pairs, term.Law.NewPairs(f.Set, b.on.Dim))
		}
		t.encounter = &kernel.Encounter{}
		t.own = kernel.Aligned(kernel.Inputs(b.on.Dim, true) * kernel.Block)
		t.out = kernel.Aligned(kernel.MaxOutputs * kernel.Block)
	}
	return b
}

func (b *bridge) Link() Link { return b.link }

// feels reports whether the present pass changes a species' rates.
func (b *bridge) feels(s *Sweeper) bool { return s == b.on || s.pass.Adjoint }

// partnersOf copies a species' into room, as the other species is to see them.
func (b *bridge) partnersOf(s *Sweeper, room []float64) []float64 {
	room = append(room[:0], s.Summation.(*stepExchange).values...)
	if s == b.from && s.pass.Adjoint {
		for partner := range slices.Chunk(room, kernel.Inputs(s.Dim, true)) {
			clear(partner[kernel.Inputs(s.Dim, false):])
		}
	}
	return room
}

// inputs returns a block's rows as the kernels are to read them.
func (b *bridge) inputs(s *Sweeper, t *bridgeThread, block Block) []float64 {
	rows := s.inputs(block, t.own)
	if s == b.from && s.pass.Adjoint {
		state := rows[:kernel.Inputs(s.Dim, false)*kernel.Block]
		clear(t.own[copy(t.own, state):])
		return t.own
	}
	return rows
}

// outputs counts the rows of those sums.
func outputs(s *Sweeper) int {
	if s.pass.Adjoint {
		return kernel.WeightRow(s.Dim)
	}
	return s.Dim
}

// destination returns the rates that a row of a term's sums is for, and what it lacks there but for the mean.
func destination(s *Sweeper, term Term, row int, out *Rates) (rates *[kernel.Block]float64, factor float64) {
	if row < s.Dim {
		return out.toAdd(s.pass.Driven(term), row, term.Strength)
	}
	return out.toAdd(Position, row-s.Dim, term.Strength*term.Law.Slope())
}

// addMeans adds the means over so many partners to a block's rates.
func (b *bridge) addMeans(s *Sweeper, thread int, block Block, partners *kernel.Partners, count int, out *Rates) {
	t := &b.threads[thread]
	inputs := b.inputs(s, t, block)
	for index, term := range b.link.Terms {
		if s.pass.Adjoint {
			t.pairs[index].Adjoint(t.out, inputs, block.Lanes, partners)
		} else {
			t.pairs[index].Forward(t.out, inputs, block.Lanes, partners)
		}
		for row := range outputs(s) {
			rates, factor := destination(s, term, row, out)
			rowwise.AddMultiple(s.Set, rates[:block.Lanes], kernel.Row(t.out, row)[:], factor/float64(count))
		}
	}
}

// strangers is the partners that one species has in another.
type strangers struct {
	kernel.Partners
	values []float64
	count  int
}

func (all *strangers) take(s *Sweeper, values []float64) {
	width := kernel.Inputs(s.Dim, s.pass.Adjoint)
	all.values = values
	all.count = len(values) / width
	all.Stop = s.Stop
	all.Set(s.Set, values, s.Dim, width)
}

// byPartners averages over the batch, or all pairs, of the other species.
type byPartners struct {
	bridge
	ofOn, ofFrom strangers
}

// NewPartnerCrossing returns the Crossing of two species that both have a NewStepExchange. It is exact if those have all pairs.
func NewPartnerCrossing(f *Flock, link Link) Crossing { return &byPartners{bridge: newBridge(f, link)} }

func (c *byPartners) Prepare(pass Pass) error {
	c.ofFrom.take(c.from, c.partnersOf(c.from, c.ofFrom.values))
	if pass.Adjoint {
		c.ofOn.take(c.on, c.partnersOf(c.on, c.ofOn.values))
	}
	return nil
}

func (c *byPartners) Add(s *Sweeper, thread int, block Block, out *Rates) {
	others := &c.ofOn
	if s == c.on {
		others = &c.ofFrom
	}
	if c.feels(s) {
		c.addMeans(s, thread, block, &others.Partners, others.count, out)
	}
}
