package dynamics

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/partition"
)

// lookahead uses the fact that the particles that are ever partners depend only
// on each other. Every worker sweeps a replica of them, in step with its own
// shard, and so needs only their controls: one all-gather for a sweep pair.
type lookahead struct {
	pairSums
	replica  *Sweeper
	exchange *stepExchange
	work     []float64
	members  []member
	// needed is how many blocks of the replica have been partners by each step.
	// The adjoint of the others no longer matters once it has passed that step.
	needed  []int
	started bool
	words   []uint64
}

// member ties a particle of this shard to its copy in the replica.
type member struct{ local, copy int }

// NewLookahead returns the batch interaction that gives the bits of
// NewStepExchange with no messages between steps. Check memory.Err before use.
func NewLookahead(s *Sweeper, batches Batches, memory *arena.Arena) Interaction {
	l := &lookahead{pairSums: newPairSums(s)}
	copies, renumbered := map[int]int{}, make(Batches, len(batches))
	for step, batch := range batches {
		for _, particle := range batch {
			if _, known := copies[particle]; !known {
				if local := particle - s.Shard.First; local >= 0 && local < s.Shard.Count {
					l.members = append(l.members, member{local, len(copies)})
				}
				copies[particle] = len(copies)
			}
			renumbered[step] = append(renumbered[step], copies[particle])
		}
		l.needed = append(l.needed, (len(copies)+kernel.Block-1)/kernel.Block)
	}
	flock := NewFlock(s.Model, partition.Range{Count: len(copies)}, memory)
	l.replica = NewSweeper(flock, Engine{Set: s.Set, Pool: s.Pool, Group: collective.NewGroup(0, 1, nil)})
	l.replica.means = s.means
	l.exchange = newStepExchange(l.replica, batches, renumbered)
	l.replica.Interaction = l.exchange
	l.work = memory.Floats(flock.ControlSize())
	return l
}

func (l *lookahead) Prepare(s *Sweeper, pass Pass) (Factors, error) {
	blocks := l.replica.Blocks()
	switch {
	case pass.Adjoint:
		if pass.Step == s.Steps-1 {
			l.replica.turn()
		}
		blocks = l.needed[pass.Step]
	case pass.Step == 0:
		if err := l.restart(s); err != nil {
			return Factors{}, err
		}
	}
	// The exchange keeps its copy of the partners while the replica moves on.
	err := l.replica.advance(pass, blocks)
	l.partners, l.adjoint = l.exchange.partners, pass.Adjoint
	return l.replica.factors, err
}

func (l *lookahead) restart(s *Sweeper) error {
	if !l.started {
		place := func(i, row int) int { return (i/kernel.Block*2*s.Dim+row)*kernel.Block + i%kernel.Block }
		if err := l.share(s.Group, l.replica.initial, s.initial, 2*s.Dim, place, place); err != nil {
			return err
		}
		l.started = true
	}
	err := l.share(s.Group, l.work, s.work, s.Steps*s.Dim,
		func(i, row int) int { return row*l.replica.Shard.Count + i },
		func(i, row int) int { return row*s.Shard.Count + i })
	l.replica.restart(l.work)
	return err
}

// runBits is the part of a run's header that holds its length; the rest is its place.
const runBits = 16

// share fills an array of the replica from its counterparts in all the shards.
// Controls are mostly zero, so only the runs of other values travel.
func (l *lookahead) share(group *collective.Group, to, from []float64, rows int, toPlace, fromPlace func(i, row int) int) error {
	l.words = l.words[:0]
	header, next := 0, -1
	for row := range rows {
		for _, m := range l.members {
			bits := math.Float64bits(from[fromPlace(m.local, row)])
			if bits == 0 {
				continue
			}
			if place := toPlace(m.copy, row); place != next || len(l.words)-header == 1<<runBits {
				header, next = len(l.words), place
				l.words = append(l.words, uint64(place)<<runBits)
			}
			l.words = append(l.words, bits)
			l.words[header]++
			next++
		}
	}
	gathered, err := group.AllGather(l.words)
	if err != nil {
		return err
	}
	clear(to)
	for len(gathered) > 0 {
		place, length := int(gathered[0]>>runBits), int(gathered[0]%(1<<runBits))
		if length >= len(gathered) || place+length > len(to) {
			return collective.ErrSize
		}
		for i, bits := range gathered[1:][:length] {
			to[place+i] = math.Float64frombits(bits)
		}
		gathered = gathered[1+length:]
	}
	return nil
}
