package coordinator

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/hashicorp/go-hclog"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/study/sizing"
	"github.com/drover-hpc/drover/problem"
)

// Users call a series of problems a sweep. In the code a sweep is a pass in time.

// keptFlocks bounds the bytes of flocks that wait for their turn; the rest are read again.
const keptFlocks = 256e6

// Case is one problem of a Sweep.
type Case struct {
	Problem *problem.Problem
	Name    string // of its run directory, inside Options.Dir
	// Warm starts it from the control of the case before, if that is stored and the shapes allow.
	Warm bool
}

// Sweep solves the cases in turn on one set of workers. With an error it returns
// the results so far.
func Sweep(ctx context.Context, cases []Case, options Options) ([]*Result, error) {
	return runCases(ctx, cases, options, solving)
}

// SteerEach is Sweep with Steer in the place of Solve. No case is Warm.
func SteerEach(ctx context.Context, cases []Case, options Options) ([]*Result, error) {
	return runCases(ctx, cases, options, steering)
}

func runCases(ctx context.Context, cases []Case, options Options, task task) (results []*Result, err error) {
	options.CheckpointOnly = true
	if options.Dir == "" {
		return nil, errors.New("a sweep needs Options.Dir")
	}
	j, err := openJob(ctx, options, task)
	if err != nil {
		return nil, err
	}
	defer j.close(&err)
	j.hasNoisyCase = slices.ContainsFunc(cases, func(c Case) bool { return c.Problem.Model.Noise > 0 })
	plans, err := j.planCases(cases)
	if err != nil {
		return nil, err
	}
	// A mistake in the last case should not wait for the others to be solved. And
	// with Force all are marked at once, so that Resume replaces those not yet reached.
	flags := j.options.flags()
	if err := j.visitCases(cases, plans, flags, func(*store.Store) error { return nil }); err != nil {
		return nil, err
	}
	if flags.Force {
		if err := j.visitCases(cases, plans, flags, (*store.Store).Announce); err != nil {
			return nil, err
		}
		flags = retention.Flags{Resume: true}
	}
	j.begun = true
	for i, c := range cases {
		p, result := plans[i], (*Result)(nil)
		if p.Flock == nil {
			err = p.ReadFlock(j.disk)
		}
		if err == nil && c.Warm && task == solving && i > 0 && results[i-1].storesControl() && p.Fits(results[i-1].layout, rundir.ActiveSpecies(&results[i-1].Summary)) {
			p.StartFrom(j.disk, results[i-1].Dir, rundir.FindControl)
		}
		if err == nil {
			result, err = j.run(p, filepath.Join(options.Dir, c.Name), flags)
		}
		if err != nil {
			return results, fmt.Errorf("%s: %w", c.Name, err)
		}
		results, plans[i] = append(results, result), nil
	}
	return results, nil
}

func (j *job) planCases(cases []Case) (plans []*setup.Plan, err error) {
	var last *setup.Plan
	held := 0.0
	for _, c := range cases {
		p, err := j.plan(c.Problem, last)
		if err != nil {
			return nil, err
		}
		if last == nil || p.Flock != last.Flock {
			held += sizing.FlockBytes(p)
			if held > keptFlocks && last != nil {
				p.Flock = nil
			}
		}
		plans, last = append(plans, p), p
	}
	return plans, nil
}

// visitCases opens the run directories that are there already.
func (j *job) visitCases(cases []Case, plans []*setup.Plan, flags retention.Flags, visit func(*store.Store) error) error {
	for i, c := range cases {
		directory := filepath.Join(j.options.Dir, c.Name)
		if _, err := j.disk.Stat(directory); errors.Is(err, disk.ErrFault) {
			return err
		} else if err != nil {
			continue
		}
		s, err := store.Open(j.disk, directory, plans[i], flags, hclog.NewNullLogger())
		if err == nil {
			err = visit(s)
			s.Close(false)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", c.Name, err)
		}
	}
	return nil
}
