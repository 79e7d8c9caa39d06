package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// keyError is what is wrong with one key.
type keyError struct {
	key   string
	cause error
}

func (e *keyError) Error() string { return e.key + " " + e.cause.Error() }

// Validate checks everything that can be known without opening a file.
func (p *Problem) Validate() error {
	if fault := p.Completed().fault(); fault != nil {
		return usererr.Input(fmt.Errorf("%s: %w", p.Source, fault))
	}
	return nil
}

func (p *Problem) fault() *keyError {
	if fault := p.Initial.sourceFault(); fault != nil {
		return fault
	}
	keys := p.keys()
	for _, k := range keys {
		if k.check == nil {
			continue
		}
		if err := k.check(); err != nil {
			return &keyError{k.name, err}
		}
	}
	if !math.IsInf(p.Cost.Budget, 1) && !math.IsInf(p.Cost.BudgetTotal, 1) {
		return &keyError{"cost.budget_total", errors.New("and cost.budget say the same thing; keep one")}
	}
	if p.Solver.Method != Splitting && p.Solver.Method != AutoSolver && p.Solver.tunesSplitting() {
		return &keyError{"solver.method", fmt.Errorf("is %q, but solver.step and solver.relaxation belong to the splitting; remove them, or that key", p.Solver.Method)}
	}
	if p.Time.Grid != nil && !math.IsInf(p.Cost.BudgetTotal, 1) {
		return &keyError{"cost.budget_total", errors.New("counts steps of one length, so does not go with time.grid; give cost.budget, which is it times dt over the particles")}
	}
	if fault := cmp.Or(p.orderFault(keys), p.Time.fault(), p.leadersFault(), p.Initial.countsFault(), p.speciesFault()); fault != nil {
		return fault
	}
	for i := range p.Initial.Clusters {
		if fault := p.Initial.Clusters[i].fault(len(p.Initial.Clusters[0].Position.Center)); fault != nil {
			fault.key = clusterKeyName(i, fault.key)
			return fault
		}
	}
	return nil
}

func (in *Initial) sourceFault() *keyError {
	switch {
	case in.File.Path != "" && len(in.Clusters) > 0:
		return &keyError{"initial.file", errors.New("and initial.cluster are two sources for one flock; keep one")}
	case in.File.Path != "" && in.Particles != 0:
		return &keyError{"initial.particles", errors.New("does not go with initial.file; to draw that many from the file's flock, use initial.resample")}
	case in.File.Path != "":
		return nil
	case in.Particles == 0 && in.Counted() > 0 && !in.isAllCounted():
		return &keyError{"initial.particles", errors.New("must give the total, since some clusters have no count")}
	case len(in.Clusters) == 0:
		return &keyError{"initial", errors.New("needs a file, or particles and at least one [[initial.cluster]]")}
	}
	for _, k := range in.File.keys() {
		if k.write() != "" && in.File.Smoothing != 0 {
			return &keyError{k.name, errors.New("applies to initial.file only")}
		}
	}
	return nil
}

func (c *Cluster) fault(dim int) *keyError {
	if dim < 1 || dim > 3 {
		return &keyError{"position.center", fmt.Errorf("must have 1, 2 or 3 numbers, one for each axis, not %d", dim)}
	}
	type list struct {
		name    string
		values  []float64
		lengths []int // allowed besides dim
		least   float64
	}
	const largest = 1e100
	lists := []list{
		{"position.center", c.Position.Center, nil, -largest},
		{"position.spread", c.Position.Spread, []int{0, 1}, 0},
		{"velocity.center", c.Velocity.Center, []int{0}, -largest},
		{"velocity.spread", c.Velocity.Spread, []int{0, 1}, 0},
		{"velocity.quadratic", c.Quadratic, []int{0}, -largest},
	}
	if rows := len(c.Linear); rows != 0 && rows != dim {
		return &keyError{"velocity.linear", fmt.Errorf("must have %d rows, one for each axis, not %d", dim, rows)}
	}
	for _, row := range c.Linear {
		lists = append(lists, list{"velocity.linear", row, nil, -largest})
	}
	for _, l := range lists {
		if len(l.values) != dim && !slices.Contains(l.lengths, len(l.values)) {
			return &keyError{l.name, fmt.Errorf("has %d numbers, but the flock is %d-dimensional", len(l.values), dim)}
		}
		for _, x := range l.values {
			if !(x >= l.least && x <= largest) {
				return &keyError{l.name, fmt.Errorf("must be from %v to %v, not %v", l.least, largest, x)}
			}
		}
	}
	return nil
}

// CheckDimension refuses a vector, such as a target, that does not have a number for each axis of the flock.
func (p *Problem) CheckDimension(dim int) error {
	for _, k := range p.keys() {
		if k.axes != nil && k.axes() != 0 && k.axes() != dim {
			return fmt.Errorf("%s has %d numbers, but the flock is %d-dimensional", k.name, k.axes(), dim)
		}
	}
	return nil
}
