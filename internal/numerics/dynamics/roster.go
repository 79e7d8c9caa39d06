package dynamics

import (
	"maps"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// roster is the partners of the steps from first up to end, in ascending order.
type roster struct {
	first, end int
	members    []member
}

// member is one of them, and the first and last step at which it is a partner.
type member struct{ particle, inReplica, first, last int }

// newRosters also returns the batches by the replica's numbers, which go by first appearance.
func newRosters(batches Batches, leg int) (rosters []roster, renumbered Batches) {
	renumbered = make(Batches, len(batches))
	for first := 0; first < len(batches); first += leg {
		r := roster{first: first, end: min(first+leg, len(batches))}
		known := map[int]member{}
		for step := r.first; step < r.end; step++ {
			for _, particle := range batches[step] {
				m, found := known[particle]
				if !found {
					m = member{particle: particle, inReplica: len(known), first: step}
				}
				m.last = step
				known[particle], renumbered[step] = m, append(renumbered[step], m.inReplica)
			}
		}
		r.members = slices.SortedFunc(maps.Values(known), func(a, b member) int { return a.particle - b.particle })
		rosters = append(rosters, r)
	}
	return rosters, renumbered
}

// needed is the steps of a leg at which the replica needs a member: forwards up to its
// last batch, and backwards down to its first.
func (r roster) needed(m member, adjoint bool) (first, end int) {
	if adjoint {
		return m.first, r.end
	}
	return r.first, m.last + 1
}

// cargo is what the replica takes of each member, in one direction: so many of its rows in
// the shard, and its rows in some arrays.
type cargo struct {
	ownRows int
	arrays  []Array
}

// newCargo takes the control, the work array and the stash, which may be nil if only sizes are wanted.
func newCargo(shape state.Shape, scheme Scheme, adjoint bool, control, work, stash []float64) cargo {
	stepwise := func(values []float64) Array { return Array{Values: values, Rows: shape.Dim, IsStepwise: true} }
	switch {
	case !adjoint:
		return cargo{shape.Width(), []Array{stepwise(control)}}
	case scheme.Stash(1) == 0:
		return cargo{sweptRows(shape), []Array{stepwise(work)}}
	}
	return cargo{sweptRows(shape), []Array{stepwise(work), stepwise(stash)}}
}

func (s *Sweeper) cargo(adjoint bool) cargo {
	c := newCargo(s.Shape, s.Scheme, adjoint, s.control, s.work, s.stash)
	for _, array := range s.arrays {
		if !array.IsOutput {
			c.arrays = append(c.arrays, array)
		}
	}
	return c
}

// words counts the values of a member that is needed from step first up to end.
func (c cargo) words(first, end int) int {
	words := c.ownRows
	for _, array := range c.arrays {
		firstRow, endRow := array.rowsOf(first, end)
		words += endRow - firstRow
	}
	return words
}

// each passes those values through a function. They are of the i-th particle of the shard that the cargo is of.
func (c cargo) each(s *Shard, i, first, end int, changed func(float64) float64) {
	rows := s.Block(i / kernel.Block).rows()[i%kernel.Block:]
	for row := range c.ownRows {
		rows[row*kernel.Block] = changed(rows[row*kernel.Block])
	}
	for _, array := range c.arrays {
		firstRow, endRow := array.rowsOf(first, end)
		for row := firstRow; row < endRow; row++ {
			array.change(s.ControlPlace(i, row), changed)
		}
	}
}

// EachGather calls gather for each all-gather of partners in a sweep pair, with what
// the particles put in. A leg of 0 stands for NewStepExchange.
func (b Batches) EachGather(shape state.Shape, scheme Scheme, leg int, gather func(particles, words []int)) {
	for _, adjoint := range []bool{false, true} {
		if leg == 0 {
			for pass := range len(b) * scheme.Stages() {
				batch := b[pass/scheme.Stages()]
				gather(batch, slices.Repeat([]int{SummedRows(shape, adjoint)}, len(batch)))
			}
			continue
		}
		rosters, _ := newRosters(b, leg)
		taken := newCargo(shape, scheme, adjoint, nil, nil, nil)
		for _, r := range rosters {
			var particles, words []int
			for _, m := range r.members {
				particles = append(particles, m.particle)
				words = append(words, taken.words(r.needed(m, adjoint)))
			}
			gather(particles, words)
		}
	}
}
