package observe

import "math"

const cells = grid * grid

// snapshots bins the flock in phase space along each axis, and on each plane of
// space with its momentum and control. A grid's rows run along its first axis.
// A first-order flock has neither phase space nor momentum, and is binned along each axis.
func (o *observer) snapshots(steps []int) error {
	planes := Planes(o.Dim)
	ranges, phase := o.arrays["snapshot_position_range"], o.arrays["phase_density"]
	density := o.arrays["plane_density"]
	momentum := o.arrays["plane_momentum"]
	push := o.arrays["plane_control"]
	for k, step := range steps {
		total := make([]int64, (o.Dim+4*len(planes))*cells)
		if err := o.Seek(step); err != nil {
			return err
		}
		o.tally(total, func(counts []int64, block int, push []float64) {
			if o.IsFirstOrder {
				o.countAxes(counts, step, block)
			} else {
				o.countPhase(counts, step, block)
			}
			o.countPlanes(counts[o.Dim*cells:], step, block, push)
		})
		if err := o.Group.SumInts(total); err != nil {
			return err
		}
		span := func(axis int) interval { return o.snapshotSpan(step, axis) }
		for axis := range o.Dim {
			ranges.At(k, axis)[0], ranges.At(k, axis)[1] = span(axis)[0], span(axis)[1]
			if o.IsFirstOrder {
				o.toDensity(o.arrays["snapshot_density"].At(k, axis), total[axis*cells:], 1, span(axis).width()/grid)
			} else {
				o.toDensity(phase.At(k, axis), total[axis*cells:], 1, span(axis).width()*o.whole.interval(velocity, axis).width()/cells)
			}
		}
		for p, axes := range planes {
			counts := total[(o.Dim+4*p)*cells:]
			area := span(axes[0]).width() * span(axes[1]).width() / cells
			o.toDensity(density.At(k, p), counts, 1, area)
			o.toDensity(push.At(k, p), counts[cells:], o.whole.push(), area)
			if o.IsFirstOrder {
				continue
			}
			for c, axis := range axes {
				o.toDensity(momentum.At(k, p, c), counts[(2+c)*cells:], o.speed(axis), area)
			}
		}
	}
	return nil
}

// snapshotSpan covers the flock at a step. A first-order flock may shrink to a point, which must look like one, so
// its span is never narrower than at the start.
func (o *observer) snapshotSpan(step, axis int) interval {
	span := o.extents[step].interval(position, axis)
	if !o.IsFirstOrder {
		return span
	}
	margin := float64(max(0, o.extents[0].interval(position, axis).width()-span.width()) / 2)
	return interval{span[0] - margin, span[1] + margin}
}

// speed bounds the size of a velocity component, and is never zero.
func (o *observer) speed(axis int) float64 {
	v := o.whole.interval(velocity, axis)
	return max(math.Abs(v[0]), math.Abs(v[1]))
}

func (o *observer) countAxes(counts []int64, step, block int) {
	for axis := range o.Dim {
		across := o.snapshotSpan(step, axis).scale(grid)
		for _, x := range o.Position(block, axis) {
			counts[axis*cells+across.bin(x)] += unit
		}
	}
}

func (o *observer) countPhase(counts []int64, step, block int) {
	for axis := range o.Dim {
		across := o.snapshotSpan(step, axis).scale(grid)
		up := o.whole.interval(velocity, axis).scale(grid)
		v := o.Velocity(block, axis)
		for i, x := range o.Position(block, axis) {
			counts[axis*cells+up.bin(v[i])*grid+across.bin(x)] += unit
		}
	}
}

func (o *observer) countPlanes(counts []int64, step, block int, push []float64) {
	for p, axes := range Planes(o.Dim) {
		a, b := axes[0], axes[1]
		across := o.snapshotSpan(step, a).scale(grid)
		up := o.snapshotSpan(step, b).scale(grid)
		y := o.Position(block, b)
		va := o.Velocity(block, a)
		vb := o.Velocity(block, b)
		unitA, unitB := unit/o.speed(a), unit/o.speed(b)
		for i, x := range o.Position(block, a) {
			cell := counts[4*p*cells+up.bin(y[i])*grid+across.bin(x):]
			cell[0] += unit
			cell[cells] += int64(unit * push[i])
			cell[2*cells] += int64(unitA * va[i])
			cell[3*cells] += int64(unitB * vb[i])
		}
	}
}
