package coordinator

import (
	"time"

	"github.com/drover-hpc/drover/internal/cluster/machine"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// gatherSpace keeps the arrays on the coordinator: the control goes out to the
// workers for each sweep, and the adjoint comes back.
type gatherSpace struct {
	*run
	arrays *splitting.Arrays
	memory arena.Arena
	pool   *pool.Pool

	applying, sweeping, copying time.Duration // each within the one before
}

// newGatherSpace returns a space to close, even with an error.
func newGatherSpace(r *run) (*gatherSpace, error) {
	s := &gatherSpace{run: r, pool: pool.New(min(machine.CPUs(), int(r.team.Members[0].GetThreads())))}
	s.arrays = splitting.NewArrays(r.rows(), r.Particles, r.problem.Cost.Alpha, s.sweep, kernel.Available()[0], s.pool, &s.memory)
	return s, s.memory.Err()
}

func (s *gatherSpace) close() {
	s.pool.Close()
	s.memory.Free()
}

// since adds the time from start to total; it is meant to be deferred.
func since(total *time.Duration, start time.Time) { *total += time.Since(start) }

func (s *gatherSpace) Apply(op splitting.Op) (splitting.Tally, error) {
	defer since(&s.applying, time.Now())
	return s.arrays.Apply(op)
}

func (s *gatherSpace) sweep(work []float64) (exact.Sum, error) {
	defer since(&s.sweeping, time.Now())
	var spread [1]exact.Sum
	start := time.Now()
	if err := s.scatter(wire.Chunk_WORK, work); err != nil {
		return spread[0], err
	}
	since(&s.copying, start)
	replies, err := s.team.AskAll(&wire.Command{Body: &wire.Command_Sweep{Sweep: &wire.Empty{}}})
	for _, reply := range replies {
		if err == nil {
			err = exact.MergeEncoded(spread[:], reply.GetTally().GetSums())
		}
	}
	if err != nil {
		return spread[0], err
	}
	defer since(&s.copying, time.Now())
	return spread[0], s.gatherWork(work)
}

func (s *gatherSpace) read(path string) error {
	return control.Read(path, s.Layout, func(e control.Entry) error {
		s.arrays.Y[(e.Step*s.Dim+e.Axis)*s.Particles+e.Particle] = e.Value
		return nil
	})
}

func (s *gatherSpace) iterate() checkpoint.Iterate {
	return checkpoint.Iterate{Values: s.arrays.Y, Rows: s.rows(), Particles: s.Particles, Shard: partition.Range{Count: s.Particles}}
}

func (s *gatherSpace) save(directory string) (int, error) { return 1, s.iterate().Save(directory, 0) }

func (s *gatherSpace) load(directory string, writers int) error {
	if err := s.iterate().Load(directory, writers); err != nil {
		return declinedError(err.Error())
	}
	return nil
}

func (s *gatherSpace) settle(threshold float64) error {
	s.arrays.Settle(threshold)
	return s.scatter(wire.Chunk_ITERATE, s.arrays.Y)
}
