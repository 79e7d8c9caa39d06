package custom

import (
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/graph"
)

// inquest finds the particle at which a formula is not finite.
type inquest struct {
	label string
	// used is the columns that the formula reads. A replay need not have the others at the right step.
	used []int
	// values has the formula alone, and slopes has it and then its derivative by each column.
	values, slopes *graph.Program
}

func newInquest(g *graph.Graph, shape state.Shape, f Formula) inquest {
	width := shape.Width()
	withSlopes := append([]graph.Node{f.Root}, g.Slopes(f.Root, width)...)
	q := inquest{label: f.Label, values: g.Compile(width, f.Root), slopes: g.Compile(width, withSlopes...)}
	for column := range width {
		if g.Uses(f.Root, column, column+1) {
			q.used = append(q.used, column)
		}
	}
	return q
}

func (q inquest) blameValue(particles *dynamics.View) { q.blame(particles, q.values, 1) }

func (q inquest) blameSlope(particles *dynamics.View) {
	q.blame(particles, q.slopes, 1+particles.Width())
}

// blame stops at the block's first particle, since no later one can be the flock's first.
func (q inquest) blame(particles *dynamics.View, program *graph.Program, outputs int) {
	frame := run(program, particles)
	defer frame.Return()
	for lane := range frame.Output(0) {
		for k := range outputs {
			value := frame.Output(k)[lane]
			if isFinite(value) || q.hasRunAway(frame, lane) {
				continue
			}
			complaint := fmt.Sprintf("is %v", value)
			if k > 0 {
				complaint = fmt.Sprintf("has the slope %v in %s", value, particles.ColumnName(k-1))
			}
			particles.Blame(lane, q.label+" "+complaint+q.place(particles.Shape, frame, lane))
			return
		}
	}
}

// hasRunAway reports a state that is the fault of the time step, or of an earlier formula, whatever then overflows.
func (q inquest) hasRunAway(frame *graph.Frame, lane int) bool {
	const huge = 1e15
	return slices.ContainsFunc(q.used, func(column int) bool { return !(math.Abs(frame.Inputs[column][lane]) < huge) })
}

func (q inquest) place(shape state.Shape, frame *graph.Frame, lane int) (text string) {
	separator := " at "
	for _, column := range q.used {
		text += fmt.Sprintf("%s%s = %.4g", separator, shape.ColumnName(column), frame.Inputs[column][lane])
		separator = ", "
	}
	return text
}
