package collective_test

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func TestCollectivesForAnySizeInLogRounds(t *testing.T) {
	for size := 1; size <= 70; size++ {
		share := func(rank int) []uint64 { return slices.Repeat([]uint64{uint64(rank)}, rank%3) }
		var want []uint64
		for rank := range size {
			want = append(want, share(rank)...)
		}
		flocktest.OnRanks(t, size, func(g *collective.Group) error {
			gathered, err := g.AllGather(share(g.Rank))
			ints, floats, sums := []int64{-2}, []float64{float64(g.Rank)}, make([]exact.Sum, 1)
			sums[0].Add(0.5)
			err = errors.Join(err, g.SumInts(ints), g.Max(floats), g.SumExact(sums))
			if !slices.Equal(gathered, want) || ints[0] != int64(-2*size) || floats[0] != float64(size-1) || sums[0].Value() != float64(size)/2 {
				return fmt.Errorf("rank %d of %d got %v, %v, %v and %v", g.Rank, size, gathered, ints, floats, sums[0].Value())
			}
			if g.Traffic.Messages > 4*int64(bits.Len(uint(size))) {
				return fmt.Errorf("rank %d of %d sent %d messages", g.Rank, size, g.Traffic.Messages)
			}
			return err
		})
	}
}

func TestOrJoinsTheBitsOfAllRanks(t *testing.T) {
	flocktest.OnRanks(t, 5, func(g *collective.Group) error {
		words := []uint64{1 << g.Rank, 6}
		err := g.Or(words)
		if !slices.Equal(words, []uint64{31, 6}) {
			return fmt.Errorf("rank %d got %v", g.Rank, words)
		}
		return err
	})
}

func TestAMessageOfTheWrongSizeIsRefused(t *testing.T) {
	flocktest.OnRanks(t, 2, func(g *collective.Group) error {
		if err := g.SumInts(make([]int64, 1+g.Rank)); !errors.Is(err, collective.ErrSize) {
			t.Errorf("got %v", err)
		}
		return nil
	})
}
