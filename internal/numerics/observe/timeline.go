// Package observe reduces a replayed sweep to what outputs and figures need. The
// results are small whatever the flock's size, and the same on every rank.
package observe

//go:generate go run -C ../kernel/generate ./vectorise ../../observe

import (
	"fmt"
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// TimelineArray names a species' timeline among the arrays of an observation.
func TimelineArray(species int) string { return fmt.Sprintf("timeline_%d", species) }

// The columns of the timeline, which has a row for each step from 0 to Steps.
const (
	Variance        = iota // mean_i |v_i − v̄|²
	Effort                 // mean_i ‖u_i‖
	Energy                 // mean_i |u_i|²
	ActiveControls         // components that are not zero
	ActiveParticles        // particles with such a component
	Pushes                 // sizes that are not zero
	AtBound                // those at the bound
	Forbidden              // those beyond it, or on a particle that is no leader
	StateCost              // L
	Motion                 // mean_i |x_i′|²; in a first-order flock, over the step
	MeanVelocity           // and the following columns, one for each axis
	// Costs is the first of the last columns, which have the cost of each of the Objective's charges, without its weight.
	// That of a final one is 0 before the horizon.
	Costs = MeanVelocity + state.MaxDim
)

// TimelineShape is that of the timeline of so many steps.
func TimelineShape(steps int, objective dynamics.Objective) tensor.Shape {
	return tensor.Shape{steps + 1, Costs + len(objective)}
}

// window bounds the steps whose exact sums are held at once.
const window = 512

// Timeline returns a species' statistics at every step. It is collective.
func Timeline(r *dynamics.Replay, c constraint.Constraint) (tensor.Dense, error) {
	timeline := tensor.NewDense(TimelineShape(r.Steps, r.Objective)...)
	width := timeline.Shape[1]
	for first := 0; first <= r.Steps; first += window {
		steps := min(window, r.Steps+1-first)
		sums := make([]exact.Sum, steps*width)
		r.Pool.Run(steps, func(thread, k int) {
			addControl(r, c, first+k, sums[k*width:])
			addVelocityCosts(r, thread, first+k, sums[k*width:])
			if r.IsFirstOrder && first+k < r.Steps {
				addMotion(r, first+k, &sums[k*width+Motion])
			}
		})
		for k := range steps {
			addPositionCosts(r, first+k, sums[k*width:])
		}
		if err := r.Group.SumExact(sums); err != nil {
			return timeline, err
		}
		r.Pool.Run(steps, func(_, k int) { fillRow(r, first+k, timeline.At(first+k), sums[k*width:]) })
	}
	return timeline, nil
}

// fillRow takes the whole flock's sums of a step.
func fillRow(r *dynamics.Replay, step int, row []float64, sums []exact.Sum) {
	for column := range row {
		row[column] = sums[column].Value()
		if isCount := column >= ActiveControls && column <= Forbidden; !isCount {
			row[column] /= float64(r.Particles)
		}
	}
	copy(row[MeanVelocity:], r.Mean(step)[dynamics.Velocity][:r.Dim])
	if !r.IsFirstOrder {
		row[Motion] = row[Variance]
		for _, mean := range row[MeanVelocity:Costs] {
			row[Motion] += float64(mean * mean)
		}
		row[Motion] = min(row[Motion], math.MaxFloat64) // the states say when a flock has diverged
	}
	for k, charge := range r.Objective {
		if charge.IsVariance() {
			row[Costs+k] = row[Variance]
		}
	}
	row[StateCost] = r.Objective.Total(row[Costs:])
}

func addControl(r *dynamics.Replay, c constraint.Constraint, step int, sums []exact.Sum) {
	at := constraint.Place{Set: r.Set, Scratch: make([]float64, kernel.Block)}
	control := make(constraint.Piece, r.Dim)
	for block := range r.Blocks() {
		var pushed [kernel.Block]bool
		var totals [StateCost]float64
		for axis := range r.Dim {
			control[axis] = r.Control(step, block, axis)
			if kernel.IsZero(control[axis]) {
				continue
			}
			for i, u := range control[axis] {
				if u == 0 {
					continue
				}
				totals[Energy] += float64(u * u)
				totals[ActiveControls]++
				if !pushed[i] {
					pushed[i] = true
					totals[ActiveParticles]++
				}
			}
		}
		if totals[ActiveControls] > 0 {
			addSizes(&totals, c, c.Norm.Sizes(at, control), block)
		}
		for column, total := range totals {
			sums[column].Add(total)
		}
	}
}

func addSizes(totals *[StateCost]float64, c constraint.Constraint, sizes [3][]float64, block int) {
	const rounding = 1e-6
	for _, row := range sizes {
		for i, size := range row {
			size = math.Abs(size)
			if size == 0 {
				continue
			}
			totals[Effort] += size
			totals[Pushes]++
			if size > c.Bound*(1+rounding) || c.Leaders != nil && c.Leaders[block*kernel.Block+i] == 0 {
				totals[Forbidden]++
			} else if size >= c.Bound*(1-rounding) {
				totals[AtBound]++
			}
		}
	}
}

func addMotion(r *dynamics.Replay, step int, total *exact.Sum) {
	dt := r.Grid.Dt(step)
	for block := range r.Blocks() {
		squares := 0.0
		for axis := range r.Dim {
			after := r.Velocity(step+1, block, axis)
			for i, before := range r.Velocity(step, block, axis) {
				speed := (after[i] - before) / dt
				squares += float64(speed * speed)
			}
		}
		total.Add(squares)
	}
}

func isMeasuredAt(r *dynamics.Replay, charge dynamics.Charge, step int) bool {
	return charge.IsMeasured() && (!charge.IsFinal || step == r.Steps)
}

// addVelocityCosts adds the variance, and the costs that can be had at any step without seeking it.
func addVelocityCosts(r *dynamics.Replay, thread, step int, sums []exact.Sum) {
	add := func(cost dynamics.Cost, total *exact.Sum) {
		for block := range r.Blocks() {
			r.AddCost(cost, thread, step, block, total)
		}
	}
	add(dynamics.Variance, &sums[Variance])
	for k, charge := range r.Objective {
		if isMeasuredAt(r, charge, step) && charge.Cost.Traits().IgnoresPositions && !charge.IsVariance() {
			add(charge.Cost, &sums[Costs+k])
		}
	}
}

// addPositionCosts adds the others.
func addPositionCosts(r *dynamics.Replay, step int, sums []exact.Sum) {
	for k, charge := range r.Objective {
		if !isMeasuredAt(r, charge, step) || charge.Cost.Traits().IgnoresPositions {
			continue
		}
		r.Seek(step)
		partial := make([]exact.Sum, r.Pool.Threads())
		r.Pool.Run(r.Blocks(), func(thread, block int) { r.AddCost(charge.Cost, thread, step, block, &partial[thread]) })
		for thread := range partial {
			sums[Costs+k].Merge(&partial[thread])
		}
	}
}
