package dynamics

import "github.com/drover-hpc/drover/internal/numerics/exact"

// Conferrer is a Participant whose visits at a step depend on the whole flock there. So it does not go with lookahead.
type Conferrer interface {
	Participant
	// Confer comes on every rank, just before the visits of each step. It may change what they may.
	Confer(at Conference) error
}

// Conference is the whole shard at one step of a sweep.
type Conference struct {
	Step    int
	sweeper *Sweeper
}

// Each visits every block, from many threads at once.
func (c Conference) Each(visit func(Visit)) {
	s := c.sweeper
	s.Pool.Run(s.Blocks(), func(thread, block int) { visit(Visit{s.Block(block), thread, c.Step, s}) })
}

// Sum replaces each sum by its total over the ranks. It is collective.
func (c Conference) Sum(sums []exact.Sum) error {
	if c.sweeper.Stopped() {
		return ErrAbandoned
	}
	return c.sweeper.Group.SumExact(sums)
}

func (s *Sweeper) confers() bool {
	_, is := s.Participant.(Conferrer)
	return is
}

func (s *Sweeper) confer(step int) error {
	return s.Participant.(Conferrer).Confer(Conference{step, s})
}

// conferBackwards ends an adjoint pass whose blocks have waited for a conference.
func (s *Sweeper) conferBackwards() error {
	if err := s.confer(s.pass.Step); err != nil {
		return err
	}
	s.Pool.Run(s.Blocks(), s.leaveBlock)
	if s.Stopped() {
		return ErrAbandoned
	}
	return nil
}
