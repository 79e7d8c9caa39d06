// Package coordinator solves, simulates and steers problems. It shards the flock over
// workers, drives the method, and fixes the global threshold.
package coordinator

import (
	"context"

	"github.com/drover-hpc/drover/internal/cluster/link"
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

// Solve finds the control. A solve that ends without converging is no error:
// see the result's Status. If ctx ends after the first sweep, or time.accuracy outgrows the memory,
// it returns with its error a result that has the best Control so far, its Cost, and the History.
func Solve(ctx context.Context, p *problem.Problem, options Options) (*Result, error) {
	return runOne(ctx, p, options, solving)
}

// Simulate runs the dynamics under the control that p.StartControl or p.Solver.Start gives, or none. The flock meets its noise.
func Simulate(ctx context.Context, p *problem.Problem, options Options) (*Result, error) {
	options.Resume = false
	return runOne(ctx, p, options, simulating)
}

// Steer closes the loop: it plans over a window, applies the first steps to the noisy flock, and plans again from where that
// has come. The result has the control that was applied, and the cost that it really had. A stop gives no result.
func Steer(ctx context.Context, p *problem.Problem, options Options) (*Result, error) {
	return runOne(ctx, p, options, steering)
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
