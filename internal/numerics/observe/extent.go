package observe

import (
	"math"
	"slices"
)

// What an extent bounds.
const (
	position = iota
	velocity
	control
	extentSize = 3 * 3 * 2
)

// extent holds, for each of those and each axis, minus the least value and the
// greatest, so that extents merge by maximum.
type extent [extentSize]float64

func (e *extent) merge(other []float64) {
	for i := range e {
		e[i] = max(e[i], other[i])
	}
}

// interval pads the bounds a little, so that even one point has some width.
func (e *extent) interval(kind, axis int) interval {
	low, high := -e[2*(3*kind+axis)], e[2*(3*kind+axis)+1]
	margin := max((high-low)/50, 1e-9*max(math.Abs(low), math.Abs(high)))
	if high-low < 1e-100 {
		margin = max(margin, 0.5)
	}
	return interval{low - margin, high + margin}
}

// push bounds |u|₁ of a particle.
func (e *extent) push() float64 { return 3 * slices.Max(e[2*3*control:]) }

type interval [2]float64

func (v interval) width() float64 { return v[1] - v[0] }

func (v interval) scale(bins int) scale { return scale{v[0], float64(bins) / v.width(), bins - 1} }

type scale struct {
	low, factor float64
	last        int
}

func (s scale) bin(value float64) int { return max(0, min(s.last, int((value-s.low)*s.factor))) }

func (o *observer) findExtents(steps []int) error {
	nothing := extent(slices.Repeat([]float64{math.Inf(-1)}, extentSize))
	var all []float64
	for _, step := range steps {
		if err := o.Seek(step); err != nil {
			return err
		}
		partial := slices.Repeat([]extent{nothing}, o.Pool.Threads())
		o.Pool.Run(o.Blocks(), func(thread, block int) {
			for axis := range o.Dim {
				for kind, row := range [3][]float64{o.Position(block, axis), o.Velocity(block, axis), o.Control(block, axis)} {
					low, high := o.Set.Extent(row)
					ends := partial[thread][2*(3*kind+axis):]
					ends[0], ends[1] = max(ends[0], -low), max(ends[1], high)
				}
			}
		})
		for thread := range partial {
			partial[0].merge(partial[thread][:])
		}
		all = append(all, partial[0][:]...)
	}
	err := o.Group.Max(all)
	o.extents, o.whole = map[int]*extent{}, nothing
	for k, step := range steps {
		o.extents[step] = (*extent)(all[k*extentSize:])
		o.whole.merge(all[k*extentSize:])
	}
	return err
}
