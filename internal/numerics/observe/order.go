package observe

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/exact"
)

// With r a particle's position from the flock's centre,
//
//	polarisation = |Σ v| / Σ |v|        rotation = |Σ r × v| / Σ |r||v|
//
// The first is 1 for a flock that flies one way, and the second for a mill. Both are 0 for a flock at rest.

// The arrays that have those for each frame. Figures has them in 2D and 3D, for a flock with velocities.
const (
	PolarisationArray = "polarisation"
	RotationArray     = "rotation"
)

// The sums of a frame. The vectors have one for each axis.
const (
	sumVelocity = 0
	sumMoment   = sumVelocity + state.MaxDim
	sumSpeed    = sumMoment + state.MaxDim
	sumLeverage = sumSpeed + 1
	orderSums   = sumLeverage + 1
)

// sumFrames adds up, over the whole flock, so many sums for each frame. They are rounded within a block.
func (o *observer) sumFrames(frames []int, width int, add func(frame, block int, sums []float64)) ([]exact.Sum, error) {
	total := make([]exact.Sum, len(frames)*width)
	for k, step := range frames {
		if err := o.Seek(step); err != nil {
			return nil, err
		}
		partial := make([]exact.Sum, o.Pool.Threads()*width)
		o.Pool.Run(o.Blocks(), func(thread, block int) {
			var sums [orderSums]float64
			add(k, block, sums[:])
			for i, sum := range sums[:width] {
				partial[thread*width+i].Add(sum)
			}
		})
		for i := range partial {
			total[k*width+i%width].Merge(&partial[i])
		}
	}
	return total, o.Group.SumExact(total)
}

func (o *observer) order(frames []int) error {
	positions, err := o.sumFrames(frames, o.Dim, func(_, block int, sums []float64) {
		for axis := range o.Dim {
			for _, x := range o.Position(block, axis) {
				sums[axis] += x
			}
		}
	})
	if err != nil {
		return err
	}
	centres := make([]float64, len(positions))
	for i := range centres {
		centres[i] = positions[i].Value() / float64(o.Particles)
	}
	sums, err := o.sumFrames(frames, orderSums, func(frame, block int, sums []float64) { o.addOrder(block, centres[frame*o.Dim:], sums) })
	if err != nil {
		return err
	}
	polarisation, rotation := tensor.NewDense(len(frames)), tensor.NewDense(len(frames))
	for k := range frames {
		own := sums[k*orderSums:]
		polarisation.Data[k] = shareOf(own[sumVelocity:], &own[sumSpeed])
		rotation.Data[k] = shareOf(own[sumMoment:], &own[sumLeverage])
	}
	o.arrays[PolarisationArray], o.arrays[RotationArray] = polarisation, rotation
	return nil
}

func (o *observer) addOrder(block int, centre, sums []float64) {
	var positions, velocities [state.MaxDim][]float64
	for axis := range o.Dim {
		positions[axis], velocities[axis] = o.Position(block, axis), o.Velocity(block, axis)
	}
	for i := range positions[0] {
		var r, v [state.MaxDim]float64
		for axis := range o.Dim {
			r[axis], v[axis] = positions[axis][i]-centre[axis], velocities[axis][i]
		}
		for axis := range state.MaxDim {
			next, last := (axis+1)%state.MaxDim, (axis+2)%state.MaxDim
			sums[sumVelocity+axis] += v[axis]
			sums[sumMoment+axis] += float64(r[next]*v[last]) - float64(r[last]*v[next])
		}
		speed := length(v)
		sums[sumSpeed] += speed
		sums[sumLeverage] += float64(length(r) * speed)
	}
}

func length(v [state.MaxDim]float64) float64 {
	return math.Sqrt(float64(v[0]*v[0]) + float64(v[1]*v[1]) + float64(v[2]*v[2]))
}

// shareOf is a vector's length over a total, or 0 if that is no number.
func shareOf(vector []exact.Sum, total *exact.Sum) float64 {
	var scaled [state.MaxDim]float64
	for axis := range scaled {
		scaled[axis] = vector[axis].Value() / total.Value()
	}
	if share := length(scaled); !math.IsNaN(share) {
		return min(1, share)
	}
	return 0
}
