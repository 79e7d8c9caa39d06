package newton

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

const maxDepth = 20

// depthOf is the most earlier iterations that one is mixed with. In a small flock single
// encounters make the cost rough, and it takes more of them to learn that.
func depthOf(size method.Size) int {
	if size.Particles <= 2048 {
		return maxDepth
	}
	return 5
}

// historySlots is how many rows of single precision each block may remember: all that
// it can use while the whole takes under 128 MiB, and no fewer than three fifths of a
// control's. It depends on the problem alone, so the depth, and with it the bits, do too.
func historySlots(size method.Size) int {
	const roomy = 128 << 20
	return min(stepArray(depthOf(size)+1)*size.Rows(), max(size.Rows()*3/5, roomy/4/max(size.Particles, kernel.Block)))
}

// The remembered arrays are a step and a move at each age. Age 0 is being made.

func stepArray(age int) int { return 2 * age }

func moveArray(age int) int { return 2*age + 1 }

// storedArrays lists what a checkpoint holds at a depth.
func storedArrays(depth int) []int {
	stored := []int{method.ControlArray}
	for array := stepArray(1); array <= moveArray(depth); array++ {
		stored = append(stored, ownNumbers+array)
	}
	return stored
}

// history holds the rows of those arrays that are not zero.
type history struct {
	shard                *method.Shard
	arrays, slots, width int
	values               []float32 // block × slot × lane
	blocks               []ledger

	depth  int  // that the step of age 0 is mixed to
	turn   int  // counts the iterations, which turn the arrays' places round
	staged bool // there is a step of age 0
	unit   float64
}

// ledger says which of a block's slots holds what.
type ledger struct {
	slotOf []int32 // place × row; from 1, and 0 for none
	counts []int
	free   []int32
}

func newHistory(s *method.Shard) history {
	h := history{shard: s, arrays: stepArray(depthOf(s.Goal.Size) + 1), slots: historySlots(s.Goal.Size), width: min(kernel.Block, s.Range.Count), blocks: make([]ledger, s.Blocks())}
	h.values = arena.Make[float32](s.Memory, s.Blocks()*h.slots*h.width)
	return h
}

func (h *history) ledger(block int) *ledger {
	l := &h.blocks[block]
	if l.slotOf == nil {
		l.slotOf, l.counts, l.free = make([]int32, h.arrays*h.shard.Goal.Rows()), make([]int, h.arrays), make([]int32, h.slots)
		for i := range l.free {
			l.free[i] = int32(h.slots - i)
		}
	}
	return l
}

// place is where an array lies in a ledger.
func (h *history) place(array int) int { return (array + h.arrays - 2*h.turn%h.arrays) % h.arrays }

func (h *history) slotsIn(block, array int) []int32 {
	rows := h.shard.Goal.Rows()
	return h.ledger(block).slotOf[h.place(array)*rows:][:rows]
}

func (h *history) slot(block int, slot int32) []float32 {
	return h.values[(block*h.slots+int(slot)-1)*h.width:][:h.shard.Lanes(block)]
}

// row returns nil for zeros.
func (h *history) row(block, array, row int) []float32 {
	if slot := h.slotsIn(block, array)[row]; slot != 0 {
		return h.slot(block, slot)
	}
	return nil
}

// store keeps what write gives, and returns it, unless that is zero or there is no room.
func (h *history) store(block, array, row int, write func([]float32)) []float32 {
	l := h.ledger(block)
	if len(l.free) == 0 {
		return nil
	}
	slot := l.free[len(l.free)-1]
	values := h.slot(block, slot)
	if write(values); !slices.ContainsFunc(values, func(value float32) bool { return value != 0 }) {
		return nil
	}
	l.free, h.slotsIn(block, array)[row] = l.free[:len(l.free)-1], slot
	l.counts[h.place(array)]++
	return values
}

// slotsOf counts those that a block's last iterations take.
func (h *history) slotsOf(block, depth int) (slots int) {
	for array := stepArray(1); array <= moveArray(depth); array++ {
		slots += h.ledger(block).counts[h.place(array)]
	}
	return slots
}

// trim frees age 0, and the ages beyond the depth.
func (h *history) trim(block int) {
	l := h.ledger(block)
	for array := range h.arrays {
		if age := array / 2; age >= 1 && age <= h.depth || l.counts[h.place(array)] == 0 {
			continue
		}
		for row, slot := range h.slotsIn(block, array) {
			if slot != 0 {
				l.free, h.slotsIn(block, array)[row] = append(l.free, slot), 0
			}
		}
		l.counts[h.place(array)] = 0
	}
}

// accept makes everything one iteration older, if a step was staged.
func (h *history) accept() {
	if h.staged {
		h.turn, h.staged = h.turn+1, false
	}
}

// Row implements method.Stored.
func (p *passes) Row(array, row, block int, scratch []float64) []float64 {
	if array < ownNumbers || array >= ownNumbers+p.history.arrays {
		return p.fallback.Row(array, row, block, scratch)
	}
	stored := p.history.row(block, array-ownNumbers, row)
	for i, value := range stored {
		scratch[i] = float64(value)
	}
	return scratch[:len(stored)]
}

// SetRow implements method.Stored.
func (p *passes) SetRow(array, row, block int, values []float64) error {
	h := &p.history
	if array == method.ControlArray && row == 0 {
		h.blocks[block] = ledger{} // of a checkpoint that proved to be damaged
	}
	if array < ownNumbers || array >= ownNumbers+p.history.arrays {
		return p.fallback.SetRow(array, row, block, values)
	}
	if len(h.ledger(block).free) == 0 && !kernel.IsZero(values) {
		return method.ErrArray
	}
	h.store(block, array-ownNumbers, row, func(out []float32) { subtractOn(p.shard.Set, out, values, kernel.Zeros(len(values)), 1) })
	return nil
}
