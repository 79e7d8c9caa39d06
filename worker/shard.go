package worker

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

// shard is a worker's part of one problem.
type shard struct {
	*dynamics.Sweeper
	problem *problem.Problem
	memory  arena.Arena
	arrays  *splitting.Arrays
	replay  *dynamics.Replay // nil unless the work array holds one
	clock   clock
}

func newShard(setup *wire.Setup, engine dynamics.Engine) (*shard, error) {
	p, err := problem.Parse("the coordinator's problem", strings.NewReader(setup.GetProblem()))
	if err != nil {
		return nil, err
	}
	if engine.Set, err = kernel.Choose(setup.GetKernel(), kernel.Available()); err != nil {
		return nil, err
	}
	model := dynamics.Model{
		Particles: int(setup.GetParticles()), Dim: int(setup.GetDimension()),
		Steps: p.Time.Steps(), Dt: p.Time.Dt, Kappa: p.Model.Kappa,
	}
	var sampled *initial.Flock
	if p.Initial.File.Path == "" {
		sampled = initial.Sample(p.Seed, p.Initial)
	}
	if model.Particles < 1 || model.Particles > math.MaxInt32 || model.Dim < 1 || model.Dim > 3 || sampled != nil && sampled.Dim != model.Dim {
		return nil, fmt.Errorf("cannot hold %d particles in %d dimensions", model.Particles, model.Dim)
	}
	copy(model.Reference[:], setup.GetReference())

	s := &shard{problem: p, clock: clock{group: engine.Group}}
	flock := dynamics.NewFlock(model, partition.Shard(model.Particles, engine.Group.Size, engine.Group.Rank), &s.memory)
	s.arrays = splitting.NewArrays(model.Steps*model.Dim, flock.Shard.Count, p.Cost.Alpha, s.sweep, engine.Set, engine.Pool, &s.memory)
	if err := s.memory.Err(); err != nil {
		s.memory.Free()
		return nil, err
	}
	s.Sweeper = dynamics.NewSweeper(flock, engine)
	if sampled != nil {
		state := make([]float64, 2*model.Dim)
		for i := range flock.Shard.Count {
			sampled.State(flock.Shard.First+i, state)
			flock.SetInitial(i, state)
		}
	}
	return s, nil
}

func (s *shard) execute(command *wire.Command) (_ *wire.Reply, err error) {
	s.clock.commands++
	switch body := command.GetBody().(type) {
	case *wire.Command_Put:
		return done(s.put(body.Put))
	case *wire.Command_Entries:
		return done(s.setEntries(body.Entries))
	case *wire.Command_Calibrate:
		return s.calibrate()
	case *wire.Command_Begin:
		s.Interaction, err = s.interaction(s.problem, body.Begin.GetLookahead())
		return done(err)
	}
	if s.Interaction == nil {
		return nil, errOutOfTurn
	}
	switch body := command.GetBody().(type) {
	case *wire.Command_Get:
		return s.get(body.Get)
	case *wire.Command_Apply:
		return s.apply(link.DecodeOp(body.Apply))
	case *wire.Command_Sweep:
		spread, err := s.sweep(s.arrays.Work)
		return &wire.Reply{Body: &wire.Reply_Tally{Tally: &wire.Tally{Sums: exact.Encode([]exact.Sum{spread})}}}, err
	case *wire.Command_Settle:
		s.arrays.Settle(body.Settle)
		return done(nil)
	case *wire.Command_Replay:
		return s.runReplay(body.Replay)
	case *wire.Command_Figures:
		return s.figures(body.Figures)
	case *wire.Command_Save:
		return done(s.iterate().Save(string(body.Save), s.Group.Rank))
	case *wire.Command_Load:
		if err := s.iterate().Load(string(body.Load.GetDirectory()), min(int(body.Load.GetWriters()), maxWorkers)); err != nil {
			return declined(err)
		}
		return done(nil)
	case *wire.Command_Statistics:
		return &wire.Reply{Body: &wire.Reply_Statistics{Statistics: s.clock.read()}}, nil
	}
	return nil, errors.New("the coordinator sent a command that this worker does not know")
}

func (s *shard) iterate() checkpoint.Iterate {
	return checkpoint.Iterate{Values: s.arrays.Y, Rows: s.Steps * s.Dim, Particles: s.Particles, Shard: s.Shard}
}

func (s *shard) interaction(p *problem.Problem, lookahead bool) (dynamics.Interaction, error) {
	if p.Interaction.Method == problem.Mesh {
		if s.Dim > 2 {
			return nil, errors.New("the mesh needs one or two dimensions")
		}
		return mesh.New(s.Sweeper, p.Interaction.Accuracy), nil
	}
	batches := make(dynamics.Batches, s.Steps)
	if p.Interaction.Method != problem.Batch || p.Interaction.Batch >= s.Particles {
		batches = dynamics.AllPairs(s.Model)
	} else {
		for step := range batches {
			batches[step] = partition.Batch(p.Seed, step, s.Particles, p.Interaction.Batch)
		}
	}
	if lookahead {
		interaction := dynamics.NewLookahead(s.Sweeper, batches, &s.memory)
		return interaction, s.memory.Err()
	}
	return dynamics.NewStepExchange(s.Sweeper, batches), nil
}

// sweep is the splitting.SweepFunc of this shard.
func (s *shard) sweep(work []float64) (spread exact.Sum, err error) {
	s.replay = nil
	err = s.clock.time(&s.clock.forward, func() error { return s.Forward(work) })
	if err == nil {
		err = s.clock.time(&s.clock.adjoint, func() (err error) {
			spread, err = s.Adjoint()
			return err
		})
	}
	// A trial step that scatters the flock is only a step to reject.
	if errors.Is(err, mesh.ErrTooWide) {
		spread.Add(math.Inf(1))
		return spread, nil
	}
	return spread, err
}

func (s *shard) apply(op splitting.Op) (*wire.Reply, error) {
	s.replay = nil
	start, before := time.Now(), s.clock.sweeping()
	tally, err := s.arrays.Apply(op)
	s.clock.prox += time.Since(start) - (s.clock.sweeping() - before)
	return &wire.Reply{Body: &wire.Reply_Tally{Tally: link.EncodeTally(&tally)}}, err
}
