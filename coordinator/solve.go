package coordinator

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/rundir"
	wire "github.com/drover-hpc/drover/proto"
)

func (p *plan) settings(variance float64) splitting.Settings {
	_, radius := p.budget()
	solver := p.problem.Solver
	return splitting.Settings{
		Alpha: p.problem.Cost.Alpha, Beta: p.problem.Cost.Beta, Radius: radius,
		Weight: p.weight(), Size: p.Shape().Size(), Variance: variance,
		Lambda: solver.Step, Relaxation: solver.Relaxation, Tolerance: solver.Tolerance, MaxIterations: solver.MaxIterations,
	}
}

// solving is a run's iteration.
type solving struct {
	*run
	space  space
	solver *splitting.Solver
	// sinceStart is the solve's age, earlier attempts included.
	sinceStart  func() time.Duration
	savedSweeps int // that the newest checkpoint had done
}

func (r *run) solve(ctx context.Context) error {
	s := &solving{run: r, space: reduceSpace{r}}
	gather := &gatherSpace{}
	if r.gathers(r.Options) {
		var err error
		gather, err = newGatherSpace(r)
		defer gather.close()
		if err != nil {
			return err
		}
		s.space = gather
	}
	if err := r.observeUncontrolled(); err != nil {
		return err
	}
	if err := s.begin(); err != nil {
		return r.explainDivergence(err)
	}
	// The first sweep is left out of the timings, for it also maps the memory.
	if err := r.collectStatistics(); err != nil {
		return err
	}
	gather.applying, gather.sweeping, gather.copying = 0, 0, 0
	status, err := s.iterate(ctx)
	if err == nil {
		err = r.collectStatistics()
	}
	if err != nil {
		return r.explainDivergence(err)
	}
	r.addCoordinatorTime(gather.copying, gather.applying-gather.sweeping)
	return s.conclude(status)
}

func (s *solving) begin() (err error) {
	settings := s.settings(s.uncontrolled.at(0, observe.Variance))
	start, earlier := time.Now(), time.Duration(0)
	s.sinceStart = func() time.Duration { return earlier + time.Since(start) }
	var manifest *checkpoint.Manifest
	if s.store != nil && s.Resume {
		if manifest, err = s.store.restore(s.space); err != nil {
			return err
		}
	}
	if manifest != nil {
		s.Logger.Info("resuming from a checkpoint", "iteration", manifest.State.Iterations)
		if !sameArithmetic(manifest.Kernel, s.result.Kernel) {
			s.Logger.Warn("the checkpoint was made with another kernel, so the last digits will differ from an unbroken run", "kernel", manifest.Kernel)
		}
		s.history, s.savedSweeps = manifest.History, manifest.State.Sweeps
		earlier = time.Duration(s.history[len(s.history)-1].Seconds * float64(time.Second))
		s.solver, err = splitting.Resume(s.space, settings, manifest.State)
		return err
	}
	// A flock in consensus needs no control, wherever the solve was to start.
	if path := s.problem.Solver.Start; path != "" && settings.Variance > 0 {
		if err := s.space.read(path); err != nil {
			return err
		}
	}
	if s.solver, err = splitting.Start(s.space, settings); err != nil {
		return err
	}
	s.record()
	return nil
}

func sameArithmetic(a, b string) bool {
	return a == b || strings.HasPrefix(a, "avx") && strings.HasPrefix(b, "avx")
}

func (s *solving) record() {
	state, elapsed := s.solver.State, s.sinceStart()
	s.history = append(s.history, rundir.Iteration{
		Iteration: state.Iterations, Sweeps: state.Sweeps, Cost: state.Point.Cost, Residual: state.Point.Residual,
		Step: state.Point.Step, BudgetUsed: state.Point.Used, Seconds: elapsed.Seconds(),
	})
	s.Progress(Progress{
		Iteration: state.Iterations, MaxIterations: s.solver.MaxIterations, Sweeps: state.Sweeps,
		Cost: state.Point.Cost, Residual: state.Point.Residual, Tolerance: s.solver.Tolerance, Elapsed: elapsed,
	})
}

func (s *solving) askedToStop(ctx context.Context) bool {
	return ctx.Err() != nil || s.team.Interrupted()
}

// iterate returns Running if it was asked to stop.
func (s *solving) iterate(ctx context.Context) (splitting.Status, error) {
	for saved := time.Now(); ; {
		status := s.solver.StatusOf(s.solver.State)
		if status != splitting.Running || s.askedToStop(ctx) {
			return status, nil
		}
		if s.store != nil && s.CheckpointEvery > 0 && time.Since(saved) >= s.CheckpointEvery {
			if err := s.checkpoint(false); err != nil {
				return status, err
			}
			saved = time.Now()
		}
		start := time.Now()
		accepted, err := s.solver.Advance()
		if err != nil {
			return status, err
		}
		s.result.Seconds.Iterating += time.Since(start).Seconds()
		s.result.TimedSweeps++
		if accepted {
			s.record()
		}
	}
}

func (s *solving) checkpoint(final bool) error {
	if s.savedSweeps == s.solver.Sweeps {
		return nil
	}
	start := time.Now()
	err := s.store.save(s.space, checkpoint.Manifest{Kernel: s.result.Kernel, State: s.solver.State, History: s.history}, final)
	s.savedSweeps = s.solver.Sweeps
	s.result.Seconds.Checkpoint += time.Since(start).Seconds()
	s.Logger.Debug("checkpoint", "iteration", s.solver.Iterations, "seconds", time.Since(start).Seconds())
	return err
}

func (s *solving) conclude(status splitting.Status) error {
	state, summary := s.solver.State, &s.result.Summary
	summary.Status, summary.Iterations, summary.Sweeps = string(status), state.Iterations, state.Sweeps
	summary.Residual = state.Point.Residual
	if budget, _ := s.budget(); state.Point.Used >= budget*(1-1e-6) {
		summary.BudgetPrice = state.Point.Cut - s.problem.Cost.Beta
	}
	if s.store != nil {
		if err := s.checkpoint(status != splitting.Running); err != nil {
			return err
		}
	}
	if status == splitting.Running {
		summary.Status, summary.Cost, summary.BudgetUsed = rundir.Interrupted, state.Point.Cost, state.Point.Used
		if s.store != nil {
			if err := s.writeInterrupted(); err != nil {
				s.Logger.Warn("the checkpoint is whole, but the summary was not written", "error", err)
			}
		}
		return fmt.Errorf("%w at iteration %d%s", ErrInterrupted, state.Iterations, s.advice())
	}
	if err := s.space.settle(state.Point.Threshold); err != nil {
		return err
	}
	return s.finish()
}

func (r *run) explainDivergence(err error) error {
	if !errors.Is(err, splitting.ErrDiverged) {
		return err
	}
	if len(r.history) == 0 {
		return fmt.Errorf("%s: the first sweep %w; lower time.dt, or start from a smaller control", r.problem.Source, err)
	}
	return fmt.Errorf(`%s: the solve %w after iteration %d; lower solver.step or solver.relaxation, or set solver.step = "auto"`,
		r.problem.Source, err, len(r.history)-1)
}

// collectStatistics fills the summary with what the workers did since the last call.
func (r *run) collectStatistics() error {
	replies, err := r.team.AskAll(&wire.Command{Body: &wire.Command_Statistics{Statistics: &wire.Empty{}}})
	r.result.Ranks = nil
	for rank, reply := range replies {
		s, m := reply.GetStatistics(), r.team.Members[rank]
		r.result.Ranks = append(r.result.Ranks, rundir.Rank{
			Host: m.GetHost(), Threads: int(m.GetThreads()),
			Phases:      rundir.Phases{Forward: s.GetForward(), Adjoint: s.GetAdjoint(), Exchange: s.GetExchange(), Prox: s.GetProx()},
			Collectives: s.GetCollectives(), Messages: s.GetMessages(), Bytes: s.GetBytes(), Commands: s.GetCommands(),
			PeakMemory: s.GetPeakMemory(),
		})
	}
	return err
}

// addCoordinatorTime charges every rank with the time that it waited for the coordinator.
func (r *run) addCoordinatorTime(exchange, prox time.Duration) {
	for rank := range r.result.Ranks {
		r.result.Ranks[rank].Exchange += exchange.Seconds()
		r.result.Ranks[rank].Prox += prox.Seconds()
	}
}
