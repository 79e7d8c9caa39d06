package kernel

import "math"

// Weights holds a number for each of the four nodes around each particle.
type Weights [4][Block]float64

// Fields holds four numbers for each particle.
type Fields [Block][4]float64

// Axis locates a block's particles along one axis of a lattice.
type Axis struct {
	Cell   [Block]int32 // the first of the four nodes
	Weight Weights      // cubic B-splines
	Slope  Weights      // their derivatives, per node spacing
}

// Stencil addresses the 4 or 4×4 nodes around each of N particles. The caller
// must see to it that every one of them lies in the lattice.
type Stencil struct {
	Dim, N int
	Stride int // nodes in a lattice row
	X, Y   Axis
}

func splineGeneric(axis *Axis, x []float64, scale, origin float64) {
	for i := range x {
		t := float64(x[i] * scale)
		whole := math.Floor(t)
		t -= whole
		axis.Cell[i] = int32(whole - origin)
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

func (s *Stencil) rows() int { return 1 + 3*(s.Dim-1) }

// row returns the first node and the weight of row b of particle i's stencil.
func (s *Stencil) row(i, b int, wy *Weights) (node int, weight float64) {
	if s.Dim == 1 {
		return int(s.X.Cell[i]), 1
	}
	return (int(s.Y.Cell[i])+b)*s.Stride + int(s.X.Cell[i]), wy[b][i]
}

func depositGeneric(lattice [][4]int64, s *Stencil, values *Fields) {
	for i := range s.N {
		for b := range s.rows() {
			node, wy := s.row(i, b, &s.Y.Weight)
			for a := range 4 {
				for f, value := range values[i] {
					term := math.FMA(s.X.Weight[a][i], value*wy, rounder)
					lattice[node+a][f] += int64(math.Float64bits(term) - math.Float64bits(rounder))
				}
			}
		}
	}
}

func interpolateGeneric(values *Fields, s *Stencil, lattice [][4]float64, wx, wy *Weights) {
	for i := range s.N {
		var total [4]float64
		for b := range s.rows() {
			node, weight := s.row(i, b, wy)
			for f := range total {
				sum := 0.0
				for a := range 4 {
					sum += float64(wx[a][i] * lattice[node+a][f])
				}
				total[f] += float64(weight * sum)
			}
		}
		values[i] = total
	}
}

// Locate fills axis for the first n positions of x. Node k of the lattice lies
// at (k + origin − 1)/scale.
func (set Set) Locate(axis *Axis, x *[Block]float64, n int, scale, origin float64) {
	spline(set, axis, x, n, scale, origin)
}

// Deposit spreads each particle's values, which must lie within ±2^50, over its
// nodes. Every share is rounded to an integer, so the order does not matter.
func (set Set) Deposit(lattice [][4]int64, s *Stencil, values *Fields) {
	deposit(set, lattice, s, values)
}

// Interpolate sums each particle's nodes with the weights wx and, in 2D, wy.
func (set Set) Interpolate(values *Fields, s *Stencil, lattice [][4]float64, wx, wy *Weights) {
	interpolate(set, values, s, lattice, wx, wy)
}
