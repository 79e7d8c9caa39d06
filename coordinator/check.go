package coordinator

import (
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/problem"
)

// Assessment is what can be said of a problem before it is run.
type Assessment struct {
	Particles, Dimension, Steps int
	Method                      problem.Method
	// Peak memory in bytes: of the largest worker, of the coordinator, and of all together.
	WorkerMemory, CoordinatorMemory, TotalMemory uint64
	// TooLarge says why this machine alone cannot hold the job, or is nil.
	TooLarge error
	// Notes say how the flock's file was understood.
	Notes, Warnings []string
}

// Check validates a problem and the files that it names, and sizes its run.
func Check(p *problem.Problem, options Options) (*Assessment, error) {
	if err := options.complete(); err != nil {
		return nil, err
	}
	plan, err := newPlan(p, options)
	if err != nil {
		return nil, err
	}
	if start := p.Solver.Start; start != "" {
		if err := control.Read(start, plan.Layout, func(control.Entry) error { return nil }); err != nil {
			return nil, err
		}
	}
	f := plan.footprint(options)
	return &Assessment{
		Particles: plan.Particles, Dimension: plan.Dim, Steps: plan.Steps, Method: plan.problem.Interaction.Method,
		WorkerMemory: uint64(f.worker(0)), CoordinatorMemory: uint64(f.coordinator()), TotalMemory: uint64(f.total()),
		TooLarge: f.fit(nil), Notes: plan.flock.Notes, Warnings: plan.warnings,
	}, nil
}
