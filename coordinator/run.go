package coordinator

import (
	"errors"
	"math"
	"path/filepath"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/base/version"
	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/study/sizing"
	"github.com/drover-hpc/drover/problem"
)

// run is one problem on a job's workers.
type run struct {
	job     *job
	plan    *setup.Plan
	log     hclog.Logger
	store   *store.Store // nil without a run directory
	shards  *shards.Set
	files   results.Writer
	result  *Result
	started time.Time
	level   levels.Level
	plain   method.Law // the best on the present grid
	// coverage is that of the flock left alone.
	coverage mesh.Coverage
	// isReplayed says that the workers' last replay is that of files.Controlled.
	isReplayed bool
}

func (j *job) run(p *setup.Plan, directory string, flags retention.Flags) (_ *Result, err error) {
	r := &run{job: j, plan: p, log: j.options.Logger, started: time.Now(), result: &Result{Dir: directory, disk: j.disk}}
	r.files = results.Writer{Wanted: j.options.wanted(), Plan: p, Figures: tensor.Archive{}}
	for _, note := range p.Notes() {
		r.log.Info(note)
	}
	for _, warning := range p.Warnings {
		r.log.Warn(warning)
	}
	if directory != "" {
		r.result.path, err = filepath.Abs(directory)
		if err != nil {
			return nil, err
		}
		p.SettleIn(r.result.path)
		r.store, err = store.Open(j.disk, directory, p, flags, r.log)
		if err != nil {
			return nil, err
		}
		defer func() {
			r.store.Close(j.task == simulating || errors.Is(err, method.ErrDiverged) || errors.Is(err, problem.ErrInvalid) && !errors.Is(err, disk.ErrFault))
		}()
		if stored := r.store.Stored(); stored != nil && flags.Resume {
			if err := r.keepChoices(stored); err != nil {
				return nil, err
			}
		}
		if j.task != simulating {
			if err := r.store.Announce(); err != nil {
				return nil, err
			}
		}
	}
	j.begun = true
	switch {
	case r.store != nil && r.store.Verdict == retention.Done:
		err = r.amend()
	case j.task == simulating:
		err = r.simulate()
	case j.task == steering:
		err = r.steer()
	default:
		err = r.solve()
	}
	if err != nil && (r.result.Status != rundir.Interrupted || r.result.arrays == nil) {
		return nil, err
	}
	r.result.layout, r.result.History = p.Layout, r.files.History
	return r.result, err
}

// keepChoices has a run go on by the summation, the precision and the method that it was stored with.
func (r *run) keepChoices(stored *problem.Problem) error {
	own := r.plan.Problem
	if summation := stored.Interaction.Method; summation != own.Interaction.Method {
		r.log.Info("going on by the summation that the run was stored with", "method", summation)
		r.plan.SetSummation(summation)
	}
	if precision := stored.Solver.Precision; precision != own.Solver.Precision {
		r.log.Warn("solver.precision is ignored, since a run keeps the one that it was stored with; for another, solve into a new directory, with this one as solver.start", "precision", precision)
		r.plan.SetPrecision(precision)
	}
	if stored.Solver.Method == own.Solver.Method {
		return nil
	}
	r.tellOfStoredMethod(stored.Solver.Method)
	return r.plan.SetMethod(stored.Solver.Method)
}

// tellOfStoredMethod warns if the user seems to have asked for another. Earlier releases stored "auto" as the method that it chose.
func (r *run) tellOfStoredMethod(stored problem.SolverMethod) {
	hasStalled := r.store.Summary != nil && r.store.Summary.Status == string(method.Stalled)
	if r.plan.Problem.Solver.Method == problem.AutoSolver && stored != problem.Feedback && !hasStalled {
		r.log.Info("going on by the method that the run was stored with", "solver", stored)
		return
	}
	r.log.Warn("solver.method is ignored, since a run keeps the method that it was stored with; for another, solve into a new directory, with this one as solver.start", "solver", stored)
}

// setUp gives the workers their shards, and observes the flock left alone.
func (r *run) setUp(handover shards.Handover) error {
	if err := r.deal(handover); err != nil {
		return err
	}
	if err := r.observeUncontrolled(); err != nil || r.job.task != solving {
		return err
	}
	return r.tryPlainLaws()
}

// deal readies the workers to sweep.
func (r *run) deal(handover shards.Handover) (err error) {
	j, p, summary := r.job, r.plan, &r.result.Summary
	if err := j.assemble(); err != nil {
		return err
	}
	if j.askedToStop() {
		return ErrInterrupted
	}
	r.shards, err = shards.Deal(j.team, p, j.disk, j.options.Kernel, handover)
	if err != nil {
		return err
	}
	r.files.Source = r.shards
	if r.meetsNoise() {
		r.shards.Stir(0)
	}
	*summary = Summary{
		Format: rundir.Format, Particles: p.Layout.Particles, Dimension: p.Layout.Dim, Steps: p.Layout.Steps, FlockDigest: p.Digest, IDsDigest: p.IDsDigest(),
		Method: string(p.Problem.Interaction.Method), Workers: len(j.team.Members), Kernel: string(r.shards.Kernel),
		BatchDisturbance: p.BatchDisturbance, Projection: "reduce", Version: version.String(),
		Scheme: string(p.Stepped().Time.Scheme), Grid: p.Layout.Grid.Stretches, TimeAccuracy: p.Problem.Time.Accuracy, Noise: p.Problem.Model.Noise,
		Seconds: rundir.Seconds{Start: summary.Seconds.Start, Checkpoint: summary.Seconds.Checkpoint, Figures: summary.Seconds.Figures},
	}
	if p.Shape.IsFirstOrder {
		summary.Order = 1
	}
	if r.meetsNoise() {
		summary.TimeAccuracy = 0
	}
	if summary.TimeAccuracy > 0 {
		summary.TimeMaxSteps = p.Asked().MaxSteps
	}
	if budget := p.Budget(); !math.IsInf(budget, 1) {
		summary.Budget = &budget
	}
	summary.Calibration, err = r.shards.Calibrate()
	if err != nil {
		return err
	}
	if j.footprint(p).Gathers() {
		summary.Projection = "gather"
	} else if j.options.Projection == "gather" {
		r.log.Info("--projection gather does not apply to a closed loop, or to a method that takes part in the sweeps; the answer is the same")
	}
	summary.Exchange, summary.Stretch = j.footprint(p).ChooseExchange(summary.Calibration, int(j.team.Members[0].GetThreads()), j.hosts)
	if asked := j.options.Exchange; asked != "auto" && asked != summary.Exchange {
		what := "the " + summary.Method + " summation"
		if asked == "lookahead" && len(p.Species) > 1 {
			what = "a flock of several species"
		}
		r.log.Warn("--exchange " + asked + " does not apply to " + what)
	}
	r.announce()
	return r.shards.Begin(summary.Exchange, summary.Stretch)
}

func (r *run) announce() {
	s := &r.result.Summary
	members := r.job.team.Members
	threads := 0
	for _, m := range members {
		threads += int(m.GetThreads())
	}
	pair := sizing.SweepPair(r.plan.Held(), s.Kernel, len(members), threads)
	r.log.Info("starting", "particles", s.Particles, "dimension", s.Dimension, "steps", s.Steps, "method", s.Method,
		"workers", s.Workers, "threads", members[0].GetThreads(), "kernel", s.Kernel,
		"projection", s.Projection, "exchange", s.Exchange, "sweep_pair", "about "+sizing.Roughly(pair))
	if warning := sizing.SlownessWarning(r.plan, pair); warning != "" {
		r.log.Warn(warning)
	}
}
