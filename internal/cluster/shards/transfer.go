package shards

import (
	"cmp"
	"errors"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// ask is one of many small commands, between which a stop is noticed.
func (f *Flock) ask(rank int, command *wire.Command) (*wire.Reply, error) {
	if f.team.Interrupted() && !f.isRescuing {
		return nil, link.ErrInterrupted
	}
	return f.team.Ask(rank, command)
}

func (f *Flock) put(rank int, array wire.Chunk_Array, first int, values []float64) error {
	_, err := f.ask(rank, &wire.Command{Body: &wire.Command_Put{Put: &wire.Chunk{Array: array, First: int64(first), Values: values}}})
	return err
}

// element is what a chunk may hold.
type element interface{ float64 | uint8 }

// get asks for a chunk whose content has a size.
func get[T element](f *Flock, rank int, chunk *wire.Chunk, size int, content func(*wire.Chunk) []T) ([]T, error) {
	reply, err := f.ask(rank, &wire.Command{Body: &wire.Command_Get{Get: chunk}})
	values := content(reply.GetChunk())
	if err == nil && len(values) != size {
		err = errors.New("a worker sent a chunk of the wrong size")
	}
	return values, err
}

// inChunks covers 0 to total with runs that fit a message at width values an item.
func inChunks(total, width int, visit func(first, count int) error) error {
	size := link.ChunkValues / width
	for first := 0; first < total; first += size {
		if err := visit(first, min(size, total-first)); err != nil {
			return err
		}
	}
	return nil
}

// eachChunk covers the flock in order; first counts from the start of the rank's shard.
func (f *Flock) eachChunk(width int, visit func(rank, first, count int) error) error {
	for rank := range f.team.Members {
		if err := inChunks(f.shard(rank).Count, width, func(first, count int) error { return visit(rank, first, count) }); err != nil {
			return err
		}
	}
	return nil
}

// sendInitial sends a flock from a file, unless the workers can draw or read their parts.
func (f *Flock) sendInitial() (err error) {
	flock, file := f.plan.Flock, f.plan.Problem.Initial.File
	if flock.Source != nil {
		return inChunks(len(flock.Source), 1, func(first, count int) error {
			_, err := f.askAll(&wire.Command{Body: &wire.Command_Put{Put: &wire.Chunk{Array: wire.Chunk_SOURCE, Values: flock.Source[first:][:count]}}})
			return err
		})
	}
	if flock.InFile() {
		if read, err := f.readOnWorkers("", file.Path, file.VelocityPath); read || err != nil {
			return err
		}
	}
	var values []float64
	errRead := flock.Each(func(i int, state []float64) {
		rank := partition.Owner(flock.Particles, len(f.team.Members), i)
		if values = append(values, state...); len(values)+len(state) > link.ChunkValues || i+1 == f.shard(rank).End() {
			if err == nil {
				err = f.put(rank, wire.Chunk_INITIAL, i+1-len(values)/len(state)-f.shard(rank).First, values)
			}
			values = nil
		}
	})
	return cmp.Or(err, errRead)
}

// Controls passes on the last replay's control at a step, by particle.
func (f *Flock) Controls(step int, visit func(first int, values []float64) error) error {
	return f.stream(wire.Chunk_CONTROL, step, f.plan.Layout.Dim, visit)
}

// States does the same for its positions and velocities.
func (f *Flock) States(step int, visit func(first int, values []float64) error) error {
	return f.stream(wire.Chunk_STATE, step, 2*f.plan.Layout.Dim, visit)
}

// Differentiate implements results.Source.
func (f *Flock) Differentiate() error {
	_, err := f.askAll(&wire.Command{Body: &wire.Command_Differentiate{Differentiate: &wire.Empty{}}})
	return err
}

// Gradients implements results.Source.
func (f *Flock) Gradients(step int, visit func(first int, values []float64) error) error {
	return f.stream(wire.Chunk_GRADIENT, step, f.plan.Layout.Dim, visit)
}

// Rescue returns the settled control by step, particle and axis, even after a stop.
func (f *Flock) Rescue(space Space) ([]float64, error) {
	f.isRescuing = true
	if err := space.Deliver(); err != nil {
		return nil, err
	}
	return f.fetchControl(wire.Chunk_ITERATE)
}

// RescueEarlier does so for the control that Deal kept. The plan must be back on its grid.
func (f *Flock) RescueEarlier() ([]float64, error) {
	f.isRescuing = true
	return f.fetchControl(wire.Chunk_EARLIER)
}

// Forget frees the control that Deal kept.
func (f *Flock) Forget() error {
	_, err := f.askAll(&wire.Command{Body: &wire.Command_Forget{Forget: &wire.Empty{}}})
	return err
}

func (f *Flock) fetchControl(array wire.Chunk_Array) ([]float64, error) {
	layout := f.plan.Layout
	rows, control := make([]float64, layout.Shape().Size()), make([]float64, layout.Shape().Size())
	err := gather(f, array, rows, (*wire.Chunk).GetValues)
	for k, u := range rows {
		row, particle := k/layout.Particles, k%layout.Particles
		control[(row/layout.Dim*layout.Particles+particle)*layout.Dim+row%layout.Dim] = u
	}
	return control, err
}

func (f *Flock) stream(array wire.Chunk_Array, step, width int, visit func(first int, values []float64) error) error {
	return f.eachChunk(width, func(rank, first, count int) error {
		chunk := &wire.Chunk{Array: array, Step: int64(step), First: int64(first), Count: int64(count)}
		values, err := get(f, rank, chunk, count*width, (*wire.Chunk).GetValues)
		if err != nil {
			return err
		}
		return visit(f.shard(rank).First+first, values)
	})
}

// eachRun maps count elements of a shard's control-size array, from first, on
// the runs of the whole flock's array that they stand for.
func eachRun[T element](f *Flock, whole []T, rank, first, count int, visit func(run []T)) {
	shard := f.shard(rank)
	for end := first + count; first < end; {
		row, column := first/shard.Count, first%shard.Count
		n := min(shard.Count-column, end-first)
		visit(whole[row*f.plan.Layout.Particles+shard.First+column:][:n])
		first += n
	}
}

// scatter sends each worker its part of a control-size array.
func (f *Flock) scatter(array wire.Chunk_Array, whole []float64) error {
	return f.team.Each(func(rank int) error {
		return inChunks(f.plan.Goal().Rows()*f.shard(rank).Count, 1, func(first, count int) error {
			values := make([]float64, 0, count)
			eachRun(f, whole, rank, first, count, func(run []float64) { values = append(values, run...) })
			return f.put(rank, array, first, values)
		})
	})
}

// gather is the inverse of scatter, for an array of any number of rows.
func gather[T element](f *Flock, array wire.Chunk_Array, whole []T, content func(*wire.Chunk) []T) error {
	return f.team.Each(func(rank int) error {
		return inChunks(len(whole)/f.plan.Layout.Particles*f.shard(rank).Count, 1, func(first, count int) error {
			values, err := get(f, rank, &wire.Chunk{Array: array, First: int64(first), Count: int64(count)}, count, content)
			if err == nil {
				eachRun(f, whole, rank, first, count, func(run []T) { values = values[copy(run, values):] })
			}
			return err
		})
	})
}
