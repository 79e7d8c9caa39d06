package collective

import (
	"errors"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/exact"
)

// ErrSize reports a message that does not have the size the operation implies.
var ErrSize = errors.New("a peer sent a message of the wrong size")

// AllGather returns every rank's words, joined in the order of the ranks.
func (g *Group) AllGather(words []uint64) ([]uint64, error) {
	return g.allReduce(words, func(lower, higher []uint64) ([]uint64, error) {
		return append(lower, higher...), nil
	})
}

// elementwise combines g.words across the ranks, position by position.
func (g *Group) elementwise(combine func(into, from []uint64)) ([]uint64, error) {
	n := len(g.words)
	result, err := g.allReduce(g.words, func(lower, higher []uint64) ([]uint64, error) {
		if len(lower) != n || len(higher) != n {
			return nil, ErrSize
		}
		combine(lower, higher)
		return lower, nil
	})
	if err == nil && len(result) != n {
		err = ErrSize
	}
	return result, err
}

// SumInts replaces each value by its sum over the ranks.
func (g *Group) SumInts(values []int64) error {
	if g.Size == 1 {
		return nil
	}
	g.words = g.words[:0]
	for _, value := range values {
		g.words = append(g.words, uint64(value))
	}
	result, err := g.elementwise(func(into, from []uint64) {
		for i, word := range from {
			into[i] += word
		}
	})
	if err != nil {
		return err
	}
	for i, word := range result {
		values[i] = int64(word)
	}
	return nil
}

// Max replaces each value by its maximum over the ranks; NaN beats any number.
func (g *Group) Max(values []float64) error {
	if g.Size == 1 {
		return nil
	}
	g.words = g.words[:0]
	for _, value := range values {
		g.words = append(g.words, math.Float64bits(value))
	}
	result, err := g.elementwise(func(into, from []uint64) {
		for i, word := range from {
			into[i] = math.Float64bits(max(math.Float64frombits(into[i]), math.Float64frombits(word)))
		}
	})
	if err != nil {
		return err
	}
	for i, word := range result {
		values[i] = math.Float64frombits(word)
	}
	return nil
}

// SumExact replaces each sum by its total over the ranks.
func (g *Group) SumExact(sums []exact.Sum) error {
	if g.Size == 1 {
		return nil
	}
	result, err := g.allReduce(exact.Encode(sums), func(lower, higher []uint64) ([]uint64, error) {
		clear(sums)
		err := errors.Join(exact.MergeEncoded(sums, lower), exact.MergeEncoded(sums, higher))
		return exact.Encode(sums), err
	})
	if err != nil {
		return err
	}
	clear(sums)
	return exact.MergeEncoded(sums, result)
}
