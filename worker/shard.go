package worker

import (
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/arena"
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
	problem  *problem.Problem
	memory   arena.Arena
	sweeper  *dynamics.Sweeper
	arrays   *method.Shard
	passes   method.Passes
	messages codec.MessageDecoder
	coupling []uint8          // only if the coordinator gathers it
	replay   *dynamics.Replay // nil unless the work array holds one
	coverage mesh.Coverage    // of the last replay
	exchange setup.Exchange
	ids      []string
	source   []float64 // of a flock that is to be resampled
	earlier  []float64 // the control on the grid before, until it is forgotten
	clock    clock
	watch    *stopwatch
}

func parseProblem(text string) (*problem.Problem, error) {
	return setup.ParseOwn("the coordinator's problem", text)
}

func newShard(request *wire.Setup, engine dynamics.Engine, watch *stopwatch) (*shard, error) {
	p, err := parseProblem(request.GetProblem())
	if err != nil {
		return nil, err
	}
	engine.Set, err = kernel.Choose(request.GetKernel(), kernel.Available())
	if err != nil {
		return nil, err
	}
	shape := state.Shape{Dim: int(request.GetDimension()), IsFirstOrder: p.Model.IsFirstOrder()}
	frame := dynamics.Frame{Particles: int(request.GetParticles()), Shape: shape, Grid: setup.Grid(p), Apart: request.GetApart()}
	var sampled *initial.Flock
	if p.Initial.File.Path == "" {
		sampled = initial.Sample(p)
	}
	if frame.Particles < 1 || frame.Particles > math.MaxInt32 || frame.Dim < 1 || frame.Dim > state.MaxDim || sampled != nil && sampled.Dim != frame.Dim {
		return nil, fmt.Errorf("cannot hold %d particles in %d dimensions", frame.Particles, frame.Dim)
	}
	frame.SetReference(request.GetReference()[:min(frame.Width(), len(request.GetReference()))])
	members, err := setup.Choose(p, frame.Particles, frame.Shape)
	if err != nil {
		return nil, err
	}
	s := &shard{problem: p, clock: clock{group: engine.Group}, watch: watch}
	particles := dynamics.NewShard(frame, partition.Shard(frame.Particles, engine.Group.Size, engine.Group.Rank), &s.memory)
	s.arrays = (&method.Shard{
		Goal:  setup.Goal(p, members.Physics, frame.Grid, frame.Particles, frame.Dim),
		Range: particles.Range, Constraint: setup.Constraint(p, frame.Dim, particles.Range),
		Sweep: s.sweep, Set: engine.Set, Pool: engine.Pool, Memory: &s.memory,
	}).Allocate()
	s.passes = members.Method.Passes(s.arrays)
	s.messages = codec.NewMessageDecoder(slices.Concat(members.Method.Messages(), probe.Messages()))
	if err := s.memory.Err(); err != nil {
		s.memory.Free()
		return nil, err
	}
	s.sweeper = dynamics.NewSweeper(particles, engine, members.Physics)
	if sampled != nil {
		s.draw(sampled.State)
	}
	return s, nil
}

func (s *shard) draw(stateOf func(particle int, state []float64)) {
	state := make([]float64, s.sweeper.Width())
	for i := range s.sweeper.Range.Count {
		stateOf(s.sweeper.Range.First+i, state)
		s.sweeper.SetInitial(i, state)
	}
}

// begin builds the summation, once the initial states are in place.
func (s *shard) begin(request *wire.Begin) (err error) {
	if s.source != nil {
		s.draw(initial.Resampler(s.problem, s.sweeper.Shape, s.source))
	}
	s.source = nil
	s.exchange = setup.Exchange{Leg: int(request.GetLeg()), SharesTransforms: request.GetShare()}
	s.sweeper.Summation, err = setup.Summation(s.problem, s.sweeper, s.exchange, &s.memory)
	return err
}
