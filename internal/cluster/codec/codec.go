// Package codec puts the numerics' values on the wire.
package codec

import (
	"errors"

	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/tensor"
	wire "github.com/drover-hpc/drover/proto"
)

// EncodeOp puts an operation on the wire.
func EncodeOp(op method.Op) *wire.Op { return &wire.Op{Kind: int32(op.Kind), Values: op.Values} }

// DecodeOp is the inverse of EncodeOp.
func DecodeOp(op *wire.Op) method.Op {
	return method.Op{Kind: int(op.GetKind()), Values: op.GetValues()}
}

// EncodeTally puts a tally on the wire.
func EncodeTally(t method.Tally) *wire.Tally {
	return &wire.Tally{Sums: exact.Encode(t.Sums), Maxima: t.Maxima}
}

// MergeTallies adds up the tallies in the replies to one operation.
func MergeTallies(replies []*wire.Reply) (total method.Tally, err error) {
	first := replies[0].GetTally()
	if total.Sums, err = exact.Decode(first.GetSums()); err != nil {
		return total, err
	}
	total.Maxima = first.GetMaxima()
	for _, reply := range replies[1:] {
		other := reply.GetTally()
		if len(other.GetMaxima()) != len(total.Maxima) {
			return total, errors.New("the workers' tallies differ in size")
		}
		for i, value := range other.GetMaxima() {
			total.Maxima[i] = max(total.Maxima[i], value)
		}
		if err := exact.MergeEncoded(total.Sums, other.GetSums()); err != nil {
			return total, err
		}
	}
	return total, nil
}

// Ints converts a list for the wire, or from it.
func Ints[To, From int | int32 | int64](values []From) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = To(value)
	}
	return converted
}

// EncodeArrays puts arrays on the wire.
func EncodeArrays(archive tensor.Archive) *wire.Arrays {
	encoded := &wire.Arrays{Arrays: map[string]*wire.Dense{}}
	for name, array := range archive {
		encoded.Arrays[name] = &wire.Dense{Shape: Ints[int64](array.Shape), Values: array.Data}
	}
	return encoded
}

// DecodeArrays is the inverse of EncodeArrays.
func DecodeArrays(encoded *wire.Arrays) (tensor.Archive, error) {
	archive := tensor.Archive{}
	for name, dense := range encoded.GetArrays() {
		size := 1.0
		for _, n := range dense.GetShape() {
			size *= float64(uint64(n))
		}
		if size != float64(len(dense.GetValues())) {
			return nil, errors.New("an array from a worker does not fill its shape")
		}
		archive[name] = tensor.Dense{Shape: Ints[int](dense.GetShape()), Data: dense.GetValues()}
	}
	return archive, nil
}
