package kernel

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
)

// Strip is how many particles meet a lattice at a time: so few that their stencils stay in the first-level cache.
const Strip = 64

// A lattice holds one of these numbers of fields for each node, side by side. Only one of several dimensions may be wide.
const (
	NarrowNode = 4
	WideNode   = 8
)

// stencilPoints is the number of nodes that a particle touches along an axis.
const stencilPoints = 4

// Axis has the cubic B-splines of each particle at its nodes along one axis, and their derivatives per node spacing.
type Axis struct{ Weight, Slope [stencilPoints][Strip]float64 }

// Stencil addresses the nodes around each of N particles. The assembly knows the layout of its first two fields.
type Stencil struct {
	Axes  [state.MaxDim]Axis
	First [Strip]int32 // of each particle's nodes

	N int
	Lattice
}

// Lattice says where the nodes are. Along an axis, node k is at (k + Origin − 1)/Scale.
type Lattice struct {
	Dim, NodeWidth int
	Scale          float64
	Origin         [state.MaxDim]float64
	Strides        [state.MaxDim]int // in nodes, and 1 along the first axis
}

// Locate takes the particles' positions along each axis in turn, from the first. They must all lie
// in the lattice. The slopes are left out unless they are asked for.
func (set Set) Locate(s *Stencil, axis int, x *[Strip]float64, withSlopes bool) {
	if axis == 0 {
		clear(s.First[:])
	}
	spline(set, s, axis, x, withSlopes)
}

// Deposit spreads each particle's fields, which must lie within ±2^50, over its
// nodes. Every share is rounded to an integer, so the order does not matter.
func (set Set) Deposit(lattice []int64, s *Stencil, fields *Fields) { deposit(set, lattice, s, fields) }

// Interpolate sums each particle's nodes, which must be narrow.
func (set Set) Interpolate(out *Fields, s *Stencil, lattice []float64) {
	interpolate(set, out, s, lattice)
}

// Derivatives is the interpolated fields, and then their slopes along each axis.
type Derivatives [1 + state.MaxDim]Fields

// Differentiate finds them from one reading of the nodes, which must be wide in more than one dimension.
func (set Set) Differentiate(out *Derivatives, s *Stencil, lattice []float64) {
	differentiate(set, out, s, lattice)
}

func splineGeneric(s *Stencil, along int, x *[Strip]float64) {
	axis := &s.Axes[along]
	for i := range s.N {
		t := float64(x[i] * s.Scale)
		whole := math.Floor(t)
		t -= whole
		s.First[i] += int32(whole-s.Origin[along]) * int32(s.Strides[along])
		axis.Weight[3][i], axis.Weight[1][i], axis.Slope[3][i], axis.Slope[1][i] = splinePieces(t)
		outer, inner, outerSlope, innerSlope := splinePieces(1 - t)
		axis.Weight[0][i] = outer
		axis.Weight[2][i] = inner
		axis.Slope[0][i] = -outerSlope
		axis.Slope[2][i] = -innerSlope
	}
}

// splinePieces returns t³/6 and 2/3 − t² + t³/2, and their derivatives.
func splinePieces(t float64) (outer, inner, outerSlope, innerSlope float64) {
	square := float64(t * t)
	halfSquare := float64(square * 0.5)
	halfCube := float64(halfSquare * t)
	return halfCube * (1.0 / 3), halfCube + 2.0/3 - square, halfSquare, square + halfSquare - t - t
}

// rounder moves the nearest integer of a number below 2^51 into the low bits.
const rounder = 0x1.8p52

// rows is the number of those along the first axis that a particle touches.
func (s *Stencil) rows() int {
	return [...]int{1: 1, 2: stencilPoints, 3: stencilPoints * stencilPoints}[s.Dim]
}

// row returns where one of them begins in the lattice, and its weights along y and z. Along the axis sloped they are slopes.
func (s *Stencil) row(i, row, sloped int) (start int, weights [state.MaxDim]float64) {
	node := int(s.First[i])
	weights = [state.MaxDim]float64{1, 1, 1}
	for axis := 1; axis < s.Dim; axis++ {
		point := row % stencilPoints
		node += point * s.Strides[axis]
		weights[axis] = s.factors(axis, sloped)[point][i]
		row /= stencilPoints
	}
	return node * s.NodeWidth, weights
}

// noSlope is an axis that no stencil has.
const noSlope = -1

func (s *Stencil) factors(axis, sloped int) *[stencilPoints][Strip]float64 {
	if axis == sloped {
		return &s.Axes[axis].Slope
	}
	return &s.Axes[axis].Weight
}

func depositGeneric(lattice []int64, s *Stencil, fields *Fields) {
	alongX := &s.Axes[0].Weight
	for i := range s.N {
		for row := range s.rows() {
			start, weights := s.row(i, row, noSlope)
			nodes := lattice[start:][:stencilPoints*s.NodeWidth]
			for field, value := range fields[i*s.NodeWidth:][:s.NodeWidth] {
				inRow := value * weights[2] * weights[1]
				for point := range alongX {
					term := math.FMA(alongX[point][i], inRow, rounder)
					nodes[point*s.NodeWidth+field] += int64(math.Float64bits(term) - math.Float64bits(rounder))
				}
			}
		}
	}
}

func interpolateGeneric(out *Fields, s *Stencil, lattice []float64, sloped int) {
	alongX := s.factors(0, sloped)
	for i := range s.N {
		totals := out[i*s.NodeWidth:][:s.NodeWidth]
		clear(totals)
		for row := range s.rows() {
			start, weights := s.row(i, row, sloped)
			nodes := lattice[start:][:stencilPoints*s.NodeWidth]
			for field := range totals {
				sum := 0.0
				for point := range alongX {
					sum += float64(alongX[point][i] * nodes[point*s.NodeWidth+field])
				}
				totals[field] += float64(weights[1] * weights[2] * sum)
			}
		}
	}
}

func differentiateGeneric(out *Derivatives, s *Stencil, lattice []float64) {
	interpolateGeneric(&out[0], s, lattice, noSlope)
	for axis := range s.Dim {
		interpolateGeneric(&out[1+axis], s, lattice, axis)
	}
}
