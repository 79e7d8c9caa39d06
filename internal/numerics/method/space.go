package method

import (
	"errors"

	"github.com/drover-hpc/drover/internal/numerics/exact"
)

// Op is one pass over the arrays, in a method's own terms.
type Op struct {
	Kind   int
	Values []float64
}

// ErrOp reports an Op that the Passes do not know.
var ErrOp = errors.New("the method has no such operation")

// Tally is what an Op reports. The tallies of shards merge exactly.
type Tally struct {
	Sums   []exact.Sum
	Maxima []float64 // of numbers from 0
}

// NewTally returns a tally of zeros.
func NewTally(sums, maxima int) Tally {
	return Tally{make([]exact.Sum, sums), make([]float64, maxima)}
}

// Merge adds another tally of the same Op.
func (t Tally) Merge(other Tally) {
	for i := range t.Sums {
		t.Sums[i].Merge(&other.Sums[i])
	}
	for i := range t.Maxima {
		t.Maxima[i] = max(t.Maxima[i], other.Maxima[i])
	}
}

// Sum returns one sum's value.
func (t Tally) Sum(i int) float64 { return t.Sums[i].Value() }

// Space applies an Op to the whole flock's arrays.
type Space interface {
	Apply(op Op) (Tally, error)
}

// Passes is the Space of one shard.
type Passes interface {
	Space
	Stored
}

// ControlArray is the number of Shard.Control among the Stored arrays.
const ControlArray = 0

// Stored is a method's numbered arrays of control size, as a checkpoint sees them.
type Stored interface {
	// Row returns a block's part of a row, perhaps in scratch; nil stands for zeros.
	Row(array, row, block int, scratch []float64) []float64
	// SetRow restores it. A block's rows come in order, and after those of ControlArray.
	SetRow(array, row, block int, values []float64) error
}

// ErrArray reports a stored array that the Passes have no place for.
var ErrArray = errors.New("the method has no such array")
