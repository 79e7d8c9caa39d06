package initial

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/problem"
)

// File is where a run directory has its flock.
const File = "initial.npy"

func fromMemory(p *problem.Problem) (*Flock, error) {
	in, isFirstOrder := p.Initial, p.Model.IsFirstOrder()
	if err := checkCounts(len(in.Positions), len(in.Velocities), isFirstOrder); err != nil {
		return nil, err
	}
	dim := len(in.Positions[0])
	for field, rows := range [][][]float64{in.Positions, in.Velocities} {
		for i, row := range rows {
			if len(row) != dim || dim < 1 || dim > 3 || slices.ContainsFunc(row, func(x float64) bool { return !(math.Abs(x) <= maxMagnitude) }) {
				return nil, fmt.Errorf("the flock's Initial.%s[%d] is %v; all must have the same 1, 2 or 3 finite numbers", []string{"Positions", "Velocities"}[field], i, row[:min(len(row), 4)])
			}
		}
	}
	f := source{File: problem.File{Outliers: in.File.Outliers}, isFirstOrder: isFirstOrder, membership: MembershipOf(p)}
	m := &measured{Shape: f.shape(dim)}
	m.states = make([]float64, 0, m.Width()*len(in.Positions))
	for i, position := range in.Positions {
		m.states = append(m.states, position...)
		if !isFirstOrder {
			m.states = append(m.states, in.Velocities[i]...)
		}
	}
	reading, err := m.finish(f)
	stateOf := func(i int, out []float64) { copy(out, m.state(i)) }
	return &Flock{Particles: m.count(), Shape: m.Shape, State: stateOf, Reading: Reading{Warnings: reading.Warnings}, firstGap: m.firstGap}, err
}

func checkCounts(positions, velocities int, isFirstOrder bool) error {
	switch {
	case isFirstOrder && velocities > 0:
		return errors.New("the flock's Initial.Velocities do not go with model.order = 1; give Initial.Positions alone")
	case isFirstOrder && positions == 0:
		return errors.New("there are no Initial.Positions; each particle needs one")
	case isFirstOrder || positions > 0 && positions == velocities:
		return nil
	}
	err := fmt.Errorf("there are %d Initial.Positions and %d Initial.Velocities; each particle needs one of each", positions, velocities)
	if positions > 0 && velocities == 0 {
		return orFirstOrder(err)
	}
	return err
}
