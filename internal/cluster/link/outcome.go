package link

import (
	"errors"
	"fmt"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	wire "github.com/drover-hpc/drover/proto"
)

// AnyRank in a worker's hello asks for the first rank that is free.
const AnyRank = -1

// ChunkValues is the most numbers that one chunk of bulk data holds.
const ChunkValues = 1 << 15

var (
	// ErrInterrupted matches the error of a job that was asked to stop.
	ErrInterrupted = errors.New("stopped by a signal")
	// ErrLost matches the error of a job that lost a rank.
	ErrLost = errors.New("a rank was lost")
)

type lostError struct{ error }

func (e lostError) Unwrap() []error { return []error{e.error, ErrLost} }

// Lost marks an error as the loss of a rank, and leaves its text alone.
func Lost(err error) error { return lostError{err} }

// IsLoss reports whether a restart may mend an error: a rank is gone, or hangs in file I/O.
func IsLoss(err error) bool { return errors.Is(err, ErrLost) || errors.Is(err, disk.ErrHung) }

// EncodeFinish tells the workers how a job ended.
func EncodeFinish(err error) *wire.Finish {
	switch {
	case err == nil:
		return &wire.Finish{}
	case errors.Is(err, ErrInterrupted):
		return &wire.Finish{Outcome: wire.Finish_INTERRUPTED}
	case IsLoss(err):
		return &wire.Finish{Outcome: wire.Finish_LOST, Message: ValidText(err)}
	case errors.Is(err, usererr.Err):
		return &wire.Finish{Outcome: wire.Finish_INVALID, Message: ValidText(err)}
	}
	return &wire.Finish{Outcome: wire.Finish_FAILED, Message: ValidText(err)}
}

// ValidText is an error's text as the command line words it, and as protobuf accepts it.
func ValidText(err error) string { return validUTF8(usererr.ForCommand(err)) }

// validUTF8 is for a message with a path in it, which need not be that.
func validUTF8(text string) string { return string([]rune(text)) }

// EncodeFault tells the coordinator of a worker's error.
func EncodeFault(err error) *wire.Fault {
	return &wire.Fault{InGo: validUTF8(err.Error()), InCommand: ValidText(err)}
}

// DecodeFault is the inverse of EncodeFault.
func DecodeFault(fault *wire.Fault) error {
	return usererr.Phrase{InGo: fault.GetInGo(), InCommand: fault.GetInCommand()}
}

// Verdict is how the coordinator ended a job, as a worker heard it. Err is nil if all went well.
type Verdict struct{ Err error }

func (v Verdict) Error() string { return fmt.Sprint(v.Err) }

func (v Verdict) Unwrap() error { return v.Err }

// DecodeFinish is the inverse of EncodeFinish.
func DecodeFinish(finish *wire.Finish) Verdict {
	switch cause := errors.New(finish.GetMessage()); finish.GetOutcome() {
	case wire.Finish_DONE:
		return Verdict{}
	case wire.Finish_INTERRUPTED:
		return Verdict{ErrInterrupted}
	case wire.Finish_INVALID:
		return Verdict{usererr.Input(cause)}
	case wire.Finish_LOST:
		return Verdict{Lost(cause)}
	default:
		return Verdict{cause}
	}
}
