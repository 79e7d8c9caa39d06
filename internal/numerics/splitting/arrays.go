package splitting

import (
	"fmt"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
)

// SweepFunc replaces the control in work by the adjoint q, and returns
// Σ_n Σ_i |v_i − v̄|². A sweep that cannot be done returns a sum that is not finite.
type SweepFunc func(work []float64) (exact.Sum, error)

// Arrays is the local Space: rows of width particles, from a block boundary.
// Sums are rounded within a block of a row and exact across them, so they do
// not depend on how the particles are split over Arrays or threads.
type Arrays struct {
	Y, Work []float64
	z       []float64

	width, blocks, pieces int
	alpha                 float64
	sweep                 SweepFunc
	set                   kernel.Set
	pool                  *pool.Pool
	scratch               []pieceScratch

	op       Op
	pass     func(a *Arrays, p piece)
	runPiece func(thread, index int)
}

type pieceScratch struct {
	tally      Tally
	trial, old [kernel.Block]float64
}

// piece is one block of one row of each array.
type piece struct {
	y, z, work []float64
	*pieceScratch
}

// NewArrays returns a Space at y = 0. Check memory.Err before use.
func NewArrays(rows, width int, alpha float64, sweep SweepFunc, set kernel.Set, threads *pool.Pool, memory *arena.Arena) *Arrays {
	blocks := (width + kernel.Block - 1) / kernel.Block
	a := &Arrays{
		Y: memory.Floats(rows * width), z: memory.Floats(rows * width), Work: memory.Floats(rows * width),
		width: width, blocks: blocks, pieces: rows * blocks,
		alpha: alpha, sweep: sweep, set: set, pool: threads, scratch: make([]pieceScratch, threads.Threads()),
	}
	a.runPiece = func(thread, index int) {
		first := index % a.blocks * kernel.Block
		from := index/a.blocks*a.width + first
		to := from + min(kernel.Block, a.width-first)
		a.pass(a, piece{a.Y[from:to], a.z[from:to], a.Work[from:to], &a.scratch[thread]})
	}
	return a
}

func (a *Arrays) each(pass func(a *Arrays, p piece)) {
	a.pass = pass
	a.pool.Run(a.pieces, a.runPiece)
}

// Apply implements Space.
func (a *Arrays) Apply(op Op) (tally Tally, err error) {
	a.op = op
	switch op.Kind {
	case Propose:
		a.each((*Arrays).propose)
	case Measure:
		a.each((*Arrays).measure)
	case Evaluate:
		if op.Threshold > 0 {
			a.each((*Arrays).project)
		}
		if tally.Sums[sumSpread], err = a.sweep(a.Work); err != nil {
			return tally, err
		}
		a.each((*Arrays).assess)
	case Judge:
		a.each((*Arrays).judge)
	case Accept:
		a.each((*Arrays).accept)
		a.z, a.Work = a.Work, a.z
	default:
		return tally, fmt.Errorf("unknown splitting operation %d", op.Kind)
	}
	for thread := range a.scratch {
		tally.Merge(&a.scratch[thread].tally)
		a.scratch[thread].tally = Tally{}
	}
	return tally, nil
}

// Settle replaces the iterate by its control S_threshold(y), which ends the solve.
func (a *Arrays) Settle(threshold float64) {
	a.each(func(a *Arrays, p piece) { a.set.Shrink(p.y, p.y, threshold) })
}
