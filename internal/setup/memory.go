package setup

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
)

// This file has what a Go program gives in memory.

func (p *Plan) checkStartControl() error {
	start, shape := p.Problem.StartControl, p.Layout.Shape()
	if start != nil && len(start) != shape.Size() {
		return fmt.Errorf("the StartControl has %d values; expected %d, for %v steps × particles × dimension", len(start), shape.Size(), shape)
	}
	if at := slices.IndexFunc(start, func(u float64) bool { return math.IsNaN(u) || math.IsInf(u, 0) }); at >= 0 {
		return fmt.Errorf("the StartControl has %v at index %d", start[at], at)
	}
	return nil
}

// HasStart reports whether there is a control to start from.
func (p *Plan) HasStart() bool { return p.Problem.StartControl != nil || p.Problem.Solver.Start != "" }

// ReadStartControl passes on the entries of the problem's StartControl that are not zero.
func (p *Plan) ReadStartControl(take func(control.Entry) error) error {
	for k, u := range p.Problem.StartControl {
		if u == 0 {
			continue
		}
		row := k / p.Layout.Dim
		if err := take(control.Entry{Step: row / p.Layout.Particles, Particle: row % p.Layout.Particles, Axis: k % p.Layout.Dim, Value: u}); err != nil {
			return err
		}
	}
	return nil
}

// SettleIn makes the problem name the files that a run directory will have of those.
func (p *Plan) SettleIn(directory string) {
	if p.Problem.Initial.Positions != nil {
		p.Problem.Initial.File.Path = filepath.Join(directory, initial.File)
	}
	if p.Problem.StartControl != nil {
		p.Problem.Solver.Start = filepath.Join(directory, control.StartFile)
	}
}
