// Package observe reduces a replayed sweep to what outputs and figures need. The
// results are small whatever the flock's size, and the same on every rank.
package observe

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/tensor"
)

// TimelineArray names the timeline among the arrays of an observation.
const TimelineArray = "timeline"

// The columns of the timeline, which has a row for each step from 0 to Steps.
const (
	Variance        = iota // mean_i |v_i − v̄|²
	Effort                 // mean_i |u_i|₁
	Energy                 // mean_i |u_i|²
	ActiveControls         // components that are not zero
	ActiveParticles        // particles with such a component
	MeanVelocity           // and the following columns, one for each axis
)

// window bounds the steps whose exact sums are held at once.
const window = 512

// Timeline returns the flock's statistics at every step. It is collective.
func Timeline(r *dynamics.Replay) (tensor.Dense, error) {
	width, n := MeanVelocity+r.Dim, float64(r.Particles)
	timeline := tensor.NewDense(r.Steps+1, width)
	for first := 0; first <= r.Steps; first += window {
		steps := min(window, r.Steps+1-first)
		sums, spreads := make([]exact.Sum, steps*width), make([]exact.Sum, steps)
		r.Pool.Run(steps, func(_, k int) { addStep(r, first+k, sums[k*width:]) })
		if err := r.Group.SumExact(sums); err != nil {
			return timeline, err
		}
		r.Pool.Run(steps, func(_, k int) {
			row := timeline.At(first + k)
			for column := range row {
				if row[column] = sums[k*width+column].Value(); column != ActiveControls && column != ActiveParticles {
					row[column] /= n
				}
			}
			for axis := range r.Dim {
				row[MeanVelocity+axis] += r.Reference[axis]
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

func addStep(r *dynamics.Replay, step int, sums []exact.Sum) {
	for block := range r.Blocks() {
		var pushed [kernel.Block]bool
		var totals [MeanVelocity + 3]float64
		for axis := range r.Dim {
			offsets := 0.0
			for _, v := range r.Velocity(step, block, axis) {
				offsets += v - r.Reference[axis]
			}
			totals[MeanVelocity+axis] = offsets
			for i, u := range r.Control(step, block, axis) {
				if u == 0 {
					continue
				}
				totals[Effort] += math.Abs(u)
				totals[Energy] += float64(u * u)
				totals[ActiveControls]++
				if !pushed[i] {
					pushed[i] = true
					totals[ActiveParticles]++
				}
			}
		}
		for column, total := range totals[:MeanVelocity+r.Dim] {
			sums[column].Add(total)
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
