// Package mesh computes the all-pairs interaction at linear cost, in one and two
// dimensions: deposit on a lattice with cubic B-splines, convolve with P, and
// interpolate back. The adjoint is the exact gradient of the meshed cost.
package mesh

//go:generate go run -C ../kernel/generate ./vectorise ../../mesh

import (
	"fmt"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// MaxNodes limits the lattice.
const MaxNodes = 1 << 20

// ErrTooWide reports a flock that the lattice cannot cover. All ranks meet it
// at the same pass.
var ErrTooWide = fmt.Errorf("%w for the mesh", dynamics.ErrUncovered)

// Spacing returns the node spacing that gives a relative accuracy. The error of
// the velocities falls with the fourth power of the spacing and that of the
// gradient with the third or fourth. The constant
// suits the hardest case measured, tight clusters, where errors do not average out.
func Spacing(accuracy float64, law kernel.Law) float64 {
	return 3 * math.Pow(accuracy, 0.3) / law.Sharpness()
}

// Bytes is about what a worker holds for a lattice over a box of these widths: the deposits,
// their messages, the transforms, and the spectra of the sizes that it grows through.
func Bytes(widths []float64, accuracy float64, law kernel.Law) float64 {
	const perNode = 700
	nodes := 1.0
	for _, width := range widths {
		nodes *= width/Spacing(accuracy, law) + 4
	}
	return perNode * min(nodes, MaxNodes)
}

// lattice is the part of an endless lattice, anchored at the origin, that the
// flock's stencils touch. In 1D it has one row.
type lattice struct {
	origin [2]float64 // the lowest occupied cell
	size   [2]int
}

func (l lattice) nodes() int { return l.size[0] * l.size[1] }

// span is the extent of one quantity over the flock.
type span struct{ low, high float64 }

func (s span) middle() float64 { return s.low/2 + s.high/2 }

// radius bounds the distance from middle, rounding included.
func (s span) radius() float64 { return max(s.high-s.middle(), s.middle()-s.low) }

func cover(positions []span, scale float64) (lattice, error) {
	l, nodes := lattice{size: [2]int{1, 1}}, 1.0
	for axis, s := range positions {
		l.origin[axis] = math.Floor(s.low * scale)
		size := math.Floor(s.high*scale) - l.origin[axis] + 4
		nodes *= size
		// Far from the origin a position no longer resolves a cell.
		if !(nodes <= MaxNodes && math.Abs(l.origin[axis]) < 0x1p40) {
			return l, fmt.Errorf("%w: it spans %.4g to %.4g along axis %d, and the limit is %d nodes at a spacing of %.3g",
				ErrTooWide, s.low, s.high, axis+1, MaxNodes, 1/scale)
		}
		l.size[axis] = int(size)
	}
	return l, nil
}
