package feedback

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// The plan is stored before its shrinkage, as y = H u − g, so that the feedback can switch a push on. For the axes of one group,
//
//	w = size × y/|y|,   size = (|y| − τ)/H, kept from 0 to the particle's limit
//
// A push is free where that size is within those ends.

// shrinkage is what is known of the group that was last measured.
type shrinkage struct {
	// lengths has ±|y|, and may be y itself.
	lengths []float64
	size    []float64
	inverse []float64 // 1/H
	free    []float64 // 1 or 0
	spare   [3][]float64
}

func newShrinkage() (s shrinkage) {
	for _, row := range []*[]float64{&s.size, &s.inverse, &s.free, &s.spare[0], &s.spare[1], &s.spare[2]} {
		*row = kernel.Aligned(kernel.Block)
	}
	return s
}

// group is the axes of one size, for a block at one step.
type group struct {
	*thread
	at     constraint.Place
	norm   constraint.Norm
	h      []float32
	limits []float64
	tau    float64
}

func (g *group) measure(y constraint.Piece) {
	g.lengths = g.norm.Sizes(g.at, y)[0]
	measureOn(g.at.Set, g.lengths, g.size, g.inverse, g.free, g.limits, g.h, g.tau)
}

// isIdle reports whether no push of the last measure is free or at its limit.
func (g *group) isIdle() bool {
	lanes := len(g.lengths)
	return kernel.IsZero(g.free[:lanes]) && kernel.IsZero(g.size[:lanes])
}

// point sets w, which may be y, from the measure of y.
func (g *group) point(w, y constraint.Piece) {
	for axis := range y {
		pointOn(g.at.Set, y[axis], w[axis], g.lengths, g.size)
	}
}

func (g *group) shrink(w, y constraint.Piece) {
	g.measure(y)
	g.point(w, y)
}

//drover:vectorise
func measure(lengths, size, inverse, free, limits []float64, h []float32, tau float64) {
	for i := range lengths {
		flatness := 1 / float64(h[i])
		wanted := (math.Abs(lengths[i]) - tau) * flatness
		inverse[i] = flatness
		size[i] = simd.Min(limits[i], simd.Max(0, wanted))
		free[i] = simd.Pick(wanted >= 0 && wanted < limits[i], 1, 0)
	}
}

// point gives no negative zero.
//
//drover:vectorise
func point(y, w, lengths, size []float64) {
	for i := range y {
		w[i] = simd.Pick(lengths[i] == 0, 0, y[i]/math.Abs(lengths[i])*size[i]) + 0
	}
}

// agreement returns ⟨a, b⟩ for each particle, in a spare row.
func (g *group) agreement(a, b constraint.Piece) []float64 {
	total := g.spare[0][:len(a[0])]
	clear(total)
	for axis := range a {
		rowwise.AddProducts(g.at.Set, a[axis], b[axis], total)
	}
	return total
}
