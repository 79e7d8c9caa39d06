package anderson

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// The remembered arrays are a step and a move at each age. Age 0 is being made.

func stepArray(age int) int { return 2 * age }

func moveArray(age int) int { return 2*age + 1 }

// History holds the rows of those arrays that are not zero. An iteration goes
//
//	Need, for each block;
//	Stage, and then for each block Trim and SetStep;
//	Mixture and SetMove, for any rows;
//	Accept, unless the trial is rejected.
type History struct {
	shard                *method.Shard
	arrays, slots, width int
	values               []float32 // slot × block × lane, so that the slots which no block needs take no memory
	blocks               []ledger

	depth  int  // that the step of age 0 is mixed to
	turn   int  // by how many places the iterations have turned the arrays round
	staged bool // there is a step of age 0
	unit   float64
}

// ledger says which of a block's slots holds what.
type ledger struct {
	slotOf []int32 // place × row; from 1, and 0 for none
	counts []int
	free   []int32
}

// NewHistory returns an empty one. Check s.Memory.Err before use.
func NewHistory(s *method.Shard, room Room) *History {
	h := &History{shard: s, arrays: stepArray(room.Depth + 1), slots: room.Slots, width: min(kernel.Block, s.Range.Count), blocks: make([]ledger, s.Blocks())}
	h.values = arena.Make[float32](s.Memory, s.Blocks()*h.slots*h.width)
	return h
}

// Claim takes all its memory now.
func (h *History) Claim() { arena.Claim(h.values, h.shard.Pool) }

// Release forgets everything, and gives the memory back.
func (h *History) Release() {
	clear(h.blocks)
	arena.Release(h.shard.Memory, h.values)
}

func (h *History) ledger(block int) *ledger {
	l := &h.blocks[block]
	if l.slotOf == nil {
		l.slotOf = make([]int32, h.arrays*h.shard.Goal.Rows())
		l.counts = make([]int, h.arrays)
		l.free = make([]int32, h.slots)
		for i := range l.free {
			l.free[i] = int32(h.slots - i)
		}
	}
	return l
}

// place is where an array lies in a ledger.
func (h *History) place(array int) int {
	if array < h.turn {
		return array - h.turn + h.arrays
	}
	return array - h.turn
}

func (h *History) slotsIn(block, array int) []int32 {
	rows := h.shard.Goal.Rows()
	return h.ledger(block).slotOf[h.place(array)*rows:][:rows]
}

func (h *History) slot(block int, slot int32) []float32 {
	return h.values[((int(slot)-1)*len(h.blocks)+block)*h.width:][:h.shard.Lanes(block)]
}

// row returns nil for zeros.
func (h *History) row(block, array, row int) []float32 {
	if slot := h.slotsIn(block, array)[row]; slot != 0 {
		return h.slot(block, slot)
	}
	return nil
}

// store keeps what write gives, and returns it, unless that is zero or there is no room.
func (h *History) store(block, array, row int, write func([]float32)) []float32 {
	l := h.ledger(block)
	if len(l.free) == 0 {
		return nil
	}
	slot := l.free[len(l.free)-1]
	values := h.slot(block, slot)
	if len(l.free) > 1 {
		kernel.PrefetchSingles(h.slot(block, l.free[len(l.free)-2])) // for the next row
	}
	write(values)
	if !slices.ContainsFunc(values, func(value float32) bool { return value != 0 }) {
		return nil
	}
	l.free, h.slotsIn(block, array)[row] = l.free[:len(l.free)-1], slot
	l.counts[h.place(array)]++
	return values
}

// Need raises needed, at each depth, to the slots that a block takes if so many of its rows move.
func (h *History) Need(needed []float64, block, moved int) {
	slots := 2 * moved
	for depth := range h.arrays / 2 {
		if depth > 0 {
			counts := h.ledger(block).counts
			slots += counts[h.place(stepArray(depth))] + counts[h.place(moveArray(depth))]
		}
		needed[depth] = max(needed[depth], float64(slots))
	}
}

// Stage begins age 0, beside depth older ones; at −1 it keeps none at all.
func (h *History) Stage(depth int, unit float64) error {
	if depth < -1 || stepArray(depth) >= h.arrays {
		return method.ErrMessage
	}
	h.depth = max(depth, 0)
	h.staged = depth >= 0
	h.unit = unit
	return nil
}

// IsStaged reports whether there is an age 0.
func (h *History) IsStaged() bool { return h.staged }

// Trim frees age 0, and the ages beyond the depth.
func (h *History) Trim(block int) {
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

// Accept makes everything one iteration older, if a step was staged.
func (h *History) Accept() {
	if h.staged {
		h.turn = (h.turn + stepArray(1)) % h.arrays
		h.staged = false
	}
}

// Sums is a block's products of the step with those of each age.
type Sums [MaxDepth + 1]simd.Partial

// AddTo adds them to a tally, from a place on.
func (s *Sums) AddTo(tally method.Tally, place int) {
	for age := range s {
		tally.Sums[place+age].Add(s[age].Sum())
	}
}

// SetStep stores w − u as a row of the step, and adds to its products.
func (h *History) SetStep(block, row int, w, u []float64, products *Sums) {
	step := h.storeDifference(block, stepArray(0), row, w, u, 1/h.unit)
	weight := h.shard.Weight(row/h.shard.Goal.Dim, block)
	for age := 0; age <= h.depth && step != nil; age++ {
		if age > 0 && row+1 < h.shard.Goal.Rows() {
			kernel.PrefetchSingles(h.row(block, stepArray(age), row+1))
		}
		if older := h.row(block, stepArray(age), row); older != nil {
			addProductsOn(h.shard.Set, step, older, &products[age], weight)
		}
	}
}

// SetMove stores w − u as a row of the move.
func (h *History) SetMove(block, row int, w, u []float64) {
	h.storeDifference(block, moveArray(0), row, w, u, 1/h.unit)
}

func (h *History) storeDifference(block, array, row int, w, u []float64, factor float64) []float32 {
	return h.store(block, array, row, func(out []float32) { subtractOn(h.shard.Set, out, w, u, factor) })
}

// Fits reports whether coefficients are those of Products.Mixture at the staged depth.
func (h *History) Fits(coefficients []float64) bool { return len(coefficients) == stepArray(h.depth+1) }

// AddMixture adds to values a row of what they ask for.
func (h *History) AddMixture(values []float64, block, row int, coefficients []float64) {
	for array, coefficient := range coefficients {
		if row+1 < h.shard.Goal.Rows() {
			kernel.PrefetchSingles(h.row(block, array, row+1))
		}
		if stored := h.row(block, array, row); stored != nil {
			addMultipleOn(h.shard.Set, values, stored, coefficient)
		}
	}
}

//drover:vectorise
func subtract(out []float32, w, u []float64, factor float64) {
	for i := range out {
		out[i] = float32(factor * (w[i] - u[i]))
	}
}

//drover:vectorise
func addProducts(a, b []float32, total *simd.Partial, weight float64) {
	for i := range a {
		total[i&7] += float64(weight * float64(a[i]) * float64(b[i]))
	}
}

//drover:vectorise
func addMultiple(total []float64, stored []float32, coefficient float64) {
	for i := range total {
		total[i] += float64(coefficient * float64(stored[i]))
	}
}
