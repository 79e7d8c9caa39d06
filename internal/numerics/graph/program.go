package graph

import (
	"slices"
	"sync"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Program computes some nodes of a Graph. Many goroutines may run it at once. What it gives for a lane depends on that lane's inputs alone.
type Program struct {
	inputs, scratchRows int
	numbers             []float64 // as a Frame begins with them
	scalarSteps, steps  []step    // on numbers, and on rows
	outputs             []int     // rows
	frames              sync.Pool
}

// Frame is the memory of one run of a Program.
type Frame struct {
	// Inputs are to be set before Run.
	Inputs [][]float64

	program *Program
	numbers []float64
	rows    [][]float64 // the Inputs, and then the scratch
	lanes   int
}

func (p *Program) newFrame() *Frame {
	f := &Frame{program: p, numbers: slices.Clone(p.numbers), rows: make([][]float64, p.inputs, p.inputs+p.scratchRows)}
	f.rows = slices.AppendSeq(f.rows, slices.Chunk(kernel.Aligned(p.scratchRows*kernel.Block), kernel.Block))
	f.Inputs = f.rows[:p.inputs]
	return f
}

// Borrow returns a Frame that no other goroutine has, until its Return.
func (p *Program) Borrow() *Frame { return p.frames.Get().(*Frame) }

// Return ends the use of a Frame and of its outputs.
func (f *Frame) Return() {
	clear(f.Inputs)
	f.program.frames.Put(f)
}

// Run computes the outputs. The Inputs must be of one length, which is at most kernel.Block.
func (f *Frame) Run(set kernel.Set, time float64) {
	numbers, rows := f.numbers, f.rows
	numbers[timeNumber] = time
	for _, s := range f.program.scalarSteps {
		s.op.run(set, numbers[s.out:][:1], numbers[s.rows[0]:], numbers[s.rows[1]:], numbers[s.rows[2]:], plain)
	}
	f.lanes = len(f.Inputs[0])
	for k := range f.program.steps {
		s := &f.program.steps[k]
		with := coefficients{pair{numbers[s.factors[0]], numbers[s.factors[1]]}, pair{numbers[s.offsets[0]], numbers[s.offsets[1]]}}
		s.op.run(set, rows[s.out][:f.lanes], rows[s.rows[0]], rows[s.rows[1]], rows[s.rows[2]], with)
	}
}

// Output returns one of the last Run, which must not be changed.
func (f *Frame) Output(k int) []float64 { return f.rows[f.program.outputs[k]][:f.lanes] }

// At returns a row for each output, with its value at each of any number of points. A point has a number for each input.
func (p *Program) At(time float64, points [][]float64) [][]float64 {
	f, set := p.Borrow(), kernel.Available()[0]
	defer f.Return()
	outputs := make([][]float64, len(p.outputs))
	for some := range slices.Chunk(points, kernel.Block) {
		for index := range f.Inputs {
			f.Inputs[index] = f.Inputs[index][:0]
			for _, point := range some {
				f.Inputs[index] = append(f.Inputs[index], point[index])
			}
		}
		f.Run(set, time)
		for k := range outputs {
			outputs[k] = append(outputs[k], f.Output(k)...)
		}
	}
	return outputs
}
