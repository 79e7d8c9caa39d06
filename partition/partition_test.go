package partition

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestShardsTileTheFlockAndAgreeWithOwner(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		particles, workers := rapid.IntRange(1, 100_000).Draw(t, "particles"), rapid.IntRange(1, 600).Draw(t, "workers")
		next := 0
		for rank := range workers {
			shard := Shard(particles, workers, rank)
			if shard.First != next || shard.Count < 0 || shard.Count > particles/workers+512 {
				t.Fatalf("rank %d has %+v after %d", rank, shard, next)
			}
			if shard.Count > 0 && (Owner(particles, workers, shard.First) != rank || Owner(particles, workers, shard.End()-1) != rank) {
				t.Fatalf("rank %d does not own %+v", rank, shard)
			}
			next = shard.End()
		}
		if next != particles {
			t.Fatalf("the shards end at %d", next)
		}
	})
}

func TestBatchesAreDistinctAndUniform(t *testing.T) {
	var picks [10]int
	for step := range 10_000 {
		batch := Batch(3, step, 10, 4)
		if !slices.IsSorted(batch) || len(slices.Compact(batch)) != 4 {
			t.Fatal(batch)
		}
		for _, particle := range batch {
			picks[particle]++
		}
	}
	if slices.Min(picks[:]) < 3800 || slices.Max(picks[:]) > 4200 {
		t.Errorf("picks %v, want about 4000 each", picks)
	}
	if batch := Batch(1, 0, 3, 9); !slices.Equal(batch, []int{0, 1, 2}) {
		t.Errorf("an oversized batch is %v", batch)
	}
}
