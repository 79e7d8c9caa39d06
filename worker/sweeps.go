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
	s.Pool.Guard(s.Stop)
	defer s.Pool.Guard(nil)
	if err := work(); !s.Stopped() {
		return err
	}
	return dynamics.ErrAbandoned
}

// watched is abandonable for sweeps, whose progress rank 0 reports.
func (s *shard) watched(sweeps func() error) error {
	s.replay = nil
	if s.Group.Rank == 0 {
		s.watch.started.Store(new(time.Now()))
		defer s.watch.started.Store(nil)
	}
	return s.abandonable(sweeps)
}

// sweep is the method.SweepFunc of this shard.
func (s *shard) sweep(arrays method.Sweep) (cost exact.Sum, err error) {
	s.flock.Involve(arrays.Participant, arrays.Coupling)
	defer s.flock.Involve(nil, nil)
	s.flock.SumSingly(arrays.IsSingle)
	defer s.flock.SumSingly(false)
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
		err = s.clock.time(&s.clock.forward, func() error { return s.flock.Forward(arrays.Control, arrays.Work) })
	}
	switch {
	case err != nil:
		return cost, err
	case arrays.Halves == method.ForwardAlone:
		return s.flock.Cost(), nil
	}
	err = s.clock.time(&s.clock.adjoint, func() (err error) {
		cost, err = s.flock.Adjoint()
		return err
	})
	return cost, err
}

// sweepForCoordinator sweeps the work array, for a method whose arrays are gathered.
func (s *shard) sweepForCoordinator(request *wire.Sweep) (*wire.Reply, error) {
	s.flock.Stir(dynamics.Noise{})
	if request.GetCoupling() && s.coupling == nil {
		s.coupling = arena.Make[uint8](&s.memory, s.layout.Steps*s.arrays.Range.Count)
	}
	arrays := method.Sweep{Control: s.arrays.Work, Work: s.arrays.Work, IsSingle: request.GetSingle()}
	if request.GetCoupling() {
		arrays.Coupling = s.coupling
	}
	if err := s.memory.Err(); err != nil {
		return nil, err
	}
	cost, err := s.sweep(arrays)
	return tallied(method.Tally{Sums: []exact.Sum{cost}}, err)
}

// differentiate leaves g in the work array, and in the Path of each species that is not pushed. It meets the noise of the last replay.
func (s *shard) differentiate() error {
	err := s.arrays.Differentiate()
	for _, species := range s.flock.Species {
		for i, u := range species.Given {
			species.Path[i] += float64(2 * s.arrays.Goal.Alpha * u)
		}
	}
	return err
}

func (s *shard) apply(encoded *wire.Message) (*wire.Reply, error) {
	message, err := s.messages.Decode(encoded)
	if err != nil {
		return nil, err
	}
	s.replay = nil
	s.flock.Stir(dynamics.Noise{})
	if probing, is := message.(probe.Message); is {
		return s.probe(probing)
	}
	start, before := time.Now(), s.clock.sweeping()
	tally, err := s.passes.Apply(message)
	s.clock.prox += time.Since(start) - (s.clock.sweeping() - before)
	return tallied(tally, err)
}

func (s *shard) probe(message probe.Message) (*wire.Reply, error) {
	passes := probe.Passes{Shard: s.arrays, Flock: s.flock, Run: s.watchedWithoutLookahead}
	return tallied(passes.Apply(message))
}

// watchedWithoutLookahead is for sweeps that lookahead cannot foresee. They have the same bits.
func (s *shard) watchedWithoutLookahead(sweeps func() error) error {
	if s.exchange.Leg > 0 {
		defer s.flock.SumBy(s.flock.Sums())
		s.flock.SumBy(setup.StandIn(s.problem, s.flock, s.members.Links))
	}
	return s.watched(sweeps)
}

func tallied(tally method.Tally, err error) (*wire.Reply, error) {
	return &wire.Reply{Body: &wire.Reply_Tally{Tally: codec.EncodeTally(tally)}}, err
}
