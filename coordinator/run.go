package coordinator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/scaling"
	"github.com/drover-hpc/drover/internal/cluster/version"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/output/rundir"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// run is one problem on a job's workers.
type run struct {
	*job
	*plan
	result  *Result
	started time.Time
	store   *store // nil without a run directory

	history      []rundir.Iteration
	uncontrolled timeline
	figures      npy.Archive
}

func (j *job) run(ctx context.Context, p *plan, directory string, do func(*run, context.Context) error) (*Result, error) {
	r := &run{job: j, plan: p, started: time.Now(), figures: npy.Archive{}, result: &Result{Dir: directory, layout: p.Layout}}
	for _, note := range p.flock.Notes {
		j.Logger.Info(note)
	}
	for _, warning := range p.warnings {
		j.Logger.Warn(warning)
	}
	if err := p.footprint(j.Options).fit(j.hellos()); err != nil {
		return nil, err
	}
	p.digestFlock()
	if directory != "" {
		file := p.problem.Initial.File
		var err error
		if r.store, err = openStore(directory, p, j.Options, file.Path, file.VelocityPath, control.Locate(p.problem.Solver.Start)); err != nil {
			return nil, err
		}
		defer r.store.close()
		if finished := r.store.finished; finished != nil {
			j.Logger.Info("this run is already finished; nothing to resume", "directory", directory, "status", finished.Status)
			r.result.Summary, r.result.AlreadyFinished = *finished, true
			return r.result, nil
		}
	}
	if err := j.assemble(ctx); err != nil {
		return nil, err
	}
	if err := r.setUp(); err != nil {
		return nil, err
	}
	if err := do(r, ctx); err != nil {
		return nil, err
	}
	return r.result, nil
}

// hellos is nil while all workers are, or will be, on this machine.
func (j *job) hellos() (hellos []*wire.Hello) {
	if j.Cluster != nil {
		for _, m := range j.team.Members {
			hellos = append(hellos, m.Hello)
		}
	}
	return hellos
}

func (r *run) shard(rank int) partition.Range {
	return partition.Shard(r.Particles, len(r.team.Members), rank)
}

// setUp gives the workers their shards.
func (r *run) setUp() error {
	set, err := r.chooseKernel()
	if err != nil {
		return err
	}
	summary := &r.result.Summary
	*summary = Summary{
		Format: rundir.Format, Particles: r.Particles, Dimension: r.Dim, Steps: r.Steps, FlockDigest: r.flockDigest,
		Method: string(r.problem.Interaction.Method), Workers: len(r.team.Members), Kernel: string(set),
		Projection: "reduce", Exchange: "step", Version: version.String(),
	}
	if budget, _ := r.budget(); !math.IsInf(budget, 1) {
		summary.Budget = &budget
	}
	first := make([]float64, 2*r.Dim)
	r.flock.State(0, first)
	_, err = r.team.AskAll(&wire.Command{Body: &wire.Command_Setup{Setup: &wire.Setup{
		Problem: r.problem.TOML(), Particles: int64(r.Particles), Dimension: int32(r.Dim), Reference: first[r.Dim:], Kernel: string(set),
	}}})
	if err == nil && r.problem.Initial.File.Path != "" {
		err = r.sendInitial()
	}
	if err == nil {
		err = r.calibrate()
	}
	if err != nil {
		return err
	}
	if r.gathers(r.Options) {
		summary.Projection = "gather"
	}
	lookahead := r.looksAhead()
	if lookahead {
		summary.Exchange = "lookahead"
	}
	r.Logger.Info("starting", "particles", r.Particles, "dimension", r.Dim, "steps", r.Steps, "method", summary.Method,
		"workers", summary.Workers, "threads", r.team.Members[0].GetThreads(), "kernel", summary.Kernel,
		"projection", summary.Projection, "exchange", summary.Exchange)
	_, err = r.team.AskAll(&wire.Command{Body: &wire.Command_Begin{Begin: &wire.Begin{Lookahead: lookahead}}})
	return err
}

// chooseKernel takes one that every worker has, so that mixed nodes agree to the bit.
func (r *run) chooseKernel() (kernel.Set, error) {
	common := []kernel.Set{kernel.AVX512, kernel.AVX2, kernel.NEON, kernel.Generic}
	for rank, m := range r.team.Members {
		common = slices.DeleteFunc(common, func(set kernel.Set) bool {
			return set != kernel.Generic && !slices.Contains(m.GetKernels(), string(set))
		})
		if _, err := kernel.Choose(r.Kernel, common); err != nil {
			return "", invalid.Input(fmt.Errorf("rank %d on %s: %w", rank, m.GetHost(), err))
		}
	}
	return kernel.Choose(r.Kernel, common)
}

func (r *run) calibrate() error {
	replies, err := r.team.AskAll(&wire.Command{Body: &wire.Command_Calibrate{Calibrate: &wire.Empty{}}})
	c := &r.result.Calibration
	for _, reply := range replies {
		measured, share := reply.GetCalibration(), 1/float64(len(replies))
		c.PairSeconds += share * measured.GetPairSeconds()
		c.CollectiveSeconds += share * measured.GetCollectiveSeconds()
		c.ByteSeconds += share * measured.GetByteSeconds()
	}
	c.CommandSeconds = math.MaxFloat64
	for try := 0; try < 5 && err == nil; try++ {
		start := time.Now()
		_, err = r.team.AskAll(&wire.Command{Body: &wire.Command_Entries{Entries: &wire.Entries{}}})
		c.CommandSeconds = min(c.CommandSeconds, time.Since(start).Seconds())
	}
	return err
}

// looksAhead weighs sweeping a replica of the partners against a collective at every pass.
func (r *run) looksAhead() bool {
	if r.partners() == 0 {
		if r.Exchange == "lookahead" {
			r.Logger.Warn("--exchange lookahead does not apply to the mesh, which all-reduces its lattice at every step")
		}
		return false
	}
	if r.Exchange != "auto" || len(r.team.Members) == 1 {
		return r.Exchange == "lookahead"
	}
	cost := scaling.Costs{
		Particles: r.Particles, Steps: r.Steps, Dim: r.Dim, Partners: r.partners(),
		Threads: int(r.team.Members[0].GetThreads()), Calibration: r.result.Calibration,
	}
	larger := r.footprint(r.Options)
	larger.exchange = "lookahead"
	return cost.Lookahead() < cost.Step() && larger.fit(r.hellos()) == nil
}

func (r *run) simulate(context.Context) error {
	if err := r.observeUncontrolled(); err != nil {
		return err
	}
	if r.problem.Solver.Start != "" {
		if err := (reduceSpace{r}).read(r.problem.Solver.Start); err != nil {
			return err
		}
	}
	r.result.Status = rundir.Simulated
	if err := r.finish(); err != nil {
		return err
	}
	if budget := r.result.Budget; budget != nil && r.result.BudgetUsed > *budget*(1+1e-9) {
		r.Logger.Warn("the control exceeds the budget", "used", r.result.BudgetUsed, "budget", *budget)
	}
	return nil
}

// errDeclined matches a command that the workers could not do, and that left them sound.
var errDeclined = errors.New("declined")

type declinedError string

func (e declinedError) Error() string { return string(e) }

func (declinedError) Is(target error) bool { return target == errDeclined }

// askAll returns rank 0's reply.
func (r *run) askAll(command *wire.Command) (*wire.Reply, error) {
	replies, err := r.team.AskAll(command)
	if err != nil {
		return nil, err
	}
	for _, reply := range replies {
		if cause := reply.GetDeclined(); cause != "" {
			return nil, declinedError(cause)
		}
	}
	return replies[0], nil
}
