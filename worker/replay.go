package worker

import (
	"errors"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/setup"
	wire "github.com/drover-hpc/drover/proto"
)

func (s *shard) runReplay(request *wire.Replay) (*wire.Reply, error) {
	if text := request.GetProblem(); text != "" {
		p, err := parseProblem(text)
		if err != nil {
			return nil, err
		}
		defer s.flock.SumBy(s.flock.Sums())
		s.flock.SumBy(setup.StandIn(p, s.flock, s.members.Links))
	}
	var control []float64
	if request.GetControlled() {
		control = s.arrays.Control
		// The method has finished, and writing the results needs room.
		arena.Release(&s.memory, s.arrays.Spare[0])
		arena.Release(&s.memory, s.arrays.Spare[1])
	}
	err := s.watched(func() error {
		return s.clock.time(&s.clock.forward, func() (err error) {
			s.replay, err = s.flock.Replay(control, s.arrays.Work)
			return err
		})
	})
	if errors.Is(err, dynamics.ErrUncovered) {
		return declined(err)
	}
	if err != nil {
		return nil, err
	}
	s.coverage = mesh.CoverageOf(s.flock.Sums())
	return s.observe(s.timelines)
}

func (s *shard) timelines() (_ tensor.Archive, err error) {
	timelines := tensor.Archive{}
	for index := 0; index < len(s.replay.Species) && err == nil; index++ {
		timelines[observe.TimelineArray(index)], err = observe.Timeline(s.replay.Species[index], s.constraints[index])
	}
	return timelines, err
}

func (s *shard) integrate(request *wire.Integrate) (_ *wire.Reply, err error) {
	substeps, kept := int(request.GetSubsteps()), s.replay
	if substeps < 1 {
		return nil, errRange
	}
	if !request.GetKeepReplay() {
		kept = nil
	} else if kept == nil {
		return nil, errOutOfTurn
	}
	var integral tensor.Dense
	integrate := func() (err error) {
		if kept != nil {
			integral, err = kept.Integrate(substeps)
		} else {
			integral, err = s.flock.Integrate(s.arrays.Control, substeps)
		}
		return err
	}
	err = s.watchedWithoutLookahead(integrate)
	if errors.Is(err, dynamics.ErrUncovered) {
		return declined(err)
	}
	if err == nil {
		s.replay = kept
	}
	return s.sendArrays(tensor.Archive{dynamics.IntegralArray: integral}), err
}

func (s *shard) audit(request *wire.Audit) (*wire.Reply, error) {
	kept := s.replay
	if kept == nil {
		return nil, errOutOfTurn
	}
	var readings []fidelity.Reading
	err := s.watchedWithoutLookahead(func() (err error) {
		if request.GetForces() {
			readings, err = fidelity.Audit(kept, s.members.Links, setup.LargeSpecies(s.problem, s.members.Roll))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	s.replay = kept
	return &wire.Reply{Body: &wire.Reply_Audited{Audited: codec.EncodeAudit(readings, s.coverage)}}, nil
}

func (s *shard) figures(request *wire.Figures) (*wire.Reply, error) {
	if s.replay == nil || len(request.GetSnapshots()) > observe.MaxSnapshots {
		return nil, errOutOfTurn
	}
	for _, step := range request.GetSnapshots() {
		if !within(step, 0, s.layout.Steps) {
			return nil, errRange
		}
	}
	leaders := setup.Leaders(s.problem)
	for _, name := range s.problem.Control.Species {
		leaders.Species = append(leaders.Species, s.problem.SpeciesIndex(name))
	}
	return s.observe(func() (tensor.Archive, error) {
		return observe.Figures(s.replay.Species, codec.Ints[int](request.GetSnapshots()), leaders)
	})
}

func (s *shard) observe(reduce func() (tensor.Archive, error)) (*wire.Reply, error) {
	var arrays tensor.Archive
	err := s.abandonable(func() (err error) {
		arrays, err = reduce()
		return err
	})
	return s.sendArrays(arrays), err
}

// sendArrays answers with arrays that every rank has, but only rank 0 need send.
func (s *shard) sendArrays(arrays tensor.Archive) *wire.Reply {
	if s.Group.Rank != 0 {
		arrays = nil
	}
	return &wire.Reply{Body: &wire.Reply_Arrays{Arrays: codec.EncodeArrays(arrays)}}
}
