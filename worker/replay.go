package worker

import (
	"errors"
	"strings"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

func (s *shard) runReplay(request *wire.Replay) (*wire.Reply, error) {
	if text := request.GetProblem(); text != "" {
		p, err := problem.Parse("the coordinator's problem", strings.NewReader(text))
		if err != nil {
			return nil, err
		}
		defer func(own dynamics.Interaction) { s.Interaction = own }(s.Interaction)
		if s.Interaction, err = s.interaction(p, false); err != nil {
			return nil, err
		}
	}
	var control []float64
	if request.GetControlled() {
		control = s.arrays.Y
	}
	err := s.clock.time(&s.clock.forward, func() (err error) {
		s.replay, err = s.Replay(s.arrays.Work, control)
		return err
	})
	if errors.Is(err, mesh.ErrTooWide) {
		return declined(err)
	}
	if err != nil {
		return nil, err
	}
	timeline, err := observe.Timeline(s.replay)
	return s.fromRankZero(npy.Archive{observe.TimelineArray: timeline}), err
}

func (s *shard) figures(request *wire.Figures) (*wire.Reply, error) {
	if s.replay == nil || len(request.GetSnapshots()) > observe.MaxSnapshots {
		return nil, errOutOfTurn
	}
	var snapshots []int
	for _, step := range request.GetSnapshots() {
		if !within(step, 0, s.Steps) {
			return nil, errRange
		}
		snapshots = append(snapshots, int(step))
	}
	arrays, err := observe.Figures(s.replay, snapshots)
	return s.fromRankZero(arrays), err
}

// fromRankZero answers with arrays that every rank has, but only one need send.
func (s *shard) fromRankZero(arrays npy.Archive) *wire.Reply {
	if s.Group.Rank != 0 {
		arrays = nil
	}
	return &wire.Reply{Body: &wire.Reply_Arrays{Arrays: link.EncodeArrays(arrays)}}
}
