package coordinator

import (
	"errors"

	"github.com/drover-hpc/drover/internal/cluster/link"
	wire "github.com/drover-hpc/drover/proto"
)

func (r *run) put(rank int, array wire.Chunk_Array, first int, values []float64) error {
	_, err := r.team.Ask(rank, &wire.Command{Body: &wire.Command_Put{Put: &wire.Chunk{Array: array, First: int64(first), Values: values}}})
	return err
}

// get asks for count items of width values each.
func (r *run) get(rank int, array wire.Chunk_Array, step, first, count, width int) ([]float64, error) {
	reply, err := r.team.Ask(rank, &wire.Command{Body: &wire.Command_Get{Get: &wire.Chunk{
		Array: array, Step: int64(step), First: int64(first), Count: int64(count),
	}}})
	values := reply.GetChunk().GetValues()
	if err == nil && len(values) != count*width {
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
func (r *run) eachChunk(width int, visit func(rank, first, count int) error) error {
	for rank := range r.team.Members {
		if err := inChunks(r.shard(rank).Count, width, func(first, count int) error { return visit(rank, first, count) }); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) sendInitial() error {
	width := 2 * r.Dim
	return r.eachChunk(width, func(rank, first, count int) error {
		values, start := make([]float64, count*width), r.shard(rank).First+first
		for i := range count {
			r.flock.State(start+i, values[i*width:][:width])
		}
		return r.put(rank, wire.Chunk_INITIAL, first, values)
	})
}

// stream passes on the last replay's states or controls at a step, by particle.
func (r *run) stream(array wire.Chunk_Array, step int, visit func(first int, values []float64) error) error {
	width := r.Dim
	if array == wire.Chunk_STATE {
		width *= 2
	}
	return r.eachChunk(width, func(rank, first, count int) error {
		values, err := r.get(rank, array, step, first, count, width)
		if err != nil {
			return err
		}
		return visit(r.shard(rank).First+first, values)
	})
}

// eachRun maps count elements of a shard's control-size array, from first, on
// the runs of the whole flock's array that they stand for.
func (r *run) eachRun(whole []float64, rank, first, count int, visit func(run []float64)) {
	shard := r.shard(rank)
	for end := first + count; first < end; {
		row, column := first/shard.Count, first%shard.Count
		n := min(shard.Count-column, end-first)
		visit(whole[row*r.Particles+shard.First+column:][:n])
		first += n
	}
}

// scatter sends each worker its part of a control-size array.
func (r *run) scatter(array wire.Chunk_Array, whole []float64) error {
	return r.team.Each(func(rank int) error {
		return inChunks(r.rows()*r.shard(rank).Count, 1, func(first, count int) error {
			values := make([]float64, 0, count)
			r.eachRun(whole, rank, first, count, func(run []float64) { values = append(values, run...) })
			return r.put(rank, array, first, values)
		})
	})
}

// gatherWork is the inverse of scatter, for the workers' sweep array.
func (r *run) gatherWork(whole []float64) error {
	return r.team.Each(func(rank int) error {
		return inChunks(r.rows()*r.shard(rank).Count, 1, func(first, count int) error {
			values, err := r.get(rank, wire.Chunk_WORK, 0, first, count, 1)
			if err == nil {
				r.eachRun(whole, rank, first, count, func(run []float64) { values = values[copy(run, values):] })
			}
			return err
		})
	})
}
