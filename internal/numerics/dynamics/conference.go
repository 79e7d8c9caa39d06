package dynamics

import "github.com/drover-hpc/drover/internal/numerics/exact"

// Conferrer is a Participant whose visits at a step depend on the whole flock there. So it does not go with lookahead.
type Conferrer interface {
	Participant
	// Confer comes on every rank, just before the visits of each step. It may change what they may.
	Confer(at Conference) error
}

// Conference is the shards of all pushed species at one step of a sweep.
type Conference struct {
	Step  int
	flock *Flock
}

// Each visits every block, from many threads at once.
func (c Conference) Each(visit func(Visit)) {
	for _, s := range c.flock.Pushed {
		s.Pool.Run(s.Blocks(), func(thread, block int) { visit(Visit{s.Block(block), thread, c.Step, s}) })
	}
}

// Sum replaces each sum by its total over the ranks. It is collective.
func (c Conference) Sum(sums []exact.Sum) error {
	if c.flock.Stopped() {
		return ErrAbandoned
	}
	return c.flock.Group.SumExact(sums)
}

func (s *Sweeper) confers() bool {
	_, is := s.Participant.(Conferrer)
	return is
}

func (f *Flock) confer(step int) error {
	return f.Pushed[0].Participant.(Conferrer).Confer(Conference{step, f})
}

// conferBackwards ends an adjoint pass whose blocks have waited for a conference.
func (f *Flock) conferBackwards(step int) error {
	if err := f.confer(step); err != nil {
		return err
	}
	for _, s := range f.Pushed {
		if err := s.runBlocks(s.Blocks(), s.leaveBlock); err != nil {
			return err
		}
	}
	return nil
}
