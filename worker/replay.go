package worker

import (
	"errors"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

func (s *shard) runReplay(request *wire.Replay) (_ *wire.Reply, err error) {
	var other *problem.Problem
	if text := request.GetProblem(); text != "" {
		other, err = parseProblem(text)
		if err != nil {
			return nil, err
		}
		defer s.flock.SumBy(s.flock.Sums())
		s.flock.SumBy(setup.StandIn(other, s.flock, s.members.Links))
	}
	if request.GetControlled() {
		// The method has finished, and writing the results needs room.
		arena.Release(s.arraysMemory, s.arrays.Spare[0])
		arena.Release(s.arraysMemory, s.arrays.Spare[1])
	}
	s.stir(request.GetNoise())
	err = s.watched(func() error {
		return s.clock.time(&s.clock.forward, func() (err error) {
			s.replay, err = s.beginReplay(request, other)
			return err
		})
	})
	var reply *wire.Reply
	if err == nil {
		reply, err = s.observe(s.timelines)
	}
	if errors.Is(err, dynamics.ErrUncovered) {
		s.replay = nil
		return declined(err)
	}
	return reply, err
}

// stir takes a noise as the wire has it.
func (s *shard) stir(noise int32) {
	s.flock.Stir(dynamics.Noise{})
	if noise > 0 {
		s.flock.Stir(dynamics.NewNoise(s.problem.Model.Noise, s.problem.Seed, int(noise)-1))
	}
}

func (s *shard) beginReplay(request *wire.Replay, other *problem.Problem) (*dynamics.Replays, error) {
	switch {
	case request.GetInLegs():
		return s.replayInLegs(request.GetControlled(), other)
	case request.GetControlled():
		return s.flock.Replay(s.arrays.Control, s.arrays.Work)
	}
	return s.flock.Replay(nil, s.arrays.Work)
}

// timelines goes through the replay's legs, up to one that diverges: its fault is then the last sweep's. It also sets the coverage.
func (s *shard) timelines() (tensor.Archive, error) {
	timelines, steps := tensor.Archive{}, s.replay.Whole().Steps()
	for index, species := range s.replay.Species {
		timelines[observe.TimelineArray(index)] = tensor.NewDense(observe.TimelineShape(steps, species.Objective)...)
	}
	s.coverage = mesh.Coverage{}
	for first, isFinite := 0, true; first < steps && isFinite; first += s.replay.Species[0].Steps {
		if _, err := s.replay.Turn(first); err != nil {
			return nil, err
		}
		s.coverage = s.coverage.Join(mesh.CoverageOf(s.flock.Sums()))
		for index, species := range s.replay.Species {
			leg, err := observe.Timeline(species, s.constraints[index])
			if err != nil {
				return nil, err
			}
			// The next leg writes over the last row.
			width := leg.Shape[1]
			copy(timelines[observe.TimelineArray(index)].Data[first*width:], leg.Data)
			isFinite = isFinite && !slices.ContainsFunc(leg.Data[:species.Steps*width], func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) })
		}
	}
	return timelines, nil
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
		return observe.Figures(s.replay, codec.Ints[int](request.GetSnapshots()), leaders)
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
