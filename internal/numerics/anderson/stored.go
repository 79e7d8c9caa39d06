package anderson

import (
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// firstStored is the number that checkpoints give the history's array 0.
const firstStored = 100

// Arrays lists those of the history that a checkpoint holds.
func (p *Products) Arrays(room Room) (stored []int) {
	for array := stepArray(1); array <= moveArray(min(len(p.Gram), room.Depth)); array++ {
		stored = append(stored, firstStored+array)
	}
	return stored
}

// Has reports whether a stored array is the history's.
func (h *History) Has(array method.Array) bool {
	return array.Number >= firstStored && array.Number < firstStored+h.arrays
}

// Row implements method.Stored, for an array that it Has.
func (h *History) Row(array method.Array, row, block int, scratch []float64) []float64 {
	stored := h.row(block, array.Number-firstStored, row)
	for i, value := range stored {
		scratch[i] = float64(value)
	}
	return scratch[:len(stored)]
}

// SetRow implements method.Stored. It also restores the control, with which a block's records begin.
func (h *History) SetRow(array method.Array, row, block int, values []float64) error {
	if array.Number == method.ControlArray {
		if row == 0 {
			h.blocks[block] = ledger{} // of a checkpoint that proved to be damaged
		}
		copy(h.shard.Part(h.shard.Control, row, block), values)
		return nil
	}
	if !h.Has(array) || len(h.ledger(block).free) == 0 && !kernel.IsZero(values) {
		return method.ErrArray
	}
	h.storeDifference(block, array.Number-firstStored, row, values, kernel.Zeros(len(values)), 1)
	return nil
}
