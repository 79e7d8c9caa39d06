// Package custom has the Force and the Cost that a user writes as formulas of a particle. The inputs of
// their graphs are the columns of the state, and then those of q.
package custom

//go:generate go run -C ../kernel/generate ./vectorise ../../custom

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/graph"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Formula is one in a Graph.
type Formula struct {
	// Label is what an error calls it.
	Label string
	Root  graph.Node
}

// run returns a Frame with the outputs for some particles, which is to be returned.
func run(program *graph.Program, particles *dynamics.View) *graph.Frame {
	frame := program.Borrow()
	for column := range frame.Inputs {
		frame.Inputs[column] = particles.Row(particles.Locate(column))
	}
	frame.Run(particles.Set, particles.Time)
	return frame
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// addition computes nodes that are to be added to consecutive rows of the Rates. It leaves out those that are 0.
type addition struct {
	program *graph.Program
	columns []int // for each output, which of the nodes it is
}

// newAddition may be given other nodes too, which are the program's last outputs.
func newAddition(g *graph.Graph, inputs int, nodes []graph.Node, others ...graph.Node) (a addition) {
	var outputs []graph.Node
	for column, n := range nodes {
		if n != graph.Zero {
			outputs = append(outputs, n)
			a.columns = append(a.columns, column)
		}
	}
	a.program = g.Compile(inputs, append(outputs, others...)...)
	return a
}

// addTo takes a run of the program. It begins with the rows of a field, and reports whether all that it added was finite.
func (a addition) addTo(out *dynamics.Rates, first state.Field, particles *dynamics.View, frame *graph.Frame, weight float64) bool {
	var check simd.Partial
	for k, column := range a.columns {
		field, axis := particles.Locate(column)
		addAndSumOn(particles.Set, out.Of(first+field, axis), frame.Output(k), &check, weight)
	}
	return isFinite(check.Sum())
}

//drover:vectorise
func addAndSum(out, values []float64, total *simd.Partial, weight float64) {
	for i := range out {
		out[i] += float64(weight * values[i])
		total[i&7] += values[i]
	}
}
