package kernel

import "unsafe"

// Law is how two particles act on each other, by their distance r.
//
// It never changes once it is made, so all threads share it, and call it in any order. What
// changes is in its Pairs, of which each thread has its own.
type Law interface {
	Traits() LawTraits
	// Weight is P at r² = square.
	Weight(square float64) float64
	// Own is what Pairs take for the weight of a particle on itself.
	Own() float64
	// Sharpness is about the inverse of the length over which P changes; +Inf if P is not smooth.
	Sharpness() float64
	// Slope is the factor that the position rows of Pairs.Adjoint leave out.
	Slope() float64
	// NewPairs returns the sums for one thread, on an available instruction set.
	NewPairs(set Set, dim int) Pairs
}

// LawTraits is what a Law says of itself.
type LawTraits struct {
	// WithinUnit promises that P lies from 0 to 1 at every distance.
	WithinUnit bool
	// Unit is the length that it measures distances in.
	Unit float64
	// PairTime is about how long a pair takes, in units of the time at κ = 1.
	PairTime float64
	// Breaks are the distances at which P has a jump or a kink, in order.
	Breaks []float64
	// HasSingles says that AVX2 and AVX-512 can sum it in single precision.
	HasSingles bool
}

// slowPair is the PairTime of every other law.
const slowPair = 4

// Pairs sums a Law between a block's first n particles and their partners. A
// particle's sums depend on its own values and the partners alone, never on the
// rest of its block.
type Pairs interface {
	// Forward sets the dim rows of out to Σ_j P (v_j − v_i). The rows of own are x, then v.
	Forward(out, own []float64, n int, partners *Partners)
	// Adjoint sets dim rows to Σ_j P (q_j − q_i), and the next dim, but for Slope, to
	// −Σ_j P′/r ⟨q_j − q_i, v_j − v_i⟩ (x_i − x_j). The rows of own are x, v and q.
	Adjoint(out, own []float64, n int, partners *Partners)
	// Meet is Forward or Adjoint, by the partner's width, for one partner without Weighing. It is quicker than those.
	Meet(e *Encounter, own []float64, n int, partner *Partners)
	// Ahead returns an empty list for the next sum.
	Ahead() *Ahead
}

// Ahead lists rows that are wanted soon. A sum brings them from memory bit by bit as it
// goes, which costs it nothing. The assembly knows this layout.
type Ahead struct {
	count int
	rows  [48]*byte
}

// Add lists a row that is not empty, unless the list is full.
func (a *Ahead) Add(row []float64) { a.add((*byte)(unsafe.Pointer(&row[0]))) }

// AddSingles is Add for single precision. As much again is fetched from beyond the row, which does no harm.
func (a *Ahead) AddSingles(row []float32) { a.add((*byte)(unsafe.Pointer(&row[0]))) }

func (a *Ahead) add(start *byte) {
	if a.count < len(a.rows) {
		a.rows[a.count] = start
		a.count++
	}
}

// Clear empties the list.
func (a *Ahead) Clear() { a.count = 0 }

// FetchStrip asks for a Strip of every row, from a lane on.
func (a *Ahead) FetchStrip(first int) {
	if a.count > 0 {
		prefetchStrips(&a.rows[0], a.count, 8*first)
	}
}
