// Package partition says who owns which particle, and who is in which batch.
// Its functions are pure.
package partition

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/block"
	"github.com/drover-hpc/drover/internal/base/stream"
)

// Range is Count consecutive particles, from index First.
type Range struct{ First, Count int }

// End is one past the last particle.
func (r Range) End() int { return r.First + r.Count }

// Shard returns the particles of one worker. Shards are whole blocks of
// particles, so they are empty for some workers if workers outnumber blocks.
func Shard(particles, workers, rank int) Range {
	blocks := block.Count(particles)
	start := func(rank int) int { return min(particles, (rank*blocks+workers-1)/workers*block.Size) }
	return Range{First: start(rank), Count: start(rank+1) - start(rank)}
}

// Owner returns the rank whose shard holds a particle.
func Owner(particles, workers, particle int) int {
	blocks := block.Count(particles)
	return particle / block.Size * workers / blocks
}

// Batch returns the partners of a time step in ascending order: size distinct
// particles, or all of them if there are no more than that.
func Batch(seed int64, step, particles, size int) []int {
	size = min(size, particles)
	random := stream.New()
	random.Start(seed, stream.Batch, step)
	// Floyd's sampling takes time and space in the size of the batch alone.
	batch, chosen := make([]int, 0, size), make(map[int]bool, size)
	for last := particles - size; last < particles; last++ {
		pick := random.IntN(last + 1)
		if chosen[pick] {
			pick = last
		}
		chosen[pick] = true
		batch = append(batch, pick)
	}
	slices.Sort(batch)
	return batch
}
