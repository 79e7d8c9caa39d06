package setup

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drover-hpc/drover/internal/numerics/custom"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/graph"
)

// This file tries the formulas of a particle on some of the flock's first states, at some times.

const triedStates, triedTimes = 32, 9

func (p *Plan) examineParticleFormulas() error {
	for _, m := range p.Alone() {
		if err := m.examineParticleFormulas(); err != nil {
			return err
		}
	}
	return nil
}

func (m Meeting) examineParticleFormulas() error {
	p := m.plan
	f, err := readFormulas(m.Own, m.Shape, m.Keys)
	if err != nil {
		return err
	}
	states := p.samples[m.on].some(triedStates)
	times := floats.Span(make([]float64, triedTimes), 0, p.Problem.Time.Horizon)
	all := slices.Clone(f.force)
	for _, cost := range []*custom.Formula{f.running, f.final} {
		if cost == nil {
			continue
		}
		all = append(all, *cost)
		if !f.Uses(cost.Root, 0, p.Shape.Width()) {
			m.warn(cost.Label + " does not depend on a particle's state, so it adds the same to the cost of every control")
		}
	}
	for _, formula := range all {
		if f.Jumps(formula.Root, times, states) {
			m.warn(formula.Label + " jumps where a condition changes. The gradient cannot see a jump, so a solve may stall " +
				"short of the optimum; a steep smooth edge does better, such as (1 + tanh((a - b)/0.1))/2 for a > b")
		}
	}
	if f.force != nil {
		m.warnOfStep("model.force", p.responseOf(f, times, states))
	}
	return nil
}

// responseOf is the force's that a step amplifies most, but for one state in ten.
func (p *Plan) responseOf(f *formulas, times []float64, states [][]float64) dynamics.Response {
	width := p.Shape.Width()
	jacobian := f.Compile(width, f.jacobian()...)
	worst := make([]dynamics.Response, len(states))
	for _, time := range times {
		entries := jacobian.At(time, states)
		for k := range states {
			matrix := make([]float64, len(entries))
			for i := range matrix {
				matrix[i] = entries[i][k]
			}
			worst[k] = slices.MaxFunc(append(p.modesOf(matrix), worst[k]), p.compareGrowth)
		}
	}
	slices.SortFunc(worst, p.compareGrowth)
	return worst[len(worst)*9/10]
}

// jacobian is that of the rate of a lone particle's state, row by row.
func (f *formulas) jacobian() (entries []graph.Node) {
	for column := f.shape.Dim; column < f.shape.Width(); column++ {
		entries = append(entries, f.Slopes(f.Input(column), f.shape.Width())...)
	}
	for _, along := range f.force {
		entries = append(entries, f.Slopes(along.Root, f.shape.Width())...)
	}
	return entries
}

// modesOf has a Response for each eigenvalue of a Jacobian. What a mode grows by in truth is left out.
func (p *Plan) modesOf(jacobian []float64) (modes []dynamics.Response) {
	var eigen mat.Eigen
	isFinite := floats.Norm(jacobian, 1) <= math.MaxFloat64
	if !isFinite || !eigen.Factorize(mat.NewDense(p.Shape.Width(), p.Shape.Width(), jacobian), mat.EigenNone) {
		return nil
	}
	for _, rate := range eigen.Values(nil) {
		decay := max(0, -real(rate))
		size := cmplx.Abs(complex(decay, imag(rate)))
		// A first-order flock's Response cannot turn.
		if imag(rate) == 0 || p.Shape.IsFirstOrder {
			modes = append(modes, dynamics.Response{Damping: size})
		} else {
			modes = append(modes, dynamics.Response{Damping: 2 * decay, Stiffness: size * size})
		}
	}
	return modes
}

func (p *Plan) compareGrowth(a, b dynamics.Response) int {
	stages, dt := p.Scheme.Stages(), p.Layout.Grid.Longest()
	return cmp.Or(cmp.Compare(growth(a, stages, dt, 1), growth(b, stages, dt, 1)), cmp.Compare(a.Damping, b.Damping))
}
