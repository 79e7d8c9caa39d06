package worker

import (
	"errors"
	"time"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	wire "github.com/drover-hpc/drover/proto"
)

func (s *shard) part(c *wire.Checkpoint) checkpoint.Part {
	return checkpoint.Part{
		Disk: disk.New(time.Duration(c.GetTimeout())), Stored: s.passes, Arrays: method.Arrays(c.GetMethod(), codec.Ints[int](c.GetArrays())),
		Size: s.arrays.Goal.Size, Range: s.arrays.Range,
	}
}

func (s *shard) save(request *wire.Checkpoint) error {
	return s.part(request).Save(string(request.GetDirectory()), s.Group.Rank)
}

func (s *shard) load(request *wire.Checkpoint) (*wire.Reply, error) {
	err := s.part(request).Load(string(request.GetDirectory()), min(int(request.GetWriters()), link.MaxWorkers))
	if errors.Is(err, checkpoint.ErrDamaged) {
		return declined(err)
	}
	return done(err)
}
