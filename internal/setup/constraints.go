package setup

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/simd"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// This file says what a control must keep to.

// Norm is what the size of a push is.
func Norm(p *problem.Problem, dim int) constraint.Norm {
	if isRound(p, dim) {
		return constraint.Euclidean{}
	}
	return constraint.Components{}
}

// isRound reports whether the norm ties the axes together.
func isRound(p *problem.Problem, dim int) bool { return p.Control.Norm == problem.Euclidean && dim > 1 }

// Numbering returns the number in the whole flock of the i-th member of a species that a worker keeps.
type Numbering func(species, i int) int

// Constraints returns that of a worker's slots, and that of its members of each species.
func (m *Members) Constraints(p *problem.Problem, workers, rank int, number Numbering) (joint constraint.Constraint, each []constraint.Constraint) {
	joint.Norm = Norm(p, m.Shape.Dim)
	slots := partition.Shard(m.Roll.Slots(), workers, rank)
	leaders, hasFollowers := make([]float64, slots.Count), false
	for species, own := range m.Each() {
		kept := m.Roll.Shard(species, workers, rank)
		mask := leadersAmong(p, species, kept.Count, number)
		each = append(each, constraint.Constraint{Norm: joint.Norm, Bound: own.Own.Control.Max, Leaders: mask})
		if !m.Roll.IsPushed[species] {
			continue
		}
		joint.Bound = max(joint.Bound, own.Own.Control.Max)
		hasFollowers = hasFollowers || mask != nil
		for i := range kept.Count {
			leaders[m.Roll.FirstSlot(species)+kept.First-slots.First+i] = simd.Pick(mask == nil || mask[i] == 1, 1, 0)
		}
	}
	if hasFollowers {
		joint.Leaders = leaders
	}
	return joint, each
}

// leadersAmong is a Constraint's Leaders for so many members of a species.
func leadersAmong(p *problem.Problem, species, count int, number Numbering) []float64 {
	if !p.Control.HasLeaders() || p.Species != nil && slices.Contains(p.Control.Species, p.Species[species].Name) {
		return nil
	}
	mask, isLeader := make([]float64, count), Leaders(p).Has
	for i := 0; i < count && isLeader != nil; i++ {
		if isLeader(number(species, i)) {
			mask[i] = 1
		}
	}
	return mask
}

// ForbiddenPushes is the warning of a given control that breaks those of a species.
func (p *Plan) ForbiddenPushes(species int) string {
	const breach = "the control has pushes beyond control.max, or on particles that are no leaders"
	if p.Species == nil {
		return breach
	}
	name := "species " + usererr.Quote(p.Problem.Species[species].Name)
	if !p.Roll.IsPushed[species] {
		return name + ": the control pushes it, though it has no leader; add it to control.species"
	}
	return name + ": " + p.Species[species].Keys.In(breach)
}
