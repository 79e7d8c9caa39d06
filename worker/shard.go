package worker

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

// shard is a worker's part of one problem.
type shard struct {
	problem   *problem.Problem
	memory    arena.Arena
	sweeper   *dynamics.Sweeper
	arrays    *method.Shard
	passes    method.Passes
	messages  codec.MessageDecoder
	coupling  []uint8          // only if the coordinator gathers it
	replay    *dynamics.Replay // nil unless the work array holds one
	lookahead bool
	ids       []string
	source    []float64 // of a flock that is to be resampled
	earlier   []float64 // the control on the grid before, until it is forgotten
	clock     clock
	watch     *stopwatch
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
	frame := dynamics.Frame{Particles: int(request.GetParticles()), Dim: int(request.GetDimension()), Grid: setup.Grid(p)}
	var sampled *initial.Flock
	if p.Initial.File.Path == "" {
		sampled = initial.Sample(p.Seed, p.Initial)
	}
	if frame.Particles < 1 || frame.Particles > math.MaxInt32 || frame.Dim < 1 || frame.Dim > 3 || sampled != nil && sampled.Dim != frame.Dim {
		return nil, fmt.Errorf("cannot hold %d particles in %d dimensions", frame.Particles, frame.Dim)
	}
	for i, value := range request.GetReference()[:min(2*frame.Dim, len(request.GetReference()))] {
		frame.Reference[i/frame.Dim][i%frame.Dim] = value
	}

	s := &shard{problem: p, clock: clock{group: engine.Group}, watch: watch}
	flock := dynamics.NewFlock(frame, partition.Shard(frame.Particles, engine.Group.Size, engine.Group.Rank), &s.memory)
	s.arrays = (&method.Shard{
		Goal: setup.Goal(p, frame.Particles, frame.Dim), Range: flock.Shard, Constraint: setup.Constraint(p, frame.Dim, flock.Shard),
		Sweep: s.sweep, Set: engine.Set, Pool: engine.Pool, Memory: &s.memory,
	}).Allocate()
	s.passes = setup.Method(p).Passes(s.arrays)
	s.messages = codec.NewMessageDecoder(setup.Method(p).Messages())
	if err := s.memory.Err(); err != nil {
		s.memory.Free()
		return nil, err
	}
	s.sweeper = dynamics.NewSweeper(flock, engine, setup.Physics(p))
	if sampled != nil {
		s.draw(sampled.State)
	}
	return s, nil
}

func (s *shard) draw(stateOf func(particle int, state []float64)) {
	state := make([]float64, 2*s.sweeper.Dim)
	for i := range s.sweeper.Shard.Count {
		stateOf(s.sweeper.Shard.First+i, state)
		s.sweeper.SetInitial(i, state)
	}
}

func (s *shard) execute(command *wire.Command) (_ *wire.Reply, err error) {
	s.clock.commands++
	switch body := command.GetBody().(type) {
	case *wire.Command_Put:
		return done(s.put(body.Put))
	case *wire.Command_Entries:
		return done(s.addEntries(body.Entries))
	case *wire.Command_Calibrate:
		return calibrate(s.sweeper)
	case *wire.Command_Begin:
		if s.lookahead = body.Begin.GetLeg() > 0; s.source != nil {
			s.draw(initial.Resampler(s.problem, state.Shape{Dim: s.sweeper.Dim}, s.source))
		}
		s.source = nil
		s.sweeper.Summation, err = setup.Summation(s.problem, s.sweeper, int(body.Begin.GetLeg()), &s.memory)
		if lattices, isMesh := s.sweeper.Summation.(mesh.Summation); isMesh && body.Begin.GetShare() {
			lattices.ShareTransforms()
		}
		return done(err)
	case *wire.Command_Read:
		return s.read(body.Read)
	case *wire.Command_Get:
		return s.get(body.Get)
	case *wire.Command_Forget:
		arena.Release(&s.memory, s.earlier)
		s.earlier = nil
		return done(nil)
	}
	if s.sweeper.Summation == nil {
		return nil, errOutOfTurn
	}
	switch body := command.GetBody().(type) {
	case *wire.Command_Apply:
		return s.apply(body.Apply)
	case *wire.Command_Sweep:
		return s.sweepForCoordinator(body.Sweep)
	case *wire.Command_Replay:
		return s.runReplay(body.Replay)
	case *wire.Command_Integrate:
		return s.integrate(int(body.Integrate.GetSubsteps()))
	case *wire.Command_Figures:
		return s.figures(body.Figures)
	case *wire.Command_Write:
		return s.write(body.Write)
	case *wire.Command_Differentiate:
		return done(s.arrays.Differentiate())
	case *wire.Command_Save:
		return done(s.save(body.Save))
	case *wire.Command_Load:
		return s.load(body.Load)
	case *wire.Command_Statistics:
		return &wire.Reply{Body: &wire.Reply_Statistics{Statistics: &wire.Ranks{Ranks: []*wire.Statistics{s.clock.read()}}}}, nil
	}
	return nil, errors.New("the coordinator sent a command that this worker does not know")
}

// abandonable runs work that a stop may cut short anywhere, since nothing is kept of it.
func (s *shard) abandonable(work func() error) error {
	s.sweeper.Pool.Guard(s.sweeper.Stop)
	defer s.sweeper.Pool.Guard(nil)
	if err := work(); !s.sweeper.Stopped() {
		return err
	}
	return dynamics.ErrAbandoned
}

// watched is abandonable for sweeps, whose progress rank 0 reports.
func (s *shard) watched(sweeps func() error) error {
	if s.replay = nil; s.sweeper.Group.Rank == 0 {
		s.watch.started.Store(new(time.Now()))
		defer s.watch.started.Store(nil)
	}
	return s.abandonable(sweeps)
}

// sweep is the method.SweepFunc of this shard.
func (s *shard) sweep(arrays method.Sweep) (cost exact.Sum, err error) {
	s.sweeper.Coupling = arrays.Coupling
	defer func() { s.sweeper.Coupling = nil }()
	err = s.watched(func() error {
		if err := s.clock.time(&s.clock.forward, func() error { return s.sweeper.Forward(arrays.Control, arrays.Work) }); err != nil {
			return err
		}
		return s.clock.time(&s.clock.adjoint, func() (err error) {
			cost, err = s.sweeper.Adjoint()
			return err
		})
	})
	// A trial step that scatters the flock is only a step to reject.
	if errors.Is(err, mesh.ErrTooWide) {
		cost.Add(math.Inf(1))
		return cost, nil
	}
	return cost, err
}

// sweepForCoordinator sweeps the work array, for a method whose arrays are gathered.
func (s *shard) sweepForCoordinator(request *wire.Sweep) (*wire.Reply, error) {
	if request.GetCoupling() && s.coupling == nil {
		s.coupling = arena.Make[uint8](&s.memory, s.sweeper.Steps*s.sweeper.Shard.Count)
	}
	arrays := method.Sweep{Control: s.arrays.Work, Work: s.arrays.Work}
	if request.GetCoupling() {
		arrays.Coupling = s.coupling
	}
	if err := s.memory.Err(); err != nil {
		return nil, err
	}
	cost, err := s.sweep(arrays)
	return tallied(method.Tally{Sums: []exact.Sum{cost}}, err)
}

func (s *shard) apply(encoded *wire.Message) (*wire.Reply, error) {
	message, err := s.messages.Decode(encoded)
	if err != nil {
		return nil, err
	}
	s.replay = nil
	start, before := time.Now(), s.clock.sweeping()
	tally, err := s.passes.Apply(message)
	s.clock.prox += time.Since(start) - (s.clock.sweeping() - before)
	return tallied(tally, err)
}

func tallied(tally method.Tally, err error) (*wire.Reply, error) {
	return &wire.Reply{Body: &wire.Reply_Tally{Tally: codec.EncodeTally(tally)}}, err
}
