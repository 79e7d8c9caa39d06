package observe

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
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
	var from [state.MaxDim]float64
	copy(from[:], centre[:o.Dim])
	for axis := range state.MaxDim {
		positions[axis] = kernel.Zeros(o.Block(block).Lanes)
		velocities[axis] = positions[axis]
		if axis < o.Dim {
			positions[axis], velocities[axis] = o.Position(block, axis), o.Velocity(block, axis)
		}
	}
	var partial [orderSums]simd.Partial
	for axis := range state.MaxDim {
		next, last := (axis+1)%state.MaxDim, (axis+2)%state.MaxDim
		addMomentsOn(o.Set, velocities[axis], positions[next], positions[last], velocities[next], velocities[last],
			&partial[sumVelocity+axis], &partial[sumMoment+axis], from[next], from[last])
	}
	addSpeedsOn(o.Set, positions[0], positions[1], positions[2], velocities[0], velocities[1], velocities[2],
		&partial[sumSpeed], &partial[sumLeverage], from[0], from[1], from[2])
	for k := range partial {
		sums[k] = partial[k].Sum()
	}
}

// addMoments is for the axis of vx; y and z are the next two.
//
//drover:vectorise
func addMoments(vx, y, z, vy, vz []float64, velocity, moment *simd.Partial, centreY, centreZ float64) {
	for i := range vx {
		velocity[i&7] += vx[i]
		moment[i&7] += float64((y[i]-centreY)*vz[i]) - float64((z[i]-centreZ)*vy[i])
	}
}

//drover:vectorise
func addSpeeds(x, y, z, vx, vy, vz []float64, speeds, leverage *simd.Partial, centreX, centreY, centreZ float64) {
	for i := range x {
		rx := x[i] - centreX
		ry := y[i] - centreY
		rz := z[i] - centreZ
		speed := math.Sqrt(float64(vx[i]*vx[i]) + float64(vy[i]*vy[i]) + float64(vz[i]*vz[i]))
		speeds[i&7] += speed
		leverage[i&7] += float64(math.Sqrt(float64(rx*rx)+float64(ry*ry)+float64(rz*rz)) * speed)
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
