// Package codec puts the numerics' values on the wire.
package codec

import (
	"errors"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/method"
	wire "github.com/drover-hpc/drover/proto"
)

// EncodeTally puts a tally on the wire.
func EncodeTally(t method.Tally) *wire.Tally {
	return &wire.Tally{Sums: exact.Encode(t.Sums), Maxima: t.Maxima}
}

// DecodeTally is the inverse of EncodeTally.
func DecodeTally(t *wire.Tally) (method.Tally, error) {
	sums, err := exact.Decode(t.GetSums())
	return method.Tally{Sums: sums, Maxima: t.GetMaxima()}, err
}

// EncodeFault puts a fault on the wire.
func EncodeFault(f dynamics.Fault) *wire.Blame {
	return &wire.Blame{Time: f.Time, Particle: int64(f.Particle), Complaint: f.Complaint}
}

// DecodeFault is the inverse of EncodeFault.
func DecodeFault(b *wire.Blame) dynamics.Fault {
	return dynamics.Fault{Time: b.GetTime(), Particle: int(b.GetParticle()), Complaint: b.GetComplaint()}
}

// MergeReplies makes one of the replies of some ranks and of the next, and may reuse either.
func MergeReplies(lower, higher *wire.Reply) (*wire.Reply, error) {
	if higher.GetAbandoned() != nil || higher.GetDeclined() != "" && lower.GetAbandoned() == nil && lower.GetDeclined() == "" {
		return higher, nil
	}
	switch body := lower.GetBody().(type) {
	case *wire.Reply_Statistics:
		body.Statistics.Ranks = append(body.Statistics.Ranks, higher.GetStatistics().GetRanks()...)
	case *wire.Reply_Calibration:
		body.Calibration.PairSeconds += higher.GetCalibration().GetPairSeconds()
		body.Calibration.CollectiveSeconds += higher.GetCalibration().GetCollectiveSeconds()
		body.Calibration.ByteSeconds += higher.GetCalibration().GetByteSeconds()
	case *wire.Reply_Checksum:
		body.Checksum += higher.GetChecksum()
	case *wire.Reply_Blame:
		body.Blame = EncodeFault(DecodeFault(body.Blame).Earlier(DecodeFault(higher.GetBlame())))
	case *wire.Reply_Tally:
		total, errLower := DecodeTally(body.Tally)
		other, errHigher := DecodeTally(higher.GetTally())
		if errLower != nil || errHigher != nil || len(total.Sums) != len(other.Sums) || len(total.Maxima) != len(other.Maxima) {
			return nil, errors.New("the workers' tallies differ in size")
		}
		total.Merge(other)
		body.Tally = EncodeTally(total)
	}
	return lower, nil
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
