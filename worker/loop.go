package worker

import (
	"errors"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/ledger"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

// loop is what a shard has for a closed loop. The flock's initial state is then the present one.
type loop struct {
	window int // the most steps that the arrays hold; 0 for no loop
	leg    int // of lookahead, in the plans
	// hasOrigin says that the flock has set its state at time 0 aside.
	hasOrigin bool

	ledger   ledger.Ledger
	steps    int    // that the ledger has
	checksum uint64 // of those
}

func (l *loop) closeLedger() {
	if l.ledger != nil {
		l.ledger.Close()
	}
}

// firstSteps is that part of the control.
func (s *shard) firstSteps(steps int) []float64 {
	return s.arrays.Control[:steps*s.Dim*s.arrays.Range.Count]
}

func (s *shard) slide(request *wire.Slide) (*wire.Reply, error) {
	first, steps, shift := int(request.GetFirst()), int(request.GetSteps()), int(request.GetShift())
	isBeyond := first+steps > s.layout.Steps && !s.layout.Grid.IsUniform()
	if first < 0 || steps < 1 || steps > s.loop.window || shift < 0 || request.GetMoves() && shift > s.arrays.Goal.Steps || isBeyond {
		return nil, errRange
	}
	var advancing error
	if request.GetMoves() {
		advancing = s.advance(shift, request.GetNoise())
	}
	s.replay = nil
	window := s.layout.Grid.Window(first, steps)
	if err := s.moveArrays(window, shift, request.GetBudget()); err != nil {
		return nil, err
	}
	if err := s.moveFlock(window, s.loop.leg); err != nil {
		return nil, err
	}
	if errors.Is(advancing, dynamics.ErrUncovered) {
		return declined(advancing)
	}
	return done(advancing)
}

// moveArrays drops the first steps of the control, and fills it up with zeros. The method's arrays stay, unless their size changes.
func (s *shard) moveArrays(window grid.Grid, shift int, budget float64) error {
	before, goal := s.arrays, s.members.GoalWithin(s.arrays.Goal, window, budget)
	kept := before.Control[len(s.firstSteps(min(shift, before.Goal.Steps))):]
	if goal.Steps == before.Goal.Steps {
		before.Goal = goal
		clear(before.Control[copy(before.Control, kept):])
		return nil
	}
	defer s.arraysMemory.Free()
	arena.Release(s.arraysMemory, before.Work) // which makes room for the copy
	s.arraysMemory = &arena.Arena{}
	if err := s.allocateArrays(goal, before.Constraint); err != nil {
		return err
	}
	copy(s.arrays.Control, kept)
	return nil
}

// moveFlock keeps a mesh, which does not depend on the steps and has its transforms to lose.
func (s *shard) moveFlock(window grid.Grid, leg int) error {
	s.flock.MoveTo(window)
	if s.problem.Interaction.Method == problem.Mesh {
		return nil
	}
	s.exchange.Leg = leg
	return s.buildSums()
}

func (s *shard) push(steps int) (*wire.Reply, error) {
	if steps < 1 || steps > s.arrays.Goal.Steps {
		return nil, errRange
	}
	if s.loop.ledger != nil {
		if err := s.loop.ledger.Write(s.loop.steps, s.firstSteps(steps)); err != nil {
			return nil, err
		}
		s.loop.checksum += s.ledgerPart().Checksum(s.loop.steps, s.firstSteps(steps))
		s.loop.steps += steps
	}
	return tallied(method.Tally{Sums: []exact.Sum{s.arrays.Spending(steps)}}, nil)
}

// advance moves the flock by the control's first steps.
func (s *shard) advance(steps int, noise int32) error {
	s.stir(noise)
	return s.watched(func() error {
		return s.clock.time(&s.clock.forward, func() error { return s.flock.Advance(s.arrays.Control, s.arrays.Work, steps) })
	})
}
