package dynamics

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// This file charges the states of a sweep.

// charged is a Charge with its traits at hand.
type charged struct {
	Charge
	CostTraits
}

type charges []charged

// chargesOf returns those that have a weight.
func chargesOf(o Objective) (running, final charges) {
	for _, charge := range o.counted() {
		if charge.IsFinal {
			final = append(final, charged{charge, charge.Cost.Traits()})
		} else {
			running = append(running, charged{charge, charge.Cost.Traits()})
		}
	}
	return running, final
}

// add adds weight × the sum of their costs, over some particles, to total.
func (all charges) add(particles *View, mean *Mean, weight float64, total *exact.Sum) {
	for k := range all {
		c := &all[k]
		c.Cost.Add(particles.about(mean, c.UsesMean), weight*c.Weight, total)
	}
}

// charge adds the cost of a block's state at a step, which counts for a time. It returns what that drives the adjoint with.
func (s *Sweeper) charge(all charges, thread int, block Block, step int, node float64) *Rates {
	own := &s.scratch[thread]
	particles := s.viewAt(thread, block, step)
	// The Velocity rows come first. The others stay zero unless a cost uses positions.
	clear(own.drive.rows[:s.Dim*kernel.Block])
	if s.usesPositions {
		clear(own.drive.rows[s.Dim*kernel.Block:][:s.Dim*kernel.Block])
	}
	own.drive.lanes = block.Lanes
	for k := range all {
		c := &all[k]
		particles.about(&s.means[step], c.UsesMean)
		weight := s.costWeight(node) * c.Weight
		joint, isJoint := c.Cost.(Joint)
		if isJoint {
			joint.AddAndDrive(particles, weight, &own.cost, c.Weight, &own.drive)
			continue
		}
		c.Cost.Add(particles, weight, &own.cost)
		c.Cost.Drive(particles, c.Weight, &own.drive)
	}
	return &own.drive
}

// addDrive adds to an axis of q and p what a cost that counts for a time drives them with.
func addDrive(s *Sweeper, b Block, axis int, drive *Rates, node float64) {
	rowwise.AddMultiple(s.Set, b.Row(VelocityAdjoint, axis), drive.Of(Velocity, axis), node)
	if s.usesPositions {
		rowwise.AddMultiple(s.Set, b.Row(PositionAdjoint, axis), drive.Of(Position, axis), node)
	}
}

// addFinalCosts needs the block at the horizon.
func (s *Sweeper) addFinalCosts(thread int, block Block, weight float64) {
	s.finals.add(s.view(thread, block, s.Grid.Time(s.Steps)), nil, weight, &s.scratch[thread].cost)
}

// costWeight is what a particle's cost counts for in a sweep's, if it lasts for a time.
func (s *Sweeper) costWeight(node float64) float64 { return node / s.Grid.Unit * s.Share }

// chargePath follows a forward sweep, and charges it as the adjoint would.
func (s *Sweeper) chargePath() {
	s.Pool.Run(s.Blocks(), func(thread, index int) {
		block := s.Block(index)
		if s.usesPositions {
			block.rewindPositions()
		}
		for step := range s.Steps + 1 {
			s.chargeKept(s.charges, thread, block, step)
			if s.usesPositions && step < s.Steps {
				s.Scheme.Drift(s, block, step)
			}
		}
		s.tryEnd(thread, block)
		s.addFinalCosts(thread, block, s.costWeight(1))
	})
}

// chargeKept charges the velocities that a forward sweep has kept of a step, and the block's positions as they stand.
func (s *Sweeper) chargeKept(all charges, thread int, block Block, step int) {
	particles := s.viewAt(thread, block, step)
	for axis := 0; axis < s.Dim && step < s.Steps; axis++ {
		particles.setRow(Velocity, axis, block.Part(s.work, step, axis))
		kernel.Prefetch(block.Part(s.work, min(step+2, s.Steps-1), axis))
	}
	if node := s.Node(&s.Grid, step); node != 0 {
		all.add(particles, &s.means[step], s.costWeight(node), &s.scratch[thread].cost)
	}
}

// CostBefore is for a Pilot. It is collective, and returns the worker's share of what the velocities alone have cost
// before a step: a lower bound of Cost, unless the Objective CanBeNegative.
func (f *Flock) CostBefore(end int) (cost exact.Sum, err error) {
	for _, s := range f.Species {
		totals := slices.Clone(s.totals[:end*s.meanRows])
		if err := s.Group.SumExact(totals); err != nil {
			return cost, err
		}
		for step := range end {
			s.means[step] = s.meanOf(totals[step*s.meanRows:])
		}
		ofVelocities := slices.DeleteFunc(slices.Clone(s.charges), func(c charged) bool { return !c.IgnoresPositions })
		s.Pool.Run(s.Blocks(), func(thread, index int) {
			for step := range end {
				s.chargeKept(ofVelocities, thread, s.Block(index), step)
			}
		})
		for thread := range s.scratch {
			cost.Merge(&s.scratch[thread].cost)
			s.scratch[thread].cost = exact.Sum{}
		}
	}
	return cost, nil
}

func (s *Sweeper) collectCost() (cost exact.Sum) {
	for thread := range s.scratch {
		cost.Merge(&s.scratch[thread].cost)
		s.scratch[thread].cost = exact.Sum{}
	}
	// So a trial is rejected even if only its gradient or its last state is not finite.
	if s.FirstFault().Complaint != "" {
		cost.Add(math.Inf(1))
	}
	return cost
}
