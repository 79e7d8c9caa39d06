package shards

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/ledger"
	"github.com/drover-hpc/drover/internal/setup"
	wire "github.com/drover-hpc/drover/proto"
)

// This file has the commands of a closed loop.

// Move is what happens between two plans.
type Move struct {
	// Shift is the steps that the control loses at its beginning.
	Shift int
	// MovesFlock has the flock take those steps. A stop may cut that short, and the rest is still done.
	MovesFlock bool
}

// Afresh leaves no control.
var Afresh = Move{Shift: math.MaxInt32}

// Slide moves the workers to the window of a plan that Plan.Within gave. It returns the shards as that plan sees them, without noise.
func (set *Set) Slide(window *setup.Plan, budget float64, move Move) (*Set, error) {
	_, err := set.askAll(&wire.Command{Body: &wire.Command_Slide{Slide: &wire.Slide{
		First: int64(window.Layout.Grid.First), Steps: int64(window.Layout.Steps), Budget: budget,
		Shift: int64(move.Shift), Moves: move.MovesFlock, Noise: set.noise,
	}}})
	within := new(*set)
	within.plan = window
	within.isWindow = true
	within.noise = 0
	return within, err
}

// Push adds the control's first steps to the ledger, if one is open, and returns what they use of the budget.
func (set *Set) Push(steps int) (used float64, err error) {
	reply, err := set.askAll(&wire.Command{Body: &wire.Command_Push{Push: int64(steps)}})
	if err != nil {
		return 0, err
	}
	tally, err := codec.DecodeTally(reply.GetTally())
	if err != nil || len(tally.Sums) != 1 {
		return 0, errors.New("a worker sent a malformed tally")
	}
	return set.plan.Goal.Weight() * tally.Sum(0), nil
}

// FirstSteps returns those of the control, by step, particle and axis.
func (set *Set) FirstSteps(steps int) ([]float64, error) {
	return set.fetchControl(wire.Chunk_ITERATE, steps)
}

// OpenLedger goes on with a ledger of so many steps, in a directory or for "" in memory. It puts the flock where those steps led.
func (set *Set) OpenLedger(directory string, record ledger.Record, steps int) (ledger.Record, error) {
	// A segment without steps need not be kept.
	record.Segments = slices.DeleteFunc(slices.Clone(record.Segments), func(s ledger.Segment) bool { return s.First >= steps })
	record.Segments = append(record.Segments, ledger.NewSegment(steps, len(set.team.Members)))
	request := &wire.Ledger{Directory: []byte(directory), Timeout: int64(set.disk.Timeout())}
	for _, s := range record.Segments {
		request.Segments = append(request.Segments, &wire.Ledger_Segment{Name: s.Name, First: int64(s.First), Writers: int32(s.Writers)})
	}
	reply, err := set.askAll(&wire.Command{Body: &wire.Command_Open{Open: request}})
	switch {
	case errors.Is(err, ErrDeclined):
		return record, checkpoint.Damaged(err)
	case err != nil:
		return record, err
	case reply.GetChecksum() != record.Checksum:
		return record, checkpoint.Damaged(fmt.Errorf("%s: the control that was applied does not match its checksum", directory))
	}
	_, err = set.askAll(&wire.Command{Body: &wire.Command_CatchUp{CatchUp: set.noise}})
	return record, err
}

// SealLedger writes it through to the disk, and returns its checksum.
func (set *Set) SealLedger() (uint64, error) {
	reply, err := set.askAll(&wire.Command{Body: &wire.Command_Seal{Seal: &wire.Empty{}}})
	return reply.GetChecksum(), err
}

func (set *Set) replaysInLegs() bool { return set.plan.Windows != nil && !set.isWindow }

// turn has all workers hold a step of the replay, before each is asked for its part.
func (set *Set) turn(step int) (err error) {
	if set.replaysInLegs() {
		_, err = set.askAll(&wire.Command{Body: &wire.Command_Turn{Turn: int64(step)}})
	}
	return err
}
