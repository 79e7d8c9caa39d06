package initial

import (
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/problem"
)

// File is where a run directory has its flock.
const File = "initial.npy"

func fromMemory(in problem.Initial) (*Flock, error) {
	if len(in.Positions) == 0 || len(in.Positions) != len(in.Velocities) {
		return nil, fmt.Errorf("there are %d Initial.Positions and %d Initial.Velocities; each particle needs one of each", len(in.Positions), len(in.Velocities))
	}
	dim := len(in.Positions[0])
	for field, rows := range [][][]float64{in.Positions, in.Velocities} {
		for i, row := range rows {
			if len(row) != dim || dim < 1 || dim > 3 || slices.ContainsFunc(row, func(x float64) bool { return !(math.Abs(x) <= maxMagnitude) }) {
				return nil, fmt.Errorf("the flock's Initial.%s[%d] is %v; all must have the same 1, 2 or 3 finite numbers", []string{"Positions", "Velocities"}[field], i, row[:min(len(row), 4)])
			}
		}
	}
	m := &measured{Shape: state.Shape{Dim: dim}}
	m.states = make([]float64, 0, m.Width()*len(in.Positions))
	for i, position := range in.Positions {
		m.states = append(append(m.states, position...), in.Velocities[i]...)
	}
	reading, err := m.finish(problem.File{Outliers: in.File.Outliers})
	stateOf := func(i int, out []float64) { copy(out, m.state(i)) }
	return &Flock{Particles: m.count(), Shape: m.Shape, State: stateOf, Reading: Reading{Warnings: reading.Warnings}}, err
}
