package flocktest

import (
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/pool"
	"github.com/drover-hpc/drover/partition"
)

// NewShard returns a whole flock's arrays for a method, at a control of zero.
func NewShard(t interface{ Cleanup(func()) }, goal method.Goal, sweep method.SweepFunc) *method.Shard {
	shard := &method.Shard{
		Goal: goal, Range: partition.Range{Count: goal.Particles}, Constraint: constraint.Unbounded,
		Sweep: sweep, Set: kernel.Available()[0], Pool: pool.New(1), Memory: &arena.Arena{},
	}
	t.Cleanup(shard.Memory.Free)
	return shard.Allocate()
}

// Sweep is the rig's method.SweepFunc.
func (r *Rig) Sweep(arrays method.Sweep) (cost exact.Sum, err error) {
	r.Coupling, r.Participant = arrays.Coupling, arrays.Participant
	defer func() { r.Coupling, r.Participant = nil, nil }()
	if arrays.Halves != method.AdjointAlone {
		err = r.Flock.Forward(arrays.Control, arrays.Work)
	}
	if err != nil || arrays.Halves == method.ForwardAlone {
		return r.Flock.Cost(), err
	}
	return r.Flock.Adjoint()
}
