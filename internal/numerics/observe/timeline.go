// Package observe reduces a replayed sweep to what outputs and figures need. The
// results are small whatever the flock's size, and the same on every rank.
package observe

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// TimelineArray names the timeline among the arrays of an observation.
const TimelineArray = "timeline"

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
	Objectives             // and the next two: L of each of the objectives that are asked for
	_
	_
	MeanVelocity // and the following columns, one for each axis
)

// window bounds the steps whose exact sums are held at once.
const window = 512

// Timeline returns the flock's statistics at every step. It is collective.
func Timeline(r *dynamics.Replay, c constraint.Constraint, objectives []dynamics.Objective) (tensor.Dense, error) {
	width, n := MeanVelocity+r.Dim, float64(r.Particles)
	timeline := tensor.NewDense(r.Steps+1, width)
	for first := 0; first <= r.Steps; first += window {
		steps := min(window, r.Steps+1-first)
		sums, spreads := make([]exact.Sum, steps*width), make([]exact.Sum, steps)
		r.Pool.Run(steps, func(_, k int) { addStep(r, c, first+k, sums[k*width:]) })
		for k := 0; k < steps && objectives != nil; k++ {
			addObjectives(r, objectives, first+k, sums[k*width+Objectives:])
		}
		if err := r.Group.SumExact(sums); err != nil {
			return timeline, err
		}
		r.Pool.Run(steps, func(_, k int) {
			row := timeline.At(first + k)
			for column := range row {
				if row[column] = sums[k*width+column].Value(); column < ActiveControls || column > Forbidden {
					row[column] /= n
				}
			}
			for axis := range r.Dim {
				row[MeanVelocity+axis] += r.Reference[dynamics.Velocity][axis]
				addSpread(r, first+k, axis, row[MeanVelocity+axis], &spreads[k])
			}
		})
		if err := r.Group.SumExact(spreads); err != nil {
			return timeline, err
		}
		for k := range spreads {
			timeline.At(first + k)[Variance] = spreads[k].Value() / n
		}
	}
	return timeline, nil
}

func addStep(r *dynamics.Replay, c constraint.Constraint, step int, sums []exact.Sum) {
	at, control := constraint.Place{Set: r.Set, Scratch: make([]float64, kernel.Block)}, make(constraint.Piece, r.Dim)
	for block := range r.Blocks() {
		var pushed [kernel.Block]bool
		var totals [MeanVelocity + 3]float64
		for axis := range r.Dim {
			offsets := 0.0
			for _, v := range r.Velocity(step, block, axis) {
				offsets += v - r.Reference[dynamics.Velocity][axis]
			}
			totals[MeanVelocity+axis] = offsets
			if control[axis] = r.Control(step, block, axis); kernel.IsZero(control[axis]) {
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
		for column, total := range totals[:MeanVelocity+r.Dim] {
			sums[column].Add(total)
		}
	}
}

func addSizes(totals *[MeanVelocity + 3]float64, c constraint.Constraint, sizes [3][]float64, block int) {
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

func addObjectives(r *dynamics.Replay, objectives []dynamics.Objective, step int, sums []exact.Sum) {
	r.Seek(step)
	partial := make([][3]exact.Sum, r.Pool.Threads())
	r.Pool.Run(r.Blocks(), func(thread, block int) {
		var state dynamics.State
		mean := r.State(&state, block)
		for k, objective := range objectives {
			objective.Cost(r.Sweeper, &state, mean, 1, &partial[thread][k])
		}
	})
	for thread := range partial {
		for k := range objectives {
			sums[k].Merge(&partial[thread][k])
		}
	}
}

func addSpread(r *dynamics.Replay, step, axis int, mean float64, spread *exact.Sum) {
	for block := range r.Blocks() {
		total := 0.0
		for _, v := range r.Velocity(step, block, axis) {
			total += float64((v - mean) * (v - mean))
		}
		spread.Add(total)
	}
}
