// Package mesh computes the all-pairs interaction at linear cost: deposit on a lattice with cubic B-splines,
// convolve with P, and interpolate back. The adjoint is the exact gradient of the meshed cost.
package mesh

//go:generate go run -C ../kernel/generate ./vectorise ../../mesh

import (
	"fmt"
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// MaxNodes limits the lattice.
const MaxNodes = 1 << 20

// ErrTooWide reports a flock that the lattice cannot cover. All ranks meet it
// at the same pass.
var ErrTooWide = fmt.Errorf("%w for the mesh", dynamics.ErrUncovered)

// A flock that outgrows the lattice gets a coarser one. Each level of coarsening widens the spacing by √2.
// One that needs more than the last level has blown up.
const lastLevel = 40

func coarsening(level int) float64 { return math.Exp2(float64(level) / 2) }

// extents has a count for each axis, which is 1 for those that the flock lacks.
type extents [state.MaxDim]int

func (e extents) product() int { return e[0] * e[1] * e[2] }

// lattice is the part of an endless lattice, anchored at the origin, that the flock's stencils touch.
type lattice struct {
	level  int
	scale  float64               // nodes in a unit of length
	origin [state.MaxDim]float64 // the lowest occupied cell
	size   extents
}

func (l lattice) nodes() int { return l.size.product() }

func (l lattice) strides() [state.MaxDim]int { return [...]int{1, l.size[0], l.size[0] * l.size[1]} }

// cover returns the finest lattice, of those up to a level, that is within the limit.
func cover(box Box, spacing float64, coarsest int) (lattice, error) {
	for level := range coarsest + 1 {
		l := lattice{level: level, scale: 1 / (spacing * coarsening(level))}
		if l.stretchOver(box) {
			return l, nil
		}
	}
	widest := 0
	for axis, s := range box {
		if !(s.radius() <= box[widest].radius()) {
			widest = axis
		}
	}
	return lattice{}, fmt.Errorf("%w: it spans %.4g to %.4g along axis %d, and the limit is %d nodes at a spacing of %.3g",
		ErrTooWide, box[widest].low, box[widest].high, widest+1, MaxNodes, spacing*coarsening(coarsest))
}

// stretchOver sets the origin and the size, if the box fits.
func (l *lattice) stretchOver(box Box) (fits bool) {
	l.size = extents{1, 1, 1}
	nodes := 1.0
	for axis, s := range box {
		l.origin[axis] = math.Floor(s.low * l.scale)
		size := math.Floor(s.high*l.scale) - l.origin[axis] + 4
		nodes *= size
		// Far from the origin a position no longer resolves a cell.
		if !(nodes <= MaxNodes && math.Abs(l.origin[axis]) < 0x1p40) {
			return false
		}
		l.size[axis] = int(size)
	}
	return true
}
