// Package coordinator solves and simulates problems. It shards the flock over
// workers, drives the splitting, and owns the global projection and shrinkage.
package coordinator

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/output/rundir"
	"github.com/drover-hpc/drover/problem"
)

// ErrInterrupted matches the error of a solve whose context was cancelled, or
// one of whose workers got a signal. If it had a Dir, Resume continues it.
var ErrInterrupted = link.ErrInterrupted

// Summary is summary.json, which docs/outputs.md describes field by field.
type Summary = rundir.Summary

// Result is a finished run.
type Result struct {
	Summary
	Dir string
	// AlreadyFinished says that Resume found nothing left to do.
	AlreadyFinished bool

	layout  control.Layout
	control []float64 // kept only without a Dir
}

// Control returns the control as steps × particles × dimension in C order,
// reading it from the run directory if there is one.
func (r *Result) Control() ([]float64, error) {
	if r.Dir == "" {
		return r.control, nil
	}
	values := make([]float64, r.layout.Shape().Size())
	err := control.Read(r.Dir, r.layout, func(e control.Entry) error {
		values[(e.Step*r.Particles+e.Particle)*r.Dimension+e.Axis] = e.Value
		return nil
	})
	return values, err
}

// Solve finds the control. A solve that ends without converging is no error:
// see the result's Status.
func Solve(ctx context.Context, p *problem.Problem, options Options) (*Result, error) {
	return runOne(ctx, p, options, (*run).solve)
}

// Simulate runs the dynamics under the control that p.Solver.Start names, or none.
func Simulate(ctx context.Context, p *problem.Problem, options Options) (*Result, error) {
	options.Resume = false
	return runOne(ctx, p, options, (*run).simulate)
}

func runOne(ctx context.Context, p *problem.Problem, options Options, do func(*run, context.Context) error) (_ *Result, err error) {
	j, err := openJob(ctx, options)
	if err != nil {
		return nil, err
	}
	defer func() { j.close(err) }()
	plan, err := newPlan(p, j.Options)
	if err != nil {
		return nil, err
	}
	return j.run(ctx, plan, options.Dir, do)
}

// Case is one problem of a Sweep.
type Case struct {
	Problem *problem.Problem
	Name    string // of its run directory, inside Options.Dir
	// Warm starts it from the control of the case before, if the shapes allow.
	Warm bool
}

// Sweep solves the cases in turn on one set of workers. With an error it returns
// the results so far.
func Sweep(ctx context.Context, cases []Case, options Options) (results []*Result, err error) {
	if options.Dir == "" {
		return nil, errors.New("a sweep needs Options.Dir")
	}
	j, err := openJob(ctx, options)
	if err != nil {
		return nil, err
	}
	defer func() { j.close(err) }()
	// A mistake in the last case should not wait for the others to be solved.
	for _, c := range cases {
		if _, err := newPlan(c.Problem, j.Options); err != nil {
			return nil, err
		}
	}
	for i, c := range cases {
		plan, err := newPlan(c.Problem, j.Options)
		if err != nil {
			return results, err
		}
		if c.Warm && i > 0 && options.ControlFormat != "none" && plan.fits(results[i-1].layout) {
			if plan.problem.Solver.Start, err = filepath.Abs(results[i-1].Dir); err != nil {
				return results, err
			}
		}
		result, err := j.run(ctx, plan, filepath.Join(options.Dir, c.Name), (*run).solve)
		if err != nil {
			return results, fmt.Errorf("%s: %w", c.Name, err)
		}
		results = append(results, result)
	}
	return results, nil
}
