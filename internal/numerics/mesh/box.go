package mesh

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/collective"
)

// span is the extent of one quantity over the flock.
type span struct{ low, high float64 }

func (s span) middle() float64 { return s.low/2 + s.high/2 }

// radius bounds the distance from middle, rounding included.
func (s span) radius() float64 { return max(s.high-s.middle(), s.middle()-s.low) }

func (s span) join(other span) span { return span{min(s.low, other.low), max(s.high, other.high)} }

// Box is the least one around some points.
type Box []span

// EmptyBox returns one in some dimensions.
func EmptyBox(dim int) Box { return slices.Repeat(Box{{math.Inf(1), math.Inf(-1)}}, dim) }

// Include widens it to a point.
func (b Box) Include(point []float64) {
	for axis, x := range point {
		b[axis] = b[axis].join(span{x, x})
	}
}

// Join returns the least one around both.
func (b Box) Join(other Box) Box {
	both := slices.Clone(b)
	for axis := range both {
		both[axis] = both[axis].join(other[axis])
	}
	return both
}

// joinRanks widens it to the boxes of all ranks.
func (b Box) joinRanks(group *collective.Group) error {
	ends := make([]float64, 0, 2*len(b))
	for _, row := range b {
		ends = append(ends, -row.low, row.high)
	}
	err := group.Max(ends)
	for row := range b {
		b[row] = span{-ends[2*row], ends[2*row+1]}
	}
	return err
}
