package dynamics

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// Array is a Participant's own values. Each row has one for every particle of the shard.
type Array struct {
	// It has Values, or else Singles.
	Values  []float64
	Singles []float32
	Rows    int
	// IsStepwise says that it has so many Rows for each step, one step after another. If not,
	// it has them once, and carries them from step to step.
	IsStepwise bool
	// IsOutput says that the visits write it before they read it, so that a replica needs no copy.
	IsOutput bool
}

// rowsOf returns its rows that belong to the steps from first up to end.
func (a Array) rowsOf(first, end int) (firstRow, endRow int) {
	if a.IsStepwise {
		return first * a.Rows, end * a.Rows
	}
	return 0, a.Rows
}

// change replaces one value by what a function makes of it.
func (a *Array) change(place int, changed func(float64) float64) {
	if a.Singles == nil {
		a.Values[place] = changed(a.Values[place])
		return
	}
	a.Singles[place] = float32(changed(float64(a.Singles[place])))
}

// listAhead adds a block's rows at a step.
func (a *Array) listAhead(ahead *kernel.Ahead, block Block, step int) {
	first, end := a.rowsOf(step, step+1)
	for row := first; row < end; row++ {
		place := block.shard.ControlPlace(block.Index*kernel.Block, row)
		if a.Singles != nil {
			ahead.AddSingles(a.Singles[place:])
		} else {
			ahead.Add(a.Values[place:])
		}
	}
}

// Visit is a block at one step of a sweep, as a Participant sees it.
type Visit struct {
	Block
	Thread, Step int
	sweeper      *Sweeper
}

func (s *Sweeper) visit(thread int, block Block) Visit { return Visit{block, thread, s.pass.Step, s} }

// IsReplica reports whether the block is lookahead's copy of particles that some shard also sweeps.
func (v Visit) IsReplica() bool { return v.shard.isReplica }

// Control returns an axis of the step's control. It is there forwards only.
func (v Visit) Control(axis int) []float64 { return v.Part(v.sweeper.control, v.Step, axis) }

// Slope returns an axis of the step's q in g = 2αu + q. It is there backwards only.
func (v Visit) Slope(axis int) []float64 { return v.Part(v.sweeper.work, v.Step, axis) }

// Coupling returns the step's row of the Sweeper's. It is there backwards only, if that has one.
func (v Visit) Coupling() []uint8 { return v.sweeper.couplingOf(v.Block, v.Step) }

// Own returns a row of one of the Participant's Arrays, at this step if it has steps.
func (v Visit) Own(array, row int) []float64 {
	return v.sweeper.arrays[array].Values[v.place(array, row):][:v.Lanes]
}

// OwnSingles is Own for an array of Singles.
func (v Visit) OwnSingles(array, row int) []float32 {
	return v.sweeper.arrays[array].Singles[v.place(array, row):][:v.Lanes]
}

func (v Visit) place(array, row int) int {
	first, _ := v.sweeper.arrays[array].rowsOf(v.Step, v.Step+1)
	return v.shard.ControlPlace(v.Index*kernel.Block, first+row)
}
