package worker

import (
	"errors"
	"io/fs"
	"time"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/output/ledger"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

// This file keeps the control that a closed loop has applied, and goes through it again, a leg at a time.

func (s *shard) ledgerPart() ledger.Part {
	return ledger.Part{Dim: s.Dim, AllSlots: s.arrays.Goal.Particles, Slots: s.arrays.Range}
}

// openLedger also takes the flock back to time 0.
func (s *shard) openLedger(request *wire.Ledger) (_ *wire.Reply, err error) {
	var segments []ledger.Segment
	for _, own := range request.GetSegments() {
		if !within(own.GetFirst(), 0, s.layout.Steps) || own.GetWriters() < 1 || own.GetWriters() > link.MaxWorkers {
			return nil, errRange
		}
		segments = append(segments, ledger.Segment{Name: own.GetName(), First: int(own.GetFirst()), Writers: int(own.GetWriters())})
	}
	if segments == nil {
		return nil, errRange
	}
	if err := s.rewind(); err != nil {
		return nil, err
	}
	s.loop.closeLedger()
	s.loop.ledger = ledger.InMemory(s.ledgerPart())
	if directory := string(request.GetDirectory()); directory != "" {
		s.loop.ledger, err = ledger.Open(disk.New(time.Duration(request.GetTimeout())), directory, s.ledgerPart(), segments, s.Group.Rank)
	}
	if err != nil {
		return nil, err
	}
	s.loop.steps = segments[len(segments)-1].First
	s.loop.checksum = 0
	err = s.eachRecordedLeg(func(leg grid.Grid) error {
		s.loop.checksum += s.ledgerPart().Checksum(leg.First, s.firstSteps(leg.Steps()))
		return nil
	})
	if errors.Is(err, fs.ErrNotExist) {
		return declined(err)
	}
	return &wire.Reply{Body: &wire.Reply_Checksum{Checksum: s.loop.checksum}}, err
}

// rewind sets the origin aside when it is first called.
func (s *shard) rewind() error {
	if s.loop.hasOrigin {
		s.flock.Rewind()
		return nil
	}
	s.loop.hasOrigin = true
	return s.flock.KeepOrigin()
}

func (s *shard) seal() (*wire.Reply, error) {
	if s.loop.ledger == nil {
		return nil, errOutOfTurn
	}
	return &wire.Reply{Body: &wire.Reply_Checksum{Checksum: s.loop.checksum}}, s.loop.ledger.Sync()
}

// widenArrays gives them the steps of the longest window, which is a leg's length.
func (s *shard) widenArrays() error {
	return s.moveArrays(s.layout.Grid.Window(0, s.loop.window), s.loop.window, s.arrays.Goal.Budget())
}

// eachRecordedLeg reads them into the control's first steps.
func (s *shard) eachRecordedLeg(visit func(leg grid.Grid) error) error {
	if err := s.widenArrays(); err != nil {
		return err
	}
	for first := 0; first < s.loop.steps; first += s.loop.window {
		leg := s.layout.Grid.Window(first, min(s.loop.window, s.loop.steps-first))
		if s.Stopped() {
			return dynamics.ErrAbandoned
		}
		if err := s.loop.ledger.Read(first, s.firstSteps(leg.Steps())); err != nil {
			return err
		}
		if err := visit(leg); err != nil {
			return err
		}
	}
	return nil
}

// catchUp gives the flock the state that it had, which a checkpoint therefore need not store.
func (s *shard) catchUp(noise int32) error {
	return s.eachRecordedLeg(func(leg grid.Grid) error {
		if err := s.moveFlock(leg, s.loop.leg); err != nil {
			return err
		}
		return s.advance(leg.Steps(), noise)
	})
}

// replayInLegs sums as another problem says, if that is not nil. It does without lookahead, which an audit cannot use.
func (s *shard) replayInLegs(controlled bool, other *problem.Problem) (*dynamics.Replays, error) {
	if s.loop.window == 0 || controlled && s.loop.steps < s.layout.Steps {
		return nil, errOutOfTurn
	}
	if err := s.rewind(); err != nil {
		return nil, err
	}
	if err := s.widenArrays(); err != nil {
		return nil, err
	}
	enter := func(leg grid.Grid) (control, work []float64, err error) {
		if other == nil {
			err = s.moveFlock(leg, 0)
		} else {
			s.flock.MoveTo(leg)
			s.flock.SumBy(setup.StandIn(other, s.flock, s.members.Links))
		}
		if err != nil || !controlled {
			return nil, s.arrays.Work, err
		}
		return s.arrays.Control, s.arrays.Work, s.loop.ledger.Read(leg.First, s.firstSteps(leg.Steps()))
	}
	return s.flock.ReplayInLegs(dynamics.Legs{Whole: s.layout.Grid, Length: s.loop.window, Enter: enter})
}

func (s *shard) turn(step int64) error {
	if s.replay == nil || !within(step, 0, s.layout.Steps) {
		return errOutOfTurn
	}
	return s.abandonable(func() error {
		_, err := s.replay.Turn(int(step))
		return err
	})
}
