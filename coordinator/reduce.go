package coordinator

import (
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// space is where the iterate lives: on the workers, or on the coordinator.
type space interface {
	splitting.Space
	// read sets the iterate, which must be zero, from a control file.
	read(path string) error
	// save writes the iterate into a checkpoint, and load reads it back.
	save(directory string) (writers int, err error)
	load(directory string, writers int) error
	// settle leaves the control S_threshold(y) with the workers.
	settle(threshold float64) error
}

// reduceSpace leaves the arrays with the workers; only sums and thresholds travel.
type reduceSpace struct{ *run }

func (s reduceSpace) Apply(op splitting.Op) (tally splitting.Tally, err error) {
	replies, err := s.team.AskAll(&wire.Command{Body: &wire.Command_Apply{Apply: link.EncodeOp(op)}})
	for _, reply := range replies {
		if err := link.MergeTally(&tally, reply.GetTally()); err != nil {
			return tally, err
		}
	}
	return tally, err
}

func (s reduceSpace) read(path string) error {
	workers := len(s.team.Members)
	pending, held := make([]*wire.Entries, workers), 0
	flush := func() error {
		held = 0
		for rank, entries := range pending {
			if pending[rank] = nil; entries == nil {
				continue
			}
			if _, err := s.team.Ask(rank, &wire.Command{Body: &wire.Command_Entries{Entries: entries}}); err != nil {
				return err
			}
		}
		return nil
	}
	err := control.Read(path, s.Layout, func(e control.Entry) error {
		rank := partition.Owner(s.Particles, workers, e.Particle)
		if pending[rank] == nil {
			pending[rank] = &wire.Entries{}
		}
		shard, entries := s.shard(rank), pending[rank]
		entries.Places = append(entries.Places, int64((e.Step*s.Dim+e.Axis)*shard.Count+e.Particle-shard.First))
		entries.Values = append(entries.Values, e.Value)
		if held++; held == link.ChunkValues {
			return flush()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

func (s reduceSpace) save(directory string) (int, error) {
	_, err := s.askAll(&wire.Command{Body: &wire.Command_Save{Save: []byte(directory)}})
	return len(s.team.Members), err
}

func (s reduceSpace) load(directory string, writers int) error {
	_, err := s.askAll(&wire.Command{Body: &wire.Command_Load{Load: &wire.Load{Directory: []byte(directory), Writers: int32(writers)}}})
	return err
}

func (s reduceSpace) settle(threshold float64) error {
	_, err := s.askAll(&wire.Command{Body: &wire.Command_Settle{Settle: threshold}})
	return err
}
