package worker

import (
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/probe"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

// shard is a worker's part of one problem.
type shard struct {
	dynamics.Engine
	state.Shape
	problem *problem.Problem
	members setup.Members
	// layout is the whole flock's, and has no Part.
	layout control.Layout
	memory arena.Arena
	// A closed loop replaces the method's arrays and the sums, so each have their own.
	arraysMemory, sumsMemory *arena.Arena
	flock                    *dynamics.Flock
	constraints              []constraint.Constraint // for each species
	arrays                   *method.Shard
	passes                   method.Passes
	messages                 codec.MessageDecoder
	coupling                 []uint8           // only if the coordinator gathers it
	replay                   *dynamics.Replays // nil unless the work array holds one
	coverage                 mesh.Coverage     // of the last replay
	exchange                 setup.Exchange
	ids                      []string
	source                   []float64 // of a flock that is to be resampled
	earlier                  []float64 // the control on the grid before, until it is forgotten
	loop                     loop
	clock                    clock
	watch                    *stopwatch
}

func parseProblem(text string) (*problem.Problem, error) {
	return setup.ParseOwn("the coordinator's problem", text)
}

// newShard takes, for a flock of several species, the particles that the worker keeps of each.
func newShard(request *wire.Setup, numbers map[int][]int, engine dynamics.Engine, watch *stopwatch) (_ *shard, err error) {
	s := &shard{Engine: engine, clock: clock{group: engine.Group}, watch: watch, arraysMemory: &arena.Arena{}, sumsMemory: &arena.Arena{}}
	s.problem, err = parseProblem(request.GetProblem())
	if err != nil {
		return nil, err
	}
	s.Set, err = kernel.Choose(request.GetKernel(), kernel.Available())
	if err != nil {
		return nil, err
	}
	frames, err := s.chooseMembers(request)
	if err == nil {
		err = s.allocate(frames, numbers)
	}
	if err == nil && s.problem.Initial.File.Path == "" {
		err = s.sample()
	}
	if err != nil {
		s.free()
		return nil, err
	}
	return s, nil
}

func (s *shard) free() {
	s.loop.closeLedger()
	s.memory.Free()
	s.arraysMemory.Free()
	s.sumsMemory.Free()
}

func (s *shard) chooseMembers(request *wire.Setup) (_ []dynamics.Frame, err error) {
	s.Shape = state.Shape{Dim: int(request.GetDimension()), IsFirstOrder: s.problem.Model.IsFirstOrder()}
	if s.Dim < 1 || s.Dim > state.MaxDim {
		return nil, fmt.Errorf("cannot hold particles in %d dimensions", s.Dim)
	}
	steps := setup.Grid(s.problem)
	held := steps
	s.loop.window = int(request.GetWindow())
	if s.loop.window < 0 || s.loop.window > steps.Steps() {
		return nil, errRange
	} else if s.loop.window > 0 {
		held = steps.Window(0, s.loop.window)
	}
	frames, roll := codec.DecodeSpecies(request.GetSpecies(), s.Shape, held)
	isSound := len(frames) == max(1, len(s.problem.Species)) && slices.Contains(roll.IsPushed, true)
	if !isSound || slices.Min(roll.Sizes) < 1 || slices.Max(roll.Sizes) > math.MaxInt32 {
		return nil, fmt.Errorf("cannot hold %v particles", roll.Sizes)
	}
	s.layout = control.Layout{Steps: steps.Steps(), Particles: roll.Particles(), Dim: s.Dim, Grid: steps}
	s.members, err = setup.ChooseAll(s.problem, roll, s.Shape)
	return frames, err
}

func (s *shard) allocate(frames []dynamics.Frame, numbers map[int][]int) error {
	goal, roll := s.members.GoalOn(s.problem, frames[0].Grid), s.members.Roll
	slots := partition.Shard(goal.Particles, s.Group.Size, s.Group.Rank)
	var species []*dynamics.Sweeper
	for index, own := range s.members.Each() {
		kept := roll.Shard(index, s.Group.Size, s.Group.Rank)
		if len(frames) > 1 && len(numbers[index]) != kept.Count {
			return errOutOfTurn
		}
		sweeper := dynamics.NewSweeper(dynamics.NewShard(frames[index], kept, &s.memory), s.Engine, own.Physics)
		sweeper.SetNumbers(numbers[index])
		sweeper.Share = float64(goal.Particles) / float64(own.Particles)
		if roll.IsPushed[index] {
			sweeper.ShareRows(slots.Count, roll.FirstSlot(index)+kept.First-slots.First)
		} else {
			sweeper.Path = s.memory.Floats(sweeper.ControlSize())
		}
		species = append(species, sweeper)
	}
	if err := s.memory.Err(); err != nil {
		return err
	}
	s.flock = dynamics.NewFlock(species...)
	s.messages = codec.NewMessageDecoder(slices.Concat(s.members.Method.Messages(), probe.Messages()))
	var limits constraint.Constraint
	limits, s.constraints = s.members.Constraints(s.problem, s.Group.Size, s.Group.Rank, func(index, i int) int { return species[index].Number(i) })
	return s.allocateArrays(goal, limits)
}

// allocateArrays makes the method's.
func (s *shard) allocateArrays(goal method.Goal, limits constraint.Constraint) error {
	s.arrays = &method.Shard{
		Goal: goal, Range: partition.Shard(goal.Particles, s.Group.Size, s.Group.Rank), Constraint: limits,
		Sweep: s.sweep, Set: s.Set, Pool: s.Pool, Memory: s.arraysMemory, Group: s.Group,
	}
	s.passes = s.members.Method.Passes(s.arrays.Allocate())
	return s.arraysMemory.Err()
}

func (s *shard) sample() error {
	sampled := initial.Sample(s.problem)
	if sampled.Dim != s.Dim {
		return fmt.Errorf("cannot hold particles of %d dimensions in %d", sampled.Dim, s.Dim)
	}
	s.draw(sampled.State)
	return nil
}

func (s *shard) draw(stateOf func(particle int, state []float64)) {
	state := make([]float64, s.Width())
	for _, species := range s.flock.Species {
		for i := range species.Range.Count {
			stateOf(species.Number(i), state)
			species.SetInitial(i, state)
		}
	}
}

// begin builds the summations, once the initial states are in place.
func (s *shard) begin(request *wire.Begin) error {
	if s.source != nil {
		s.draw(initial.Resampler(s.problem, s.Shape, s.source))
	}
	s.source = nil
	s.exchange = setup.Exchange{Leg: int(request.GetLeg()), SharesTransforms: request.GetShare()}
	s.loop.leg = s.exchange.Leg
	return s.buildSums()
}

func (s *shard) buildSums() error {
	s.sumsMemory.Free()
	sums, err := setup.Sums(s.problem, s.flock, s.members.Links, s.exchange, s.sumsMemory)
	if err == nil {
		s.flock.SumBy(sums)
	}
	return err
}

// largest is the index of the species that takes most of the work.
func (s *shard) largest() int {
	return slices.Index(s.members.Roll.Sizes, slices.Max(s.members.Roll.Sizes))
}
