package worker

import (
	"errors"
	"math"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/probe"
	"github.com/drover-hpc/drover/internal/setup"
	wire "github.com/drover-hpc/drover/proto"
)

// abandonable runs work that a stop may cut short anywhere, since nothing is kept of it.
func (s *shard) abandonable(work func() error) error {
	s.sweeper.Pool.Guard(s.sweeper.Stop)
	defer s.sweeper.Pool.Guard(nil)
	if err := work(); !s.sweeper.Stopped() {
		return err
	}
	return dynamics.ErrAbandoned
}

// watched is abandonable for sweeps, whose progress rank 0 reports.
func (s *shard) watched(sweeps func() error) error {
	s.replay = nil
	if s.sweeper.Group.Rank == 0 {
		s.watch.started.Store(new(time.Now()))
		defer s.watch.started.Store(nil)
	}
	return s.abandonable(sweeps)
}

// sweep is the method.SweepFunc of this shard.
func (s *shard) sweep(arrays method.Sweep) (cost exact.Sum, err error) {
	s.sweeper.Coupling = arrays.Coupling
	s.sweeper.Participant = arrays.Participant
	defer func() { s.sweeper.Coupling, s.sweeper.Participant = nil, nil }()
	watched := s.watched
	if _, confers := arrays.Participant.(dynamics.Conferrer); confers {
		watched = s.watchedWithoutLookahead
	}
	err = watched(func() error {
		cost, err = s.sweepHalves(arrays)
		return err
	})
	// A trial step that scatters the flock is only a step to reject.
	if errors.Is(err, dynamics.ErrUncovered) {
		cost.Add(math.Inf(1))
		return cost, nil
	}
	return cost, err
}

func (s *shard) sweepHalves(arrays method.Sweep) (cost exact.Sum, err error) {
	if arrays.Halves != method.AdjointAlone {
		err = s.clock.time(&s.clock.forward, func() error { return s.sweeper.Forward(arrays.Control, arrays.Work) })
	}
	switch {
	case err != nil:
		return cost, err
	case arrays.Halves == method.ForwardAlone:
		return s.sweeper.Cost(), nil
	}
	err = s.clock.time(&s.clock.adjoint, func() (err error) {
		cost, err = s.sweeper.Adjoint()
		return err
	})
	return cost, err
}

// sweepForCoordinator sweeps the work array, for a method whose arrays are gathered.
func (s *shard) sweepForCoordinator(request *wire.Sweep) (*wire.Reply, error) {
	if request.GetCoupling() && s.coupling == nil {
		s.coupling = arena.Make[uint8](&s.memory, s.sweeper.Steps*s.sweeper.Range.Count)
	}
	arrays := method.Sweep{Control: s.arrays.Work, Work: s.arrays.Work}
	if request.GetCoupling() {
		arrays.Coupling = s.coupling
	}
	if err := s.memory.Err(); err != nil {
		return nil, err
	}
	cost, err := s.sweep(arrays)
	return tallied(method.Tally{Sums: []exact.Sum{cost}}, err)
}

func (s *shard) apply(encoded *wire.Message) (*wire.Reply, error) {
	message, err := s.messages.Decode(encoded)
	if err != nil {
		return nil, err
	}
	s.replay = nil
	if probing, is := message.(probe.Message); is {
		return s.probe(probing)
	}
	start, before := time.Now(), s.clock.sweeping()
	tally, err := s.passes.Apply(message)
	s.clock.prox += time.Since(start) - (s.clock.sweeping() - before)
	return tallied(tally, err)
}

func (s *shard) probe(message probe.Message) (*wire.Reply, error) {
	passes := probe.Passes{Shard: s.arrays, Sweeper: s.sweeper, Run: s.watchedWithoutLookahead}
	return tallied(passes.Apply(message))
}

// watchedWithoutLookahead is for sweeps that lookahead cannot foresee. They have the same bits.
func (s *shard) watchedWithoutLookahead(sweeps func() error) error {
	if own := s.sweeper.Summation; s.exchange.Leg > 0 {
		defer func() { s.sweeper.Summation = own }()
		s.sweeper.Summation = setup.StandIn(s.problem, s.sweeper)
	}
	return s.watched(sweeps)
}

func tallied(tally method.Tally, err error) (*wire.Reply, error) {
	return &wire.Reply{Body: &wire.Reply_Tally{Tally: codec.EncodeTally(tally)}}, err
}
