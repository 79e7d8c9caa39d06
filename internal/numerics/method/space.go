package method

import (
	"errors"

	"github.com/drover-hpc/drover/internal/numerics/exact"
)

// Message asks a method's Passes for one pass over their arrays. Each kind is a struct type
// of its own, whose exported fields travel to the workers: numbers, booleans, and lists or structs of those.
type Message interface {
	// Name tells its type from those of all methods, as "newton.evaluate" does.
	Name() string
}

// WorkerBound is a Message that only the workers can follow. It must come when Shard.Control is all that the
// Passes hold. If the arrays lay with the coordinator, they then move to the workers for good.
type WorkerBound interface {
	Message
	NeedsWorkers()
}

// ErrMessage reports a Message that the Passes do not know, or whose fields do not fit them.
var ErrMessage = errors.New("the method cannot follow a message")

// Tally is what a pass reports. The tallies of shards merge exactly.
type Tally struct {
	Sums   []exact.Sum
	Maxima []float64 // of numbers from 0
}

// NewTally returns a tally of zeros.
func NewTally(sums, maxima int) Tally {
	return Tally{make([]exact.Sum, sums), make([]float64, maxima)}
}

// Merge adds another tally of the same Message.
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

// Space applies a Message to the whole flock's arrays, and returns when all shards have done so.
type Space interface {
	Apply(message Message) (Tally, error)
}

// Passes is the Space of one shard. Every shard gets the same messages in the same order, one at a
// time, so Apply may call Shard.Sweep, which is collective. It may change and swap the Shard's arrays. The size of
// its Tally must depend on the Message alone.
type Passes interface {
	Space
	Stored
}

// Releaser is Passes that can give their own memory back, once another method takes over. Only Start may follow.
type Releaser interface{ Release() }

// Array is one of a method's arrays of control size. Each method numbers its own.
type Array struct {
	Method string
	Number int
}

// Arrays gives numbers their method.
func Arrays(method string, numbers []int) (arrays []Array) {
	for _, number := range numbers {
		arrays = append(arrays, Array{method, number})
	}
	return arrays
}

// ControlArray is the number of Shard.Control among the Stored arrays of every method.
const ControlArray = 0

// Stored is a method's arrays, as a checkpoint sees them.
type Stored interface {
	// Row returns a block's part of a row, perhaps in scratch; nil stands for zeros.
	Row(array Array, row, block int, scratch []float64) []float64
	// SetRow restores it. A block's rows come in order, and after those of ControlArray.
	// If a checkpoint proves to be damaged, the rows of another follow.
	SetRow(array Array, row, block int, values []float64) error
}

// ErrArray reports a stored array that the Passes have no place for.
var ErrArray = errors.New("the method has no such array")
