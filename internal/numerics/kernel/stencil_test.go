package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const latticeSide = 20

// meetLattice deposits some rows, and reads a lattice back into rows.
func meetLattice(set Set, s Stencil, positions [3]*[Strip]float64, rows *FieldRows, lattice []float64, withSlopes bool) (deposited []int64, read []float64) {
	factors := FieldFactors{1e9, 1e9, 1e12, 1, 1e3, 1e6, 1e10, -1e11}
	var fields Derivatives
	for axis := range s.Dim {
		set.Locate(&s, axis, positions[axis], withSlopes)
	}
	set.Interleave(&fields[0], rows, &factors, &s)
	deposited = make([]int64, len(lattice))
	set.Deposit(deposited, &s, &fields[0])
	count := 1
	if withSlopes {
		set.Differentiate(&fields, &s, lattice)
		count += s.Dim
	} else {
		set.Interpolate(&fields[0], &s, lattice)
	}
	for k := range count {
		var out FieldRows
		set.Separate(&fields[k], &out, &FieldFactors{1, 2, 1, 2, 1, 2, 1, -1}, &s, s.NodeWidth)
		for field := range s.NodeWidth {
			read = append(read, out[field][:s.N]...)
		}
	}
	return deposited, read
}

func TestStencilsMatchPortableAtEveryTailLength(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	lattice := normals(random, WideNode*latticeSide*latticeSide*latticeSide)
	row := func() *[Strip]float64 {
		var values [Strip]float64
		for i := range values {
			values[i] = 10*random.Float64() - 5
		}
		return &values
	}
	for k := range 6 * Strip {
		s := Stencil{N: 1 + k/6, Lattice: Lattice{
			Dim: 1 + k%3, NodeWidth: NarrowNode, Scale: 1.5, Origin: [3]float64{-8, -8, -8}, Strides: [3]int{1, latticeSide, latticeSide * latticeSide},
		}}
		withSlopes := k%2 == 1
		if withSlopes && s.Dim > 1 {
			s.NodeWidth = WideNode
		}
		var rows FieldRows
		for field := range rows {
			rows[field] = *row()
		}
		copy(rows[0][:], slices.Repeat([]float64{1}, Strip))
		positions := [3]*[Strip]float64{row(), row(), row()}
		wantNodes, want := meetLattice(Generic, s, positions, &rows, lattice, withSlopes)
		_, fastest := meetLattice(Available()[0], s, positions, &rows, lattice, withSlopes)
		for _, set := range vectorSets() {
			gotNodes, got := meetLattice(set, s, positions, &rows, lattice, withSlopes)
			if !slices.Equal(gotNodes, wantNodes) || !slices.Equal(got, fastest) {
				t.Fatalf("%s, %dD, %d particles: the bits differ", set, s.Dim, s.N)
			}
			assertClose(t, "interpolation", got, want, 1e-14)
		}
		var mass int64
		for node := 0; node < len(wantNodes); node += s.NodeWidth {
			mass += wantNodes[node]
		}
		if math.Abs(float64(mass)/1e9-float64(s.N)) > 1e-6 {
			t.Fatalf("%dD, %d particles: deposited mass %d", s.Dim, s.N, mass)
		}
	}
}
