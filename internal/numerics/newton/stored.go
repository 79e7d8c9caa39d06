package newton

import "github.com/drover-hpc/drover/internal/numerics/method"

// Row implements method.Stored.
func (p *passes) Row(array method.Array, row, block int, scratch []float64) []float64 {
	if p.history.Has(array) {
		return p.history.Row(array, row, block, scratch)
	}
	return p.shard.Part(p.shard.Control, row, block)
}

// SetRow implements method.Stored.
func (p *passes) SetRow(array method.Array, row, block int, values []float64) error {
	return p.history.SetRow(array, row, block, values)
}

// Release implements method.Releaser.
func (p *passes) Release() { p.history.Release() }
