package link

import (
	"errors"
	"fmt"

	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	wire "github.com/drover-hpc/drover/proto"
)

// ChunkValues is the most numbers that one chunk of bulk data holds.
const ChunkValues = 1 << 15

// ErrInterrupted matches the error of a job that a signal stopped.
var ErrInterrupted = errors.New("stopped by a signal")

// EncodeFinish tells the workers how a job ended.
func EncodeFinish(err error) *wire.Finish {
	switch {
	case err == nil:
		return &wire.Finish{}
	case errors.Is(err, ErrInterrupted):
		return &wire.Finish{Outcome: wire.Finish_INTERRUPTED}
	case errors.Is(err, invalid.Err):
		return &wire.Finish{Outcome: wire.Finish_INVALID, Message: ValidText(err)}
	}
	return &wire.Finish{Outcome: wire.Finish_FAILED, Message: ValidText(err)}
}

// ValidText is an error's text as protobuf accepts it; a path need not be UTF-8.
func ValidText(err error) string { return string([]rune(err.Error())) }

// Verdict is how the coordinator ended a job, as a worker heard it. Err is nil if all went well.
type Verdict struct{ Err error }

func (v Verdict) Error() string { return fmt.Sprint(v.Err) }

func (v Verdict) Unwrap() error { return v.Err }

// DecodeFinish is the inverse of EncodeFinish.
func DecodeFinish(finish *wire.Finish) Verdict {
	switch finish.GetOutcome() {
	case wire.Finish_DONE:
		return Verdict{}
	case wire.Finish_INTERRUPTED:
		return Verdict{ErrInterrupted}
	case wire.Finish_INVALID:
		return Verdict{invalid.Input(errors.New(finish.GetMessage()))}
	default:
		return Verdict{errors.New(finish.GetMessage())}
	}
}

// EncodeOp puts an operation on the wire.
func EncodeOp(op splitting.Op) *wire.Op {
	m := op.Move
	return &wire.Op{
		Kind: int32(op.Kind), Threshold: op.Threshold, Cut: op.Cut,
		Move: &wire.Move{Threshold: m.Threshold, Carry: m.Carry, Step: m.Step, Shrink: m.Shrink, Relaxation: m.Relaxation},
	}
}

// DecodeOp is the inverse of EncodeOp.
func DecodeOp(op *wire.Op) splitting.Op {
	m := op.GetMove()
	return splitting.Op{
		Kind: splitting.Kind(op.GetKind()), Threshold: op.GetThreshold(), Cut: op.GetCut(),
		Move: splitting.Move{Threshold: m.GetThreshold(), Carry: m.GetCarry(), Step: m.GetStep(), Shrink: m.GetShrink(), Relaxation: m.GetRelaxation()},
	}
}

// EncodeTally puts a tally on the wire.
func EncodeTally(t *splitting.Tally) *wire.Tally {
	return &wire.Tally{Sums: exact.Encode(t.Sums[:]), Above: t.Above, Largest: t.Largest}
}

// MergeTally adds a tally from the wire to t.
func MergeTally(t *splitting.Tally, from *wire.Tally) error {
	t.Above, t.Largest = t.Above+from.GetAbove(), max(t.Largest, from.GetLargest())
	return exact.MergeEncoded(t.Sums[:], from.GetSums())
}

// EncodeArrays puts arrays on the wire.
func EncodeArrays(archive npy.Archive) *wire.Arrays {
	encoded := &wire.Arrays{Arrays: map[string]*wire.Dense{}}
	for name, array := range archive {
		dense := &wire.Dense{Values: array.Data}
		for _, n := range array.Shape {
			dense.Shape = append(dense.Shape, int64(n))
		}
		encoded.Arrays[name] = dense
	}
	return encoded
}

// DecodeArrays is the inverse of EncodeArrays.
func DecodeArrays(encoded *wire.Arrays) (npy.Archive, error) {
	archive := npy.Archive{}
	for name, dense := range encoded.GetArrays() {
		array, size := npy.Dense{Data: dense.GetValues()}, 1.0
		for _, n := range dense.GetShape() {
			array.Shape, size = append(array.Shape, int(n)), size*float64(uint64(n))
		}
		if size != float64(len(array.Data)) {
			return nil, errors.New("an array from a worker does not fill its shape")
		}
		archive[name] = array
	}
	return archive, nil
}
