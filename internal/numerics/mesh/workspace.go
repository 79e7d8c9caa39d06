package mesh

import (
	"slices"
	"unsafe"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// workspace is what the terms of a mesh share: the flock's extent at a pass, and room to work in.
type workspace struct {
	sweeper   *dynamics.Sweeper
	convolver *convolver
	scratch   []*scratch // for each thread

	spannedRows int
	spans       spans
	counts      []int64 // copy × node × NodeWidth
	totals      totals
}

// spans has those of x, v and q, for each axis.
type spans [(dynamics.VelocityAdjoint + 1) * state.MaxDim]span

var emptySpans = spans(EmptyBox(len(spans{})))

// scratch is so large that it begins a page, and so its first fields each begin a cache line.
type scratch struct {
	fields  kernel.Derivatives
	rows    kernel.FieldRows
	centred kernel.FieldRows
	// These are for a normalised term.
	divisors, signs [kernel.Strip]float64
	aligned         [state.MaxDim * kernel.Block]float64

	stencil kernel.Stencil
	ahead   kernel.Ahead

	// spans are those of the blocks that the thread has measured for a pass.
	isMeasuring bool
	measured    dynamics.Pass
	spans       spans
}

func (s *scratch) has(pass dynamics.Pass) bool { return s.isMeasuring && s.measured == pass }

func newWorkspace(s *dynamics.Sweeper, transforms *convolver) *workspace {
	w := &workspace{sweeper: s, convolver: transforms}
	for range s.Pool.Threads() {
		w.scratch = append(w.scratch, &scratch{})
	}
	return w
}

func (w *workspace) span(field dynamics.Field, axis int) span {
	return w.spans[w.sweeper.Column(field, axis)]
}

func (w *workspace) box() Box {
	return w.spans[w.sweeper.Column(dynamics.Position, 0):][:w.sweeper.Dim]
}

// measure finds the spans of the whole flock, from the previews if there were any.
func (w *workspace) measure(pass dynamics.Pass) error {
	s := w.sweeper
	w.spannedRows = dynamics.SummedRows(s.Shape, pass.Adjoint)
	isPreviewed := slices.ContainsFunc(w.scratch, func(own *scratch) bool { return own.has(pass) })
	if !isPreviewed {
		s.Pool.Run(s.Blocks(), func(thread, block int) { w.measureBlock(thread, block, pass) })
	}
	w.spans = emptySpans
	for _, own := range w.scratch {
		for row := 0; row < w.spannedRows && own.has(pass); row++ {
			w.spans[row] = w.spans[row].join(own.spans[row])
		}
		own.isMeasuring = false
	}
	return Box(w.spans[:w.spannedRows]).joinRanks(s.Group)
}

func (w *workspace) measureBlock(thread, index int, pass dynamics.Pass) {
	s, own := w.sweeper, w.scratch[thread]
	if !own.has(pass) {
		own.isMeasuring = true
		own.measured = pass
		own.spans = emptySpans
	}
	block := s.Block(index)
	for row := range dynamics.SummedRows(s.Shape, pass.Adjoint) {
		low, high := s.Set.Extent(block.Row(s.Locate(row)))
		own.spans[row] = own.spans[row].join(span{low, high})
	}
}

// resize returns n values that begin a cache line, and may hold anything.
func resize[T int64 | float64](values []T, n int) []T {
	if cap(values) >= n {
		return values[:n]
	}
	room := kernel.Aligned(n + n/4)
	return unsafe.Slice((*T)(unsafe.Pointer(&room[0])), len(room))[:n]
}
