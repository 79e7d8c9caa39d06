package quasi

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// The stored arrays. Each pair has two, s and y, oldest first, beyond the number that a portfolio keeps for itself.
const (
	gradientArray  = 1
	firstPairArray = 100
)

// stored returns the vector of an array.
func (p *passes) stored(number int) []float64 {
	if number == gradientArray {
		return p.g
	}
	remembered := p.pairs[(number-firstPairArray)/2]
	if (number-firstPairArray)%2 == 0 {
		return remembered.s
	}
	return remembered.y
}

// ownIn returns the places in own of a block's particles.
func (p *passes) ownIn(block int) (from, to int) {
	from, _ = slices.BinarySearch(p.own, block*kernel.Block)
	to, _ = slices.BinarySearch(p.own, (block+1)*kernel.Block)
	return from, to
}

// Row implements method.Stored.
func (p *passes) Row(array method.Array, row, block int, scratch []float64) []float64 {
	if array.Number == method.ControlArray {
		return p.shard.Part(p.shard.Control, row, block)
	}
	values := scratch[:p.shard.Lanes(block)]
	clear(values)
	from, to := p.ownIn(block)
	for k := from; k < to; k++ {
		values[p.own[k]%kernel.Block] = p.stored(array.Number)[p.place(row, p.first+k)]
	}
	return values
}

// SetRow implements method.Stored.
func (p *passes) SetRow(array method.Array, row, block int, values []float64) error {
	number, rows := array.Number, p.shard.Goal.Rows()
	if number == method.ControlArray {
		copy(p.shard.Part(p.shard.Control, row, block), values)
		return nil
	}
	if number != gradientArray && (number < firstPairArray || number >= firstPairArray+2*mostPairs) {
		return method.ErrArray
	}
	if p.loaded == nil {
		p.loaded = map[int][]float64{}
	}
	if p.loaded[number] == nil {
		p.loaded[number] = make([]float64, len(p.own)*rows)
	}
	from, to := p.ownIn(block)
	for k := from; k < to; k++ {
		p.loaded[number][k*rows+row] = values[p.own[k]%kernel.Block]
	}
	return nil
}

func (p *passes) joinLoaded(number int) ([]float64, error) {
	part := p.loaded[number]
	delete(p.loaded, number)
	if len(part) != len(p.own)*p.shard.Goal.Rows() {
		return nil, method.ErrArray
	}
	return p.join(part)
}

func (p *passes) restore(pairs int) (err error) {
	if err := p.reset(); err != nil {
		return err
	}
	p.g, err = p.joinLoaded(gradientArray)
	if err != nil {
		return err
	}
	for k := range pairs {
		s, err := p.joinLoaded(firstPairArray + 2*k)
		if err != nil {
			return err
		}
		y, err := p.joinLoaded(firstPairArray + 2*k + 1)
		if err != nil {
			return err
		}
		if p.pushed > 0 {
			p.remember(s, y)
		}
	}
	p.loaded = nil
	return nil
}
