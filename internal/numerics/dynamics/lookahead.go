package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/partition"
)

// lookahead uses the fact that the particles that are ever partners depend only
// on each other. Every worker sweeps a replica of them, one pass ahead of its own
// shard, and so needs only their controls: one all-gather for a sweep pair.
type lookahead struct {
	pairSums
	roster
	replica    *Sweeper
	work       []float64 // of the replica
	hasInitial bool
	runs       runs
}

// roster numbers the replica's particles, in the order that they first are partners.
type roster struct {
	size       int
	renumbered Batches
	members    []member // those that this shard owns
	// blocksSoFar is how many blocks of the replica have been partners by each step.
	blocksSoFar []int
}

// member ties a particle of this shard to its copy in the replica.
type member struct{ inShard, inReplica int }

func newRoster(batches Batches, shard partition.Range) roster {
	r, numbers := roster{renumbered: make(Batches, len(batches))}, map[int]int{}
	for step, batch := range batches {
		for _, particle := range batch {
			number, known := numbers[particle]
			if !known {
				number, numbers[particle] = r.size, r.size
				r.size++
				if particle >= shard.First && particle < shard.End() {
					r.members = append(r.members, member{inShard: particle - shard.First, inReplica: number})
				}
			}
			r.renumbered[step] = append(r.renumbered[step], number)
		}
		r.blocksSoFar = append(r.blocksSoFar, (r.size+kernel.Block-1)/kernel.Block)
	}
	return r
}

// NewLookahead returns the batch Summation that gives the bits of NewStepExchange
// with no messages between steps. Check memory.Err before use.
func NewLookahead(s *Sweeper, batches Batches, memory *arena.Arena) Summation {
	l := &lookahead{pairSums: newPairSums(s, batches), roster: newRoster(batches, s.Shard)}
	flock := NewFlock(s.Frame, partition.Range{Count: l.size}, memory)
	alone := Engine{Set: s.Set, Pool: s.Pool, Group: collective.NewGroup(0, 1, nil), Stop: s.Stop}
	l.replica, l.work = NewSweeper(flock, alone, s.Physics), memory.Floats(flock.ControlSize())
	l.replica.means = s.means
	// The replica copies out its partners before it moves on, and the shard uses that copy.
	exchange := &stepExchange{pairSums: newPairSums(l.replica, l.renumbered), shard: s, owned: l.renumbered}
	l.replica.Summation, l.partners = exchange, exchange.partners
	return l
}

func (l *lookahead) Prepare(pass Pass) error {
	switch pass {
	case Pass{}:
		if err := l.restartReplica(); err != nil {
			return err
		}
	case l.replica.lastPass():
		l.replica.turn()
	}
	blocks := l.replica.Blocks()
	if pass.Adjoint {
		// A particle's adjoint is needed back to its first batch, and no further.
		blocks = l.blocksSoFar[pass.Step]
	}
	return l.replica.advance(pass, blocks)
}

// restartReplica gives the replica its members' controls, and the first time their states.
func (l *lookahead) restartReplica() error {
	shard, replica := l.sweeper, l.replica
	replica.Scheme, replica.byLanes = shard.Scheme, true
	if !l.hasInitial {
		err := l.share(placed{replica.initial, replica.initialPlace}, placed{shard.initial, shard.initialPlace}, 2*shard.Dim)
		if err != nil {
			return err
		}
		l.hasInitial = true
	}
	err := l.share(placed{l.work, replica.controlPlace}, placed{shard.control, shard.controlPlace}, shard.Steps*shard.Dim)
	replica.restart(l.work, l.work)
	return err
}

// placed is an array, and where it keeps a row of a particle.
type placed struct {
	values []float64
	place  func(particle, row int) int
}

// share fills an array of the replica from its counterparts in all the shards.
func (l *lookahead) share(replica, shard placed, rows int) error {
	l.runs.reset()
	for row := range rows {
		for _, m := range l.members {
			l.runs.add(replica.place(m.inReplica, row), shard.values[shard.place(m.inShard, row)])
		}
	}
	gathered, err := l.sweeper.Group.AllGather(l.runs.words)
	if err != nil {
		return err
	}
	return unpackRuns(replica.values, gathered)
}
