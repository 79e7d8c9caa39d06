package shards

import (
	"errors"
	"time"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/pool"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// gatherSpace keeps the arrays on the coordinator: the control goes out to the
// workers for each sweep, and the adjoint comes back.
type gatherSpace struct {
	shards *Set
	whole  *method.Shard
	passes method.Passes

	applying, sweeping, copying time.Duration // each within the one before
}

// Gather returns the Space on the coordinator. It moves to the workers at the first message that is method.WorkerBound.
func (set *Set) Gather() (Space, error) {
	s, p := &gatherSpace{shards: set}, set.plan
	all := partition.Range{Count: p.Goal.Particles}
	limits, _ := p.Constraints(p.Stepped(), 1, 0, set.numbering())
	s.whole = (&method.Shard{
		Goal: p.Goal, Range: all, Constraint: limits, Sweep: s.sweep,
		Set: kernel.Available()[0], Pool: pool.New(min(machine.CPUs(), int(set.team.Members[0].GetThreads()))), Memory: &arena.Arena{},
	}).Allocate()
	s.passes = p.Method.Passes(s.whole)
	if err := s.whole.Memory.Err(); err != nil {
		s.Close()
		return nil, err
	}
	return &movingSpace{Space: s, shards: set}, nil
}

// movingSpace is a gatherSpace until it has moved.
type movingSpace struct {
	Space
	shards   *Set
	hasMoved bool
}

func (s *movingSpace) Apply(message method.Message) (method.Tally, error) {
	if _, isBound := message.(method.WorkerBound); isBound && !s.hasMoved {
		// The method has settled, and a stop must not lose its answer.
		if err := s.shards.despiteStop(s.Deliver); err != nil {
			return method.Tally{}, err
		}
		s.Close()
		s.Space = s.shards.Reduce()
		s.hasMoved = true
	}
	return s.Space.Apply(message)
}

func (s *gatherSpace) Close() {
	s.whole.Pool.Close()
	s.whole.Memory.Free()
}

// since adds the time from start to total; it is meant to be deferred.
func since(total *time.Duration, start time.Time) { *total += time.Since(start) }

func (s *gatherSpace) Apply(message method.Message) (method.Tally, error) {
	defer since(&s.applying, time.Now())
	return s.passes.Apply(message)
}

func (s *gatherSpace) Waits() rundir.Phases {
	waits := rundir.Phases{Exchange: s.copying.Seconds(), Prox: (s.applying - s.sweeping).Seconds()}
	s.applying, s.sweeping, s.copying = 0, 0, 0
	return waits
}

func (s *gatherSpace) sweep(arrays method.Sweep) (cost exact.Sum, err error) {
	if arrays.Participant != nil {
		return cost, errors.New("the method takes part in its sweeps, which its Needs do not say")
	}
	start := time.Now()
	defer since(&s.sweeping, start)
	if err := s.shards.scatter(wire.Chunk_WORK, arrays.Control); err != nil {
		return cost, err
	}
	since(&s.copying, start)
	request := &wire.Sweep{Coupling: arrays.Coupling != nil, Single: arrays.IsSingle}
	reply, err := s.shards.team.AskAll(&wire.Command{Body: &wire.Command_Sweep{Sweep: request}})
	if err != nil {
		return cost, err
	}
	tally, err := codec.DecodeTally(reply.GetTally())
	if err != nil || len(tally.Sums) != 1 {
		return cost, errors.New("a worker sent a malformed cost")
	}
	defer since(&s.copying, time.Now())
	if err := gather(s.shards, wire.Chunk_WORK, arrays.Work, (*wire.Chunk).GetValues); err != nil {
		return cost, err
	}
	return tally.Sums[0], gather(s.shards, wire.Chunk_COUPLING, arrays.Coupling, (*wire.Chunk).GetBytes)
}

func (s *gatherSpace) Read(path string) error {
	goal := s.whole.Goal
	return s.shards.readControl(path, func(e control.Entry) error {
		if slot, isPushed := s.shards.slotOf(e.Particle); isPushed {
			s.whole.Control[(e.Step*goal.Dim+e.Axis)*goal.Particles+slot] += e.Value
		}
		return nil
	})
}

func (s *gatherSpace) part(owner string, arrays []int) checkpoint.Part {
	return checkpoint.Part{Disk: s.shards.disk, Stored: s.passes, Arrays: method.Arrays(owner, arrays), Size: s.whole.Goal.Size, Range: s.whole.Range}
}

func (s *gatherSpace) Save(directory, owner string, arrays []int) (int, error) {
	return 1, s.part(owner, arrays).Save(directory, 0)
}

func (s *gatherSpace) Load(directory, owner string, arrays []int, writers int) error {
	return s.part(owner, arrays).Load(directory, writers)
}

func (s *gatherSpace) Collect() error {
	return gather(s.shards, wire.Chunk_ITERATE, s.whole.Control, (*wire.Chunk).GetValues)
}

func (s *gatherSpace) Deliver() error { return s.shards.scatter(wire.Chunk_ITERATE, s.whole.Control) }
