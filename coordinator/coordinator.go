// Package coordinator solves and simulates problems. It shards the flock over
// workers, drives the method, and fixes the global threshold.
package coordinator

import (
	"context"
	"fmt"

	"github.com/drover-hpc/drover/internal/cluster/disk"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/problem"
)

var (
	// ErrInterrupted matches the error of a run whose context ended, or one of whose
	// workers got a signal. The first also matches the context's own error. If a
	// solve had a Dir, Resume continues it.
	ErrInterrupted = link.ErrInterrupted
	// ErrRankLost matches the error of a run that lost a worker, or that hung in file
	// I/O. Nothing is wrong with its problem, and Resume may well finish it.
	ErrRankLost = link.ErrLost
)

// Summary is summary.json, which docs/outputs.md describes field by field.
type Summary = rundir.Summary

// Result is a finished run.
type Result struct {
	Summary
	Dir string
	// AlreadyFinished says that Resume found nothing left to solve.
	AlreadyFinished bool
	// Added lists what Resume wrote for such a run, because the options newly asked for it.
	Added []string

	path    string // Dir, whatever the working directory becomes
	disk    *disk.Disk
	layout  control.Layout
	control []float64 // kept only without a Dir
}

// Control returns the control as steps × particles × dimension in C order. It reads
// it from the run directory if there is one, and fails if another run is there now.
func (r *Result) Control() ([]float64, error) {
	if r.Dir == "" {
		return r.control, nil
	}
	if err := store.Settle(r.disk, r.path); err != nil {
		return nil, err
	}
	values := make([]float64, r.layout.Shape().Size())
	err := control.Read(r.disk, r.path, r.layout, func(e control.Entry) error {
		values[(e.Step*r.layout.Particles+e.Particle)*r.layout.Dim+e.Axis] = e.Value
		return nil
	})
	if err != nil {
		return nil, err
	}
	digest := npy.NewDigest()
	if digest.Add(values); digest.String() != r.ControlDigest {
		return nil, fmt.Errorf("%s no longer holds this run's control: it has been replaced or changed", r.Dir)
	}
	return values, nil
}

// Solve finds the control. A solve that ends without converging is no error:
// see the result's Status.
func Solve(ctx context.Context, p *problem.Problem, options Options) (*Result, error) {
	return runOne(ctx, p, options, solving)
}

// Simulate runs the dynamics under the control that p.Solver.Start names, or none.
func Simulate(ctx context.Context, p *problem.Problem, options Options) (*Result, error) {
	options.Resume = false
	return runOne(ctx, p, options, simulating)
}

func runOne(ctx context.Context, p *problem.Problem, options Options, task task) (_ *Result, err error) {
	j, err := openJob(ctx, options, task)
	if err != nil {
		return nil, err
	}
	defer j.close(&err)
	plan, err := j.plan(p, nil)
	if err != nil {
		return nil, err
	}
	return j.run(plan, options.Dir, j.options.flags())
}
