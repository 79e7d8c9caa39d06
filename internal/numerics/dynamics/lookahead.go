package dynamics

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/partition"
)

// lookahead uses the fact that the partners of a leg of steps depend only on each
// other within it. Every worker sweeps a replica of them, one pass ahead of its own shard,
// and so needs one all-gather for the leg. A longer one sends fewer messages, and has
// a larger replica.
type lookahead struct {
	pairSums
	leg     int // steps
	rosters []roster
	// For each step, the blocks of the replica that are partners from there on, and up to there.
	firstBlock, endBlock []int

	replica *Sweeper
	words   []uint64
}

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
		r, known := roster{first: first, end: min(first+leg, len(batches))}, map[int]member{}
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

// needs says what the replica takes of a member: so many fields, and of some steps the rows of
// so many arrays. Forwards it is needed up to its last batch, and backwards down to its first.
func (r roster) needs(m member, scheme Scheme, adjoint bool) (ownFields, from, to, arrays int) {
	if adjoint {
		return int(fields), m.first, r.end, 1 + min(1, scheme.Stash(1))
	}
	return 2, r.first, m.last + 1, 1
}

// NewLookahead returns the batch Summation that gives the bits of NewStepExchange
// with no messages within a leg of steps. Check memory.Err before use.
func NewLookahead(s *Sweeper, batches Batches, leg int, memory *arena.Arena) Summation {
	rosters, renumbered := newRosters(batches, leg)
	l := &lookahead{pairSums: newPairSums(s, batches), leg: leg, rosters: rosters, firstBlock: slices.Repeat([]int{math.MaxInt}, s.Steps), endBlock: make([]int, s.Steps)}
	size := 0
	for _, r := range rosters {
		size = max(size, len(r.members))
		for _, m := range r.members {
			for step := r.first; step <= m.last; step++ {
				l.firstBlock[step] = min(l.firstBlock[step], m.inReplica/kernel.Block)
			}
			for step := m.first; step < r.end; step++ {
				l.endBlock[step] = max(l.endBlock[step], m.inReplica/kernel.Block+1)
			}
		}
	}
	flock := NewFlock(s.Frame, partition.Range{Count: size}, memory)
	l.replica = NewSweeper(flock, Engine{Set: s.Set, Pool: s.Pool, Group: collective.NewGroup(0, 1, nil), Stop: s.Stop}, s.Physics)
	l.replica.work, l.replica.means, l.replica.byLanes = memory.Floats(flock.ControlSize()), s.means, true
	l.replica.control = l.replica.work
	// The replica copies out its partners before it moves on, and the shard uses that copy.
	exchange := &stepExchange{pairSums: newPairSums(l.replica, renumbered), shard: s, owned: renumbered}
	l.replica.Summation, l.partners = exchange, exchange.partners
	return l
}

func (l *lookahead) Prepare(pass Pass) error {
	r := l.rosters[pass.Step/l.leg]
	if pass == (Pass{Step: r.first}) || pass == l.replica.before(Pass{Step: r.end, Adjoint: true}) {
		if err := l.gather(r, pass.Adjoint); err != nil {
			return err
		}
	}
	defer l.sweeper.Group.Traffic.Repeat(time.Now())
	from := l.firstBlock[pass.Step]
	to := l.endBlock[r.end-1]
	work := l.replica.blockWork.forward
	if pass.Adjoint {
		from = 0
		to = l.endBlock[pass.Step]
		work = l.replica.blockWork.backward
	}
	return l.replica.run(pass, to-from, func(thread, block int) { work(thread, from+block) })
}

// eachValue visits what the replica needs of a member, which is the i-th particle of s.
func (r roster) eachValue(s *Sweeper, i int, m member, adjoint bool, visit func(*float64)) {
	ownFields, from, to, count := r.needs(m, s.Scheme, adjoint)
	rows, arrays := s.Block(i / kernel.Block).rows()[i%kernel.Block:], [2][]float64{s.control}
	for row := range ownFields * s.Dim {
		visit(&rows[row*kernel.Block])
	}
	if adjoint {
		arrays = [2][]float64{s.work, s.stash}
	}
	for _, array := range arrays[:count] {
		for row := from * s.Dim; row < to*s.Dim; row++ {
			visit(&array[s.controlPlace(i, row)])
		}
	}
}

// gather puts the replica where the shards stand.
func (l *lookahead) gather(r roster, adjoint bool) error {
	s, replica, total := l.sweeper, l.replica, 0
	l.words = l.words[:0]
	for _, m := range r.members {
		if total += r.words(m, s.Dim, s.Scheme, adjoint); m.particle >= s.Shard.First && m.particle < s.Shard.End() {
			r.eachValue(s, m.particle-s.Shard.First, m, adjoint, func(x *float64) { l.words = append(l.words, math.Float64bits(*x)) })
		}
	}
	gathered, err := s.Group.AllGather(l.words)
	if err != nil {
		return err
	}
	if len(gathered) != total {
		return collective.ErrSize
	}
	defer s.Group.Traffic.Repeat(time.Now())
	clear(replica.rows)
	for _, m := range r.members {
		r.eachValue(replica, m.inReplica, m, adjoint, func(x *float64) { *x, gathered = math.Float64frombits(gathered[0]), gathered[1:] })
	}
	return nil
}

func (r roster) words(m member, dim int, scheme Scheme, adjoint bool) int {
	ownFields, from, to, arrays := r.needs(m, scheme, adjoint)
	return dim * (ownFields + arrays*(to-from))
}

// EachGather calls gather for each all-gather of partners in a sweep pair, with what
// the particles put in. A leg of 0 stands for NewStepExchange.
func (b Batches) EachGather(dim int, scheme Scheme, leg int, gather func(particles, words []int)) {
	for _, adjoint := range []bool{false, true} {
		if leg == 0 {
			for pass := range len(b) * scheme.Stages() {
				batch := b[pass/scheme.Stages()]
				gather(batch, slices.Repeat([]int{partnerWidth(dim, adjoint)}, len(batch)))
			}
			continue
		}
		rosters, _ := newRosters(b, leg)
		for _, r := range rosters {
			var particles, words []int
			for _, m := range r.members {
				particles, words = append(particles, m.particle), append(words, r.words(m, dim, scheme, adjoint))
			}
			gather(particles, words)
		}
	}
}
