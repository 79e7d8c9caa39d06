package dynamics

import (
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
	*stepExchange     // of the shard, which gathers only for a pass that is for the cost alone
	leg           int // steps
	rosters       []roster
	// For each step, the blocks of the replica that are partners from there on, and up to there.
	firstBlock, endBlock []int

	replica *Sweeper
	memory  *arena.Arena
	// The replica's copies of a Participant's arrays, and its Coupling for one.
	arrays   []Array
	coupling []uint8
}

// NewLookahead returns the batch Summation that gives the bits of NewStepExchange
// with no messages within a leg of steps. Check memory.Err before use.
func NewLookahead(s *Sweeper, batches Batches, leg int, memory *arena.Arena) Summation {
	rosters, renumbered := newRosters(batches, leg)
	l := &lookahead{
		stepExchange: newStepExchange(s, batches), leg: leg, rosters: rosters, memory: memory,
		firstBlock: slices.Repeat([]int{math.MaxInt}, s.Steps), endBlock: make([]int, s.Steps),
	}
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
	shard := NewShard(s.Frame, partition.Range{Count: size}, memory)
	shard.numbers = make([]int, size)
	shard.isReplica = true
	l.replica = NewSweeper(shard, Engine{Set: s.Set, Pool: s.Pool, Group: collective.NewGroup(0, 1, nil), Stop: s.Stop}, s.Physics)
	l.replica.work = memory.Floats(shard.ControlSize())
	l.replica.means = s.means
	l.replica.byLanes = true
	l.replica.control = l.replica.work
	// The replica copies out its partners before it moves on, and the shard uses that copy.
	sorted := make(Batches, len(renumbered))
	for step, batch := range renumbered {
		sorted[step] = slices.Sorted(slices.Values(batch))
	}
	l.replica.Summation = &stepExchange{pairSums: newPairSums(l.replica, sorted, l.company), served: s, owned: renumbered}
	return l
}

func (l *lookahead) Prepare(pass Pass) error {
	if pass.IsForCostAlone {
		return l.stepExchange.Prepare(pass)
	}
	r := l.rosters[pass.Step/l.leg]
	if pass == (Pass{Step: r.first}) || pass == l.replica.before(Pass{Step: r.end, Adjoint: true}) {
		if err := l.fillReplica(r, pass.Adjoint); err != nil {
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
	l.replica.pass = pass
	if err := l.replica.Summation.Prepare(pass); err != nil {
		return err
	}
	return l.replica.runBlocks(to-from, func(thread, block int) { work(thread, from+block) })
}

// fillReplica puts it where the shards stand.
func (l *lookahead) fillReplica(r roster, adjoint bool) error {
	s, replica := l.sweeper, l.replica
	if err := l.shareParticipant(); err != nil {
		return err
	}
	replica.noise = s.noise
	given, total := s.cargo(adjoint), 0
	l.words = l.words[:0]
	for _, m := range r.members {
		first, end := r.needed(m, adjoint)
		total += given.words(first, end)
		if m.particle >= s.Range.First && m.particle < s.Range.End() {
			given.each(s.Shard, m.particle-s.Range.First, first, end, func(x float64) float64 {
				l.words = append(l.words, math.Float64bits(x))
				return x
			})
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
	taken := replica.cargo(adjoint)
	for _, m := range r.members {
		replica.numbers[m.inReplica] = m.particle
		first, end := r.needed(m, adjoint)
		taken.each(replica.Shard, m.inReplica, first, end, func(float64) float64 {
			word := gathered[0]
			gathered = gathered[1:]
			return math.Float64frombits(word)
		})
	}
	return nil
}

// shareParticipant has the shard's Participant visit the replica too, with arrays of the replica's size.
func (l *lookahead) shareParticipant() error {
	s, replica := l.sweeper, l.replica
	replica.Participant = s.Participant
	replica.arrays = slices.Clone(s.arrays)
	for k, array := range s.arrays {
		if k == len(l.arrays) {
			l.arrays = append(l.arrays, Array{})
		}
		_, rows := array.rowsOf(0, s.Steps)
		size, room := rows*replica.Range.Count, &l.arrays[k]
		if array.Singles != nil {
			room.Singles = atLeast(l.memory, room.Singles, size)
			replica.arrays[k].Singles = room.Singles
		} else {
			room.Values = atLeast(l.memory, room.Values, size)
			replica.arrays[k].Values = room.Values
		}
	}
	replica.Coupling = nil
	if s.Participant != nil && s.Coupling != nil {
		if l.coupling == nil {
			l.coupling = arena.Make[uint8](l.memory, s.Steps*replica.Range.Count)
		}
		replica.Coupling = l.coupling
	}
	return l.memory.Err()
}

func atLeast[T float64 | float32](memory *arena.Arena, values []T, size int) []T {
	if len(values) < size {
		return arena.Make[T](memory, size)
	}
	return values
}
