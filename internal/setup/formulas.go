package setup

import (
	"cmp"
	"fmt"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/formula"
	"github.com/drover-hpc/drover/internal/numerics/custom"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/graph"
	"github.com/drover-hpc/drover/problem"
)

// This file turns the formulas of a particle into members.

// formulas is those of a problem, in one graph.
type formulas struct {
	*graph.Graph
	shape          state.Shape
	force          []custom.Formula
	running, final *custom.Formula // nil if not given
}

func readFormulas(p *problem.Problem, shape state.Shape, keys KeyNames) (*formulas, error) {
	f := &formulas{Graph: graph.New(p.Time.Horizon), shape: shape}
	texts := p.Model.Force.List()
	if len(texts) != 0 && len(texts) != shape.Dim {
		return nil, fmt.Errorf(`%s needs a formula for each axis of the %d-dimensional flock, and has %d; "0" is no force`, keys.In("model.force"), shape.Dim, len(texts))
	}
	for axis, text := range texts {
		along, err := f.read(keys.In("model.force")+" along "+state.Position.AxisName(axis), text)
		if err != nil {
			return nil, err
		}
		f.force = append(f.force, *along)
	}
	var runningErr, finalErr error
	f.running, runningErr = f.read(keys.In("cost.running"), p.Cost.Running)
	f.final, finalErr = f.read(keys.In("cost.final"), p.Cost.Final)
	return f, cmp.Or(runningErr, finalErr)
}

func (f *formulas) read(key, text string) (*custom.Formula, error) {
	if text == "" {
		return nil, nil
	}
	root, err := formula.ParseParticle(text, f.shape)
	if err != nil {
		return nil, fmt.Errorf("%s %w", key, err)
	}
	return &custom.Formula{Label: key + " " + usererr.Quote(text), Root: f.node(root)}, nil
}

func (f *formulas) node(x *formula.Expression) graph.Node {
	switch x.Name {
	case "":
		return f.Constant(x.Number)
	case formula.Time:
		return f.Time()
	}
	for column := range f.shape.Width() {
		if x.Name == f.shape.ColumnName(column) {
			return f.Input(column)
		}
	}
	operands := make([]graph.Node, len(x.Operands))
	for i, operand := range x.Operands {
		operands[i] = f.node(operand)
	}
	return f.Call(x.Name, operands...)
}

func chooseFormulas(p *problem.Problem, members *Members) error {
	f, err := readFormulas(p, members.Shape, members.Keys)
	if err != nil {
		return err
	}
	if f.force != nil {
		members.Model.Forces = append(members.Model.Forces, custom.NewForce(f.Graph, f.shape, f.force))
	}
	if f.running != nil {
		members.Objective = append(members.Objective, dynamics.Charge{Cost: custom.NewCost(f.Graph, f.shape, *f.running), Weight: 1, Name: "running"})
	}
	if f.final != nil {
		members.Objective = append(members.Objective, dynamics.Charge{Cost: custom.NewCost(f.Graph, f.shape, *f.final), Weight: 1, Name: "final", IsFinal: true})
	}
	return nil
}

// RunningCost returns cost.running as a function of a time and of states, or nil if there is none.
func RunningCost(p *problem.Problem, shape state.Shape) (at func(time float64, states [][]float64) []float64, usesTime, usesVelocities bool, err error) {
	f, err := readFormulas(p, shape, nil)
	if err != nil || f.running == nil {
		return nil, false, false, err
	}
	root := f.running.Root
	program := f.Compile(shape.Width(), root)
	at = func(time float64, states [][]float64) []float64 { return program.At(time, states)[0] }
	return at, f.UsesTime(root), f.Uses(root, shape.Dim, shape.Width()), nil
}
