package worker

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/pool"
	wire "github.com/drover-hpc/drover/proto"
)

var errOutOfTurn = errors.New("the coordinator sent a command out of turn")

// session is what a worker keeps from one problem to the next.
type session struct {
	engine dynamics.Engine
	peers  *peers
	watch  *stopwatch
	rank   *wire.Assign
	shard  *shard
	// numbers has, by species, the particles that the next shard is to keep.
	numbers map[int][]int
}

func newSession(e *executor) *session {
	s := &session{peers: e.peers, watch: &e.watch, engine: dynamics.Engine{Pool: pool.New(e.threads), Stop: &e.stop, Meter: &e.watch.meter}}
	if e.peers == nil {
		s.engine.Group = collective.NewGroup(0, 1, nil)
	}
	return s
}

func (s *session) close() {
	s.dropShard()
	s.engine.Pool.Close()
}

func (s *session) dropShard() {
	if s.shard != nil {
		s.shard.free()
		s.shard = nil
	}
}

func done(err error) (*wire.Reply, error) {
	return &wire.Reply{Body: &wire.Reply_Done{Done: &wire.Empty{}}}, err
}

func declined(cause error) (*wire.Reply, error) {
	return &wire.Reply{Body: &wire.Reply_Declined{Declined: link.ValidText(cause)}}, nil
}

func (s *session) addMembers(members *wire.Members) error {
	if s.numbers == nil {
		s.numbers = map[int][]int{}
	}
	species := int(members.GetSpecies())
	for run := range slices.Chunk(members.GetRuns(), 2) {
		if len(run) != 2 || run[0] < 0 || run[1] > math.MaxInt32-run[0] {
			return errRange
		}
		for i := range run[1] {
			s.numbers[species] = append(s.numbers[species], int(run[0]+i))
		}
	}
	return nil
}

func (s *session) setUp(setup *wire.Setup) (err error) {
	// The new arrays take no memory until they are written.
	next, err := newShard(setup, s.numbers, s.engine, s.watch)
	s.numbers = nil
	if err == nil && setup.GetCarry() {
		err = next.carryControl(s.shard)
	}
	if err == nil && setup.GetCarry() {
		next.clock.busy = s.shard.clock.busy
		if setup.GetKeep() {
			err = next.keepControl(s.shard)
		}
	}
	s.dropShard()
	s.shard = next
	return err
}

func (s *session) execute(command *wire.Command) (*wire.Reply, error) {
	connected := s.engine.Group != nil
	switch body := command.GetBody().(type) {
	case *wire.Command_Assign:
		rank, size := body.Assign.GetRank(), body.Assign.GetSize()
		if connected || s.rank != nil || rank < 0 || rank >= size || size > link.MaxWorkers {
			return nil, fmt.Errorf("cannot become rank %d of %d", rank, size)
		}
		s.rank = body.Assign
		if threads := int(body.Assign.GetThreads()); threads > 0 && threads < s.engine.Pool.Threads() {
			s.engine.Pool.Close()
			s.engine.Pool = pool.New(threads)
		}
		s.peers.assign(int(rank), int(size))
		return done(nil)
	case *wire.Command_Connect:
		if connected || s.rank == nil {
			return nil, errOutOfTurn
		}
		if err := s.peers.connect(int(s.rank.GetRank()), body.Connect.GetPeers()); err != nil {
			return nil, err
		}
		s.engine.Group = collective.NewGroup(int(s.rank.GetRank()), int(s.rank.GetSize()), s.peers)
		return done(nil)
	case *wire.Command_Members:
		return done(s.addMembers(body.Members))
	case *wire.Command_Setup:
		if !connected {
			return nil, errOutOfTurn
		}
		return done(s.setUp(body.Setup))
	}
	if s.shard == nil {
		return nil, errOutOfTurn
	}
	return s.shard.execute(command)
}
