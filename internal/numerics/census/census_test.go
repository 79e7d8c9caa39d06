package census_test

import (
	"slices"
	"testing"

	"github.com/drover-hpc/drover/internal/base/block"
	"github.com/drover-hpc/drover/internal/numerics/census"
)

func TestShardsAreWholeBlocksAndCoverEachSpeciesOnce(t *testing.T) {
	roll := census.Roll{Sizes: []int{2, 1000, 700, 256, 3}, IsPushed: []bool{true, false, true, true, false}}
	if got := roll.Slots(); got != 256+768+256 {
		t.Errorf("there are %d slots", got)
	}
	for workers := 1; workers < 9; workers++ {
		for species, size := range roll.Sizes {
			next := 0
			for rank := range workers {
				shard := roll.Shard(species, workers, rank)
				if shard.Count > 0 && (shard.First != next || shard.First%block.Size != 0) {
					t.Fatalf("rank %d of %d has %v of species %d", rank, workers, shard, species)
				}
				for member := shard.First; member < shard.End(); member++ {
					if owner := roll.Owner(species, workers, member); owner != rank {
						t.Fatalf("member %d of species %d is with rank %d, and its owner is %d", member, species, rank, owner)
					}
				}
				next += shard.Count
			}
			if next != size {
				t.Errorf("%d workers keep %d of the %d of species %d", workers, next, size, species)
			}
		}
	}
}

func TestMembersCountInTheFlocksOrder(t *testing.T) {
	labels := census.Labels{1, 0, 1, 1, 0}
	if got := labels.Members(); !slices.Equal(got, []int32{0, 0, 1, 2, 1}) {
		t.Errorf("the members are %v", got)
	}
	if got := labels.Particles(0); !slices.Equal(got, []int{1, 4}) {
		t.Errorf("the first species has %v", got)
	}
}
