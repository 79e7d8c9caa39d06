package setup

import (
	"fmt"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/format/formula"
	"github.com/drover-hpc/drover/problem"
)

// RunningCost returns cost.running as a function of a time and of states, or nil if there is none.
func RunningCost(p *problem.Problem, shape state.Shape) (at func(time float64, states [][]float64) []float64, usesTime, usesVelocities bool, err error) {
	if p.Cost.Running == "" {
		return nil, false, false, nil
	}
	root, err := formula.ParseParticle(p.Cost.Running, shape)
	if err != nil {
		return nil, false, false, fmt.Errorf("cost.running %w", err)
	}
	for axis := range shape.Dim {
		usesVelocities = usesVelocities || root.Uses(state.Velocity.AxisName(axis))
	}
	evaluate := root.Evaluator()
	at = func(time float64, states [][]float64) []float64 {
		values, variables := make([]float64, len(states)), map[string]float64{formula.Time: time}
		for i, own := range states {
			for column := range shape.Width() {
				variables[shape.ColumnName(column)] = own[column]
			}
			values[i] = evaluate(variables)
		}
		return values
	}
	return at, root.Uses(formula.Time), usesVelocities, nil
}
