package coordinator

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// This file measures how true a run's forces were.

// noteUncontrolledLattices follows that replay. A solve on an outgrown lattice is slow, so its user hears of it before it begins.
func (r *run) noteUncontrolledLattices() (err error) {
	if r.plan.Problem.Interaction.Method != problem.Mesh {
		return nil
	}
	wasKnown := r.coverage.IsCoarsened()
	_, r.coverage, err = r.shards.Audit(false)
	// The plan has warned of time 0.
	if r.job.task != simulating && !wasKnown && r.coverage.Outgrown > 0 {
		r.log.Warn("without control, " + rundir.LatticeDoubt(r.latticeOf(r.coverage)))
	}
	return err
}

// auditSummation follows the replay of the control.
func (r *run) auditSummation(summary *Summary) error {
	if r.plan.IsExact() {
		return nil
	}
	readings, coverage, err := r.shards.Audit(true)
	if err != nil {
		return err
	}
	summary.ForceError = r.worstForceError(readings)
	if coverage.Nodes > 0 {
		summary.Lattice = r.latticeOf(coverage.Join(r.coverage))
	}
	return nil
}

// worstForceError is that of the large species which is disturbed most.
func (r *run) worstForceError(readings []fidelity.Reading) (worst *rundir.ForceError) {
	p := r.plan.Problem
	large := setup.LargeSpecies(p, r.plan.Roll)
	each := len(readings) / len(large)
	for k, species := range large {
		own := forceErrorOf(readings[k*each:][:each])
		if p.Species != nil {
			own.Species = p.Species[species].Name
		}
		if worst == nil || own.Disturbance > worst.Disturbance {
			worst = own
		}
	}
	return worst
}

func forceErrorOf(readings []fidelity.Reading) *rundir.ForceError {
	e := &rundir.ForceError{Disturbance: fidelity.Disturbance(readings...)}
	errors, forces := 0.0, 0.0
	for _, r := range readings {
		e.Times = append(e.Times, r.Time)
		e.Errors = append(e.Errors, fidelity.Finite(r.Error))
		e.Forces = append(e.Forces, fidelity.Finite(r.Force))
		errors = math.Hypot(errors, r.Error)
		forces = math.Hypot(forces, r.Force)
	}
	e.Relative = fidelity.Share(errors, forces)
	return e
}

func (r *run) latticeOf(c mesh.Coverage) *rundir.Lattice {
	l := &rundir.Lattice{Accuracy: r.plan.Problem.Interaction.Accuracy, Spacing: c.Spacing, Nodes: c.Nodes, Coarsening: c.Coarsening}
	if c.IsCoarsened() {
		l.OutgrownAt = &c.Outgrown
	}
	return l
}
