package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Bends returns by how much the Curved costs bend more, at the block's state, than their traits say: for each axis, times
// the time that they count for. With atHorizon it is for the final state, which is taken to be this one. It is nil without such
// costs, and valid until the next call.
func (v Visit) Bends(atHorizon bool) *Rates {
	s, step := v.sweeper, v.Step
	if !s.isCurved {
		return nil
	}
	if atHorizon {
		step = s.Steps
	}
	total := &s.scratch[v.Thread].forces
	total.reset(v.Lanes)
	particles := s.view(v.Thread, v.Block, s.Grid.Time(step))
	s.addBends(s.charges, v.Thread, particles, s.Node(&s.Grid, step))
	if atHorizon {
		s.addBends(s.finals, v.Thread, particles, 1)
	}
	return total
}

func (s *Sweeper) addBends(all charges, thread int, particles *View, node float64) {
	total, one := &s.scratch[thread].forces, &s.scratch[thread].term
	for k := range all {
		c := &all[k]
		curved, isCurved := c.Cost.(Curved)
		if !isCurved || node == 0 {
			continue
		}
		one.reset(total.lanes)
		curved.Curve(particles, c.Weight, one)
		for column := range s.Width() {
			field, axis := s.Locate(column)
			modelled := s.ModelledAs(field)
			addExcessOn(s.Set, total.Of(modelled, axis), one.Of(field, axis), max(0, c.Weight)*c.Curvature[modelled], node)
		}
	}
}

//drover:vectorise
func addExcess(total, values []float64, over, factor float64) {
	for i := range total {
		total[i] += float64(factor * simd.Max(0, values[i]-over))
	}
}
