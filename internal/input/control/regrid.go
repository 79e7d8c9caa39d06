package control

import (
	"fmt"
	"math"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// carryOver returns the layout that a control is stored in, and what takes its entries to the wanted one.
func carryOver(o Origin, wanted Layout, take func(Entry) error) (Layout, func(Entry) error, error) {
	from := o.Grid
	switch {
	case from.Steps() == 0:
		return wanted, take, nil // which the file's own shape may then refuse
	case goesStepByStep(from, wanted.Grid) && (o.IsTable || from.Steps() == wanted.Steps):
		return wanted, take, nil
	case !from.EndsWith(wanted.Grid):
		return wanted, take, usererr.Input(fmt.Errorf("%s: its control ends at time %.10g, and this problem at %.10g", o.File, from.Horizon(), wanted.Grid.Horizon()))
	}
	stored, shares := wanted, from.Onto(wanted.Grid)
	stored.Grid, stored.Steps = from, from.Steps()
	return stored, func(e Entry) error {
		for _, share := range shares[e.Step] {
			if err := take(Entry{share.Step, e.Particle, e.Axis, e.Value * share.Of}); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

// goesStepByStep reports whether two grids of even steps have the same number or the same length of them.
func goesStepByStep(from, to grid.Grid) bool {
	return from.IsUniform() && to.IsUniform() && (from.Steps() == to.Steps() || math.Abs(from.Unit/to.Unit-1) < 1e-9)
}
