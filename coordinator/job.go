package coordinator

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/cluster/team"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/study/sizing"
	"github.com/drover-hpc/drover/problem"
)

type task int

const (
	solving task = iota
	simulating
	steering
	controlling
)

// job is a set of workers, which may serve several runs.
type job struct {
	ctx     context.Context
	options Options
	task    task
	disk    *disk.Disk
	hosts   sizing.Hosts

	team     *team.Team // nil until assembled
	teamErr  error
	unfollow func() bool
	// begun says that the run directories are this job's, so that Resume goes on with it.
	begun bool
	// hasNoisyCase says that a series has one, beside which a case without noise needs no replicates.
	hasNoisyCase bool
}

func newJob(ctx context.Context, options Options, task task) (*job, error) {
	err := options.complete()
	here := sizing.Hosts{Coordinator: machine.Host(), Free: map[string]uint64{machine.Host(): machine.Memory()}}
	return &job{ctx: ctx, options: options, task: task, disk: disk.New(options.IOTimeout), hosts: here}, err
}

// openJob assembles a cluster's workers at once, for they are waiting and must
// hear of any mistake in the input. Local ones start when there is work.
func openJob(ctx context.Context, options Options, task task) (*job, error) {
	j, err := newJob(ctx, options, task)
	if err != nil || options.Cluster == nil {
		return j, err
	}
	// A forced run that is to be resumed must first get as far as saying so in its directory.
	if err := j.assemble(); err != nil && (!options.Force || !errors.Is(err, ErrInterrupted) && !link.IsLoss(err)) {
		j.close(&err)
		return nil, err
	}
	return j, nil
}

func (j *job) assemble() error {
	if j.team != nil || j.teamErr != nil {
		return j.teamErr
	}
	if c := j.options.Cluster; c != nil {
		j.options.Logger.Info("waiting for the workers", "workers", j.options.Workers, "rendezvous", c.Directory)
	}
	j.team, j.teamErr = j.convene()
	if j.teamErr != nil {
		j.team = nil
		return j.teamErr
	}
	j.team.OnSweeping = func(share float64, elapsed time.Duration) { j.options.Sweeping(SweepProgress{share, elapsed}) }
	j.unfollow = context.AfterFunc(j.ctx, j.team.Interrupt)
	for _, hello := range j.team.Hellos() {
		if j.options.Cluster != nil {
			j.hosts.Workers = append(j.hosts.Workers, hello.GetHost())
			j.hosts.Free[hello.GetHost()] = hello.GetMemory()
		}
	}
	return nil
}

// plan checks a problem, and that the job can hold it.
func (j *job) plan(given *problem.Problem, earlier *setup.Plan) (*setup.Plan, error) {
	p, err := j.planAnySize(given, earlier)
	if err != nil || j.teamErr != nil {
		return p, err
	}
	return p, j.footprint(p).Fit(j.hosts)
}

func (j *job) planAnySize(given *problem.Problem, earlier *setup.Plan) (*setup.Plan, error) {
	if start := given.Solver.Start; start != "" {
		if control.IsRunsName(filepath.Base(start)) {
			start = filepath.Dir(start)
		}
		if err := store.Settle(j.disk, start); err != nil {
			return nil, err
		}
	}
	p, err := setup.New(j.disk, given, j.options.Snapshots, earlier)
	if err == nil {
		err = j.planNoise(p)
	}
	if err != nil || given.Solver.Start == "" || given.StartControl != nil {
		return p, err
	}
	p.StartFrom(j.disk, given.Solver.Start, rundir.FindControl)
	if j.options.Resume {
		return p, nil
	}
	return p, p.StartErr
}

func (j *job) footprint(p *setup.Plan) sizing.Footprint {
	return sizing.Footprint{Plan: p.Held(), Workers: j.options.Workers, Projection: j.options.Projection, Exchange: j.options.Exchange}
}

func (j *job) askedToStop() bool { return j.ctx.Err() != nil || j.team != nil && j.team.Interrupted() }

// advice ends the message of a fault or a stop, once the job has begun.
func (j *job) advice() usererr.Phrase {
	const resume = "; to go on from the last checkpoint in %w, %w with %w"
	switch {
	case j.options.Dir == "":
		return usererr.Phrase{}
	case j.task == simulating:
		return usererr.PhraseOf(fmt.Errorf("; to try again, %w with %w", option.Rerun, option.Force))
	case j.options.Force:
		return usererr.PhraseOf(fmt.Errorf(resume+" in place of %w", usererr.Text(j.options.Dir), option.Rerun, option.Resume, option.Force))
	}
	return usererr.PhraseOf(fmt.Errorf(resume, usererr.Text(j.options.Dir), option.Rerun, option.Resume))
}

// stopError is ErrInterrupted in the words of the context that ended.
type stopError struct {
	text   string
	causes []error
}

func (e stopError) Error() string { return e.text }

func (e stopError) Unwrap() []error { return e.causes }

// explain gives an error its true cause, and says what to run next.
func (j *job) explain(err error) error {
	stopped := errors.Is(err, ErrInterrupted)
	if cause := context.Cause(j.ctx); stopped && cause != nil && !errors.Is(cause, ErrInterrupted) {
		err = stopError{strings.Replace(err.Error(), ErrInterrupted.Error(), "stopped ("+cause.Error()+")", 1), []error{err, cause, j.ctx.Err()}}
	}
	if errors.Is(err, disk.ErrHung) {
		err = link.Lost(err)
	}
	switch {
	case !stopped && !errors.Is(err, disk.ErrFault) || j.options.Dir == "":
		return err
	case !j.begun:
		return fmt.Errorf("%w; nothing has been solved, so %w again", err, option.Rerun)
	}
	return fmt.Errorf("%w%w", err, j.advice())
}

// close ends the workers with the job's outcome, which it explains first.
func (j *job) close(outcome *error) {
	*outcome = j.explain(*outcome)
	if j.team != nil {
		j.unfollow()
		j.team.Close(*outcome)
	}
}
