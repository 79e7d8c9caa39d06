package dynamics

import (
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Mean is a value for each field and axis of the state.
type Mean [state.MaxFields][state.MaxDim]float64

// View is some particles at one time, as a Force or a Cost sees them.
type View struct {
	state.Shape
	Numbering
	Set  kernel.Set
	Time float64
	// Mean is the whole flock's. Only a Cost that UsesMean may read it.
	Mean *Mean

	rows    [PositionAdjoint + 1][state.MaxDim][]float64
	byLanes bool
	fault   Fault
	// These are for a Spacing: Σ_i mean_j C of the particles, and in the adjoint its slopes.
	pairCost   float64
	pairSlopes *Rates
}

// Row returns one axis of a field, with a value for each of the particles.
func (v *View) Row(field Field, axis int) []float64 { return v.rows[field][axis] }

// setRow puts other values in the place of a field of the state.
func (v *View) setRow(field Field, axis int, row []float64) {
	v.rows[field][axis] = row
	if v.IsFirstOrder {
		v.rows[Position][axis] = row
		v.rows[Velocity][axis] = row
	}
}

// SumSquares is Σ (value − from)², added in the order that the sweep's bits call for.
func (v *View) SumSquares(values []float64, from float64) float64 {
	return sumSquares(v.Set, v.byLanes, values, from)
}

// about sets the Mean, if a cost has asked for it.
func (v *View) about(mean *Mean, usesMean bool) *View {
	v.Mean = nil
	if usesMean {
		v.Mean = mean
	}
	return v
}

// view sets the thread's View to a block as it stands.
func (s *Sweeper) view(thread int, block Block, time float64) *View {
	v := &s.scratch[thread].view
	v.Shape = s.Shape
	v.Numbering = block.Numbering()
	v.Set = s.Set
	v.Time = time
	v.Mean = nil
	v.pairCost = 0
	v.byLanes = s.byLanes
	rows := block.rows()
	for field := range v.rows {
		for axis := range s.Dim {
			v.rows[field][axis] = rows[s.Column(Field(field), axis)*kernel.Block:][:block.Lanes]
		}
	}
	return v
}
