package observe

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// The sizes that bound the figure data.
const (
	MaxSnapshots = 12
	maxFrames    = 151
	sampleSize   = 500
	bins         = 96
	grid         = 64
)

// unit is a weight of 1 in a histogram. Integer weights add up the same in any
// order, and a billion of these fit an int64.
const unit = 1 << 30

// Planes lists the pairs of axes that a flock of this dimension is projected on.
func Planes(dim int) [][2]int { return [][2]int{{0, 1}, {0, 2}, {1, 2}}[:dim*(dim-1)/2] }

// Shapes names the arrays that Figures returns.
func Shapes(particles int, flock state.Shape, steps, snapshots int) map[string]tensor.Shape {
	dim := flock.Dim
	frames := min(steps+1, maxFrames)
	samples := min(particles, sampleSize)
	planes := len(Planes(dim))
	marginal := tensor.Shape{frames, dim, bins}
	sample := tensor.Shape{frames, samples, dim}
	shapes := map[string]tensor.Shape{
		"time": {frames}, "sample_particle": {samples}, "sample_control": sample,
		"snapshot_time": {snapshots}, "snapshot_position_range": {snapshots, dim, 2},
	}
	for _, field := range flock.Fields() {
		shapes[field.Name()+"_range"] = tensor.Shape{dim, 2}
		shapes[field.Name()+"_density"] = marginal
		shapes["control_by_"+field.Name()] = marginal
		shapes["sample_"+field.Name()] = sample
	}
	if flock.IsFirstOrder {
		shapes["snapshot_density"] = tensor.Shape{snapshots, dim, grid}
	} else {
		shapes["phase_density"] = tensor.Shape{snapshots, dim, grid, grid}
	}
	if planes > 0 {
		shapes["plane_density"] = tensor.Shape{snapshots, planes, grid, grid}
		shapes["plane_control"] = tensor.Shape{snapshots, planes, grid, grid}
	}
	if planes > 0 && !flock.IsFirstOrder {
		shapes["plane_momentum"] = tensor.Shape{snapshots, planes, 2, grid, grid}
	}
	return shapes
}

// observer gathers the arrays that docs/outputs.md describes under figures.npz.
type observer struct {
	flock
	arrays  tensor.Archive
	extents map[int]*extent // by step
	whole   extent
	counts  [][]int64 // one set for each thread
}

// Figures returns histograms over time, snapshots at the given steps, and a
// sample of trajectories, of all the species together. It is collective.
func Figures(all *dynamics.Replays, snapshots []int, leaders Leaders) (tensor.Archive, error) {
	r, steps := all.Species[0], all.Whole().Steps()
	o := &observer{flock: newFlock(all), arrays: tensor.Archive{}, counts: make([][]int64, r.Pool.Threads())}
	for name, shape := range Shapes(o.Particles, r.Shape, steps, len(snapshots)) {
		o.arrays[name] = tensor.NewDense(shape...)
	}
	frames := make([]int, len(o.arrays["time"].Data))
	for k := range frames {
		frames[k] = int(math.Round(float64(k*steps) / float64(len(frames)-1)))
	}
	o.setTimes("time", frames)
	o.setTimes("snapshot_time", snapshots)
	if err := o.findExtents(slices.Compact(slices.Sorted(slices.Values(slices.Concat(frames, snapshots))))); err != nil {
		return nil, err
	}
	if err := o.marginals(frames); err != nil {
		return nil, err
	}
	if err := o.snapshots(snapshots); err != nil {
		return nil, err
	}
	if r.Dim > 1 && !r.IsFirstOrder {
		if err := o.order(frames); err != nil {
			return nil, err
		}
	}
	return o.arrays, o.sample(frames, leaders)
}

func (o *observer) setTimes(name string, steps []int) {
	for k, step := range steps {
		o.arrays[name].Data[k] = o.replays.Whole().Time(step)
	}
}

// tally runs count over the blocks, and adds up the threads' counts in total.
func (o *observer) tally(total []int64, count func(counts []int64, block int, push []float64)) {
	for thread := range o.counts {
		o.counts[thread] = append(o.counts[thread][:0], make([]int64, len(total))...)
	}
	o.Pool.Run(o.Blocks(), func(thread, block int) {
		var push [kernel.Block]float64 // |u|₁ as a fraction of the largest
		for axis := range o.Dim {
			control := o.Control(block, axis)
			if kernel.IsZero(control) {
				continue
			}
			for i, u := range control {
				if u != 0 {
					push[i] += math.Abs(u) / o.whole.push()
				}
			}
		}
		count(o.counts[thread], block, push[:o.Block(block).Lanes])
	})
	for _, counts := range o.counts {
		for i, count := range counts {
			total[i] += count
		}
	}
}

// toDensity turns counts into a mean over the particles, in each unit of area.
func (o *observer) toDensity(density []float64, counts []int64, scale, area float64) {
	for i := range density {
		density[i] = float64(counts[i]) / unit * scale / float64(o.Particles) / area
	}
}

func (o *observer) marginals(frames []int) error {
	size := 4 * o.Dim * bins
	total := make([]int64, len(frames)*size)
	for k, step := range frames {
		if err := o.Seek(step); err != nil {
			return err
		}
		o.tally(total[k*size:][:size], func(counts []int64, block int, push []float64) {
			isPushed := !kernel.IsZero(push)
			for axis := range o.Dim {
				for kind, field := range o.Fields() {
					scale := o.whole.interval(kind, axis).scale(bins)
					row := counts[(2*axis+kind)*2*bins:]
					for i, value := range o.Row(field, block, axis) {
						bin := scale.bin(value)
						row[bin] += unit
						if isPushed {
							row[bins+bin] += int64(unit * push[i])
						}
					}
				}
			}
		})
	}
	if err := o.Group.SumInts(total); err != nil {
		return err
	}
	for kind, field := range o.Fields() {
		name := field.Name()
		ranges := o.arrays[name+"_range"]
		density := o.arrays[name+"_density"]
		control := o.arrays["control_by_"+name]
		for axis := range o.Dim {
			span := o.whole.interval(kind, axis)
			copy(ranges.At(axis), span[:])
			for k := range frames {
				row := total[k*size+(2*axis+kind)*2*bins:]
				o.toDensity(density.At(k, axis), row, 1, span.width()/bins)
				o.toDensity(control.At(k, axis), row[bins:], o.whole.push(), span.width()/bins)
			}
		}
	}
	return nil
}
