package plan

import (
	"fmt"
	"path/filepath"

	"github.com/drover-hpc/drover/internal/cluster/disk"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// StartFrom names the control to start from, and sets StartErr.
func (p *Plan) StartFrom(d *disk.Disk, path string) {
	p.Problem.StartControl = nil
	if p.Problem.Solver.Start, p.StartErr = filepath.Abs(path); p.StartErr != nil {
		return
	}
	p.start, p.StartErr = control.Find(d, p.Problem.Solver.Start)
	if p.StartErr == nil {
		p.Inputs = append(p.Inputs, p.start.File)
	}
}

// SimulatedGrid is the one to begin a simulation on. With time.accuracy that is the control's own, if it tells of one.
func (p *Plan) SimulatedGrid() (_ grid.Grid, warning string) {
	own := p.start.Grid
	switch {
	case p.Problem.Time.Accuracy == 0:
	case own.Steps() > 0 && own.EndsWith(p.Layout.Grid):
		return own, ""
	case own.Steps() == 0 && p.start.IsTable:
		warning = fmt.Sprintf("%s: a table does not say how long its steps are, so it is applied on the problem's own %d. "+
			"If a run under time.accuracy wrote it, that is wrong: give that run's directory, or its steps as time.grid", p.start.File, p.Layout.Steps)
	}
	return p.Layout.Grid, warning
}
