package collective

import (
	"errors"
	"math"
	"slices"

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

// Share has each rank compute its Portion of some items, and gives all the width words of each.
// fill is not called for a lone rank, which has nothing to gather.
func (g *Group) Share(items, width int, compute func(from, to int), fill func(item int, words []uint64), take func(item int, words []uint64)) error {
	from, to := Portion(items, g.Size, g.Rank)
	compute(from, to)
	g.Traffic.note(Shape{items, width})
	if g.Size == 1 {
		return nil
	}
	g.words = slices.Grow(g.words[:0], (to-from)*width)[:(to-from)*width]
	for item := from; item < to; item++ {
		fill(item, g.words[(item-from)*width:][:width])
	}
	all, err := g.AllGather(g.words)
	if err == nil && len(all) != items*width {
		err = ErrSize
	}
	for item := 0; item < items && err == nil; item++ {
		if item < from || item >= to {
			take(item, all[item*width:][:width])
		}
	}
	return err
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
	g.Traffic.note(Shape{Width: len(values)})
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

// Or sets each bit that any rank has set.
func (g *Group) Or(words []uint64) error {
	g.Traffic.note(Shape{Width: len(words)})
	if g.Size == 1 {
		return nil
	}
	g.words = append(g.words[:0], words...)
	result, err := g.elementwise(func(into, from []uint64) {
		for i, word := range from {
			into[i] |= word
		}
	})
	copy(words, result)
	return err
}

// Max replaces each value by its maximum over the ranks; NaN beats any number.
func (g *Group) Max(values []float64) error {
	g.Traffic.note(Shape{Width: len(values)})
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

// sumWords is the room for a sum, which holds all but those of wildly different terms. So the
// size of a message can be foretold.
const sumWords = 8

// SumExact replaces each sum by its total over the ranks.
func (g *Group) SumExact(sums []exact.Sum) error {
	width := 1 + sumWords*len(sums)
	g.Traffic.note(Shape{Width: width})
	if g.Size == 1 {
		return nil
	}
	encode := func() []uint64 {
		words := exact.Encode(sums)
		return slices.Concat([]uint64{uint64(len(words))}, words, make([]uint64, max(0, width-1-len(words))))
	}
	merge := func(words []uint64) error {
		if len(words) == 0 || words[0] >= uint64(len(words)) {
			return ErrSize
		}
		return exact.MergeEncoded(sums, words[1:1+words[0]])
	}
	result, err := g.allReduce(encode(), func(lower, higher []uint64) ([]uint64, error) {
		clear(sums)
		err := errors.Join(merge(lower), merge(higher))
		return encode(), err
	})
	if err != nil {
		return err
	}
	clear(sums)
	return merge(result)
}
