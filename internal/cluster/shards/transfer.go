package shards

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// ask is one of many small commands, between which a stop is noticed.
func (set *Set) ask(rank int, command *wire.Command) (*wire.Reply, error) {
	if set.team.Interrupted() && !set.isRescuing {
		return nil, link.ErrInterrupted
	}
	return set.team.Ask(rank, command)
}

func (set *Set) put(rank int, array wire.Chunk_Array, first int, values []float64) error {
	_, err := set.ask(rank, &wire.Command{Body: &wire.Command_Put{Put: &wire.Chunk{Array: array, First: int64(first), Values: values}}})
	return err
}

// element is what a chunk may hold.
type element interface{ float64 | uint8 }

// get asks for a chunk whose content has a size.
func get[T element](set *Set, rank int, chunk *wire.Chunk, size int, content func(*wire.Chunk) []T) ([]T, error) {
	reply, err := set.ask(rank, &wire.Command{Body: &wire.Command_Get{Get: chunk}})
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
func (set *Set) eachChunk(width int, visit func(rank, first, count int) error) error {
	for rank := range set.team.Members {
		if err := inChunks(set.shard(rank).Count, width, func(first, count int) error { return visit(rank, first, count) }); err != nil {
			return err
		}
	}
	return nil
}

// sendInitial sends a flock from a file, unless the workers can draw or read their parts.
func (set *Set) sendInitial() (err error) {
	flock, file := set.plan.Flock, set.plan.Problem.Initial.File
	if flock.Source != nil {
		return inChunks(len(flock.Source), 1, func(first, count int) error {
			_, err := set.askAll(&wire.Command{Body: &wire.Command_Put{Put: &wire.Chunk{Array: wire.Chunk_SOURCE, Values: flock.Source[first:][:count]}}})
			return err
		})
	}
	if flock.InFile() {
		if read, err := set.readOnWorkers("", file.Path, file.VelocityPath); read || err != nil {
			return err
		}
	}
	var values []float64
	errRead := flock.Each(func(i int, state []float64) {
		rank := partition.Owner(flock.Particles, len(set.team.Members), i)
		values = append(values, state...)
		if len(values)+len(state) > link.ChunkValues || i+1 == set.shard(rank).End() {
			if err == nil {
				err = set.put(rank, wire.Chunk_INITIAL, i+1-len(values)/len(state)-set.shard(rank).First, values)
			}
			values = nil
		}
	})
	return cmp.Or(err, errRead)
}

// Controls passes on the last replay's control at a step, by particle.
func (set *Set) Controls(step int, visit func(first int, values []float64) error) error {
	return set.stream(wire.Chunk_CONTROL, step, set.plan.Layout.Dim, visit)
}

// States does the same for its positions and velocities.
func (set *Set) States(step int, visit func(first int, values []float64) error) error {
	return set.stream(wire.Chunk_STATE, step, set.plan.Shape.Width(), visit)
}

// Differentiate implements results.Source.
func (set *Set) Differentiate() error {
	_, err := set.askAll(&wire.Command{Body: &wire.Command_Differentiate{Differentiate: &wire.Empty{}}})
	if err != nil {
		return err
	}
	if fault := set.FirstFault(); fault != nil {
		return fmt.Errorf("%s: the gradient %w: %w", set.plan.Problem.Source, method.ErrDiverged, fault)
	}
	return nil
}

// Gradients implements results.Source.
func (set *Set) Gradients(step int, visit func(first int, values []float64) error) error {
	return set.stream(wire.Chunk_GRADIENT, step, set.plan.Layout.Dim, visit)
}

// despiteStop lets a transfer finish.
func (set *Set) despiteStop(transfer func() error) error {
	defer func(was bool) { set.isRescuing = was }(set.isRescuing)
	set.isRescuing = true
	return transfer()
}

// Rescue returns the settled control by step, particle and axis, even after a stop.
func (set *Set) Rescue(space Space) ([]float64, error) {
	set.isRescuing = true
	if err := space.Deliver(); err != nil {
		return nil, err
	}
	return set.fetchControl(wire.Chunk_ITERATE)
}

// RescueEarlier does so for the control that Deal kept. The plan must be back on its grid.
func (set *Set) RescueEarlier() ([]float64, error) {
	set.isRescuing = true
	return set.fetchControl(wire.Chunk_EARLIER)
}

// Forget frees the control that Deal kept.
func (set *Set) Forget() error {
	_, err := set.askAll(&wire.Command{Body: &wire.Command_Forget{Forget: &wire.Empty{}}})
	return err
}

func (set *Set) fetchControl(array wire.Chunk_Array) ([]float64, error) {
	layout := set.plan.Layout
	rows := make([]float64, layout.Shape().Size())
	control := make([]float64, layout.Shape().Size())
	err := gather(set, array, rows, (*wire.Chunk).GetValues)
	for k, u := range rows {
		row, particle := k/layout.Particles, k%layout.Particles
		control[(row/layout.Dim*layout.Particles+particle)*layout.Dim+row%layout.Dim] = u
	}
	return control, err
}

func (set *Set) stream(array wire.Chunk_Array, step, width int, visit func(first int, values []float64) error) error {
	return set.eachChunk(width, func(rank, first, count int) error {
		chunk := &wire.Chunk{Array: array, Step: int64(step), First: int64(first), Count: int64(count)}
		values, err := get(set, rank, chunk, count*width, (*wire.Chunk).GetValues)
		if err != nil {
			return err
		}
		return visit(set.shard(rank).First+first, values)
	})
}

// eachRun maps count elements of a shard's control-size array, from first, on
// the runs of the whole flock's array that they stand for.
func eachRun[T element](set *Set, whole []T, rank, first, count int, visit func(run []T)) {
	shard := set.shard(rank)
	for end := first + count; first < end; {
		row, column := first/shard.Count, first%shard.Count
		n := min(shard.Count-column, end-first)
		visit(whole[row*set.plan.Layout.Particles+shard.First+column:][:n])
		first += n
	}
}

// scatter sends each worker its part of a control-size array.
func (set *Set) scatter(array wire.Chunk_Array, whole []float64) error {
	return set.team.Each(func(rank int) error {
		return inChunks(set.plan.Goal.Rows()*set.shard(rank).Count, 1, func(first, count int) error {
			values := make([]float64, 0, count)
			eachRun(set, whole, rank, first, count, func(run []float64) { values = append(values, run...) })
			return set.put(rank, array, first, values)
		})
	})
}

// gather is the inverse of scatter, for an array of any number of rows.
func gather[T element](set *Set, array wire.Chunk_Array, whole []T, content func(*wire.Chunk) []T) error {
	return set.team.Each(func(rank int) error {
		return inChunks(len(whole)/set.plan.Layout.Particles*set.shard(rank).Count, 1, func(first, count int) error {
			values, err := get(set, rank, &wire.Chunk{Array: array, First: int64(first), Count: int64(count)}, count, content)
			if err == nil {
				eachRun(set, whole, rank, first, count, func(run []T) { values = values[copy(run, values):] })
			}
			return err
		})
	})
}
