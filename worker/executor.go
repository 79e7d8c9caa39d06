package worker

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/base/version"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	wire "github.com/drover-hpc/drover/proto"
)

// newsPeriod is how long a sweep runs before it is reported on, and between reports.
const newsPeriod = time.Second

// executor runs commands, one at a time, on a goroutine of its own.
type executor struct {
	life     context.Context
	threads  int
	peers    *peers // nil when embedded
	commands chan *wire.Command
	running  sync.WaitGroup

	stop    atomic.Bool
	abandon func()
	watch   stopwatch
}

// stopwatch follows rank 0's sweep in hand, for another goroutine.
type stopwatch struct {
	meter   dynamics.Meter
	started atomic.Pointer[time.Time] // nil between sweeps
}

func newExecutor(life context.Context, threads int, peers *peers) *executor {
	e := &executor{life: life, threads: cmp.Or(threads, machine.CPUs()), peers: peers, commands: make(chan *wire.Command, 1)}
	abandoned := make(chan struct{})
	if peers != nil {
		peers.abandoned, peers.take = abandoned, e.take
	}
	e.abandon = sync.OnceFunc(func() {
		e.stop.Store(true)
		close(abandoned)
	})
	context.AfterFunc(life, e.abandon)
	return e
}

func (e *executor) hello() *wire.Hello {
	hello := &wire.Hello{
		Protocol: version.Protocol, Version: version.String(),
		Host: machine.Host(), Threads: int32(e.threads), Memory: machine.Memory(),
	}
	for _, set := range kernel.Available() {
		hello.Kernels = append(hello.Kernels, string(set))
	}
	return hello
}

func (e *executor) take(command *wire.Command) {
	if command.GetAbandon() != nil {
		e.abandon()
		return
	}
	select {
	case e.commands <- command:
	case <-e.life.Done():
	}
}

func (e *executor) start(reply func(*wire.Reply)) {
	e.running.Go(func() { e.report(reply) })
	e.running.Go(func() {
		s := newSession(e)
		defer s.close()
		execute := func(command *wire.Command) *wire.Reply { return answer(s.execute(command)) }
		for {
			select {
			case <-e.life.Done():
				return
			case command := <-e.commands:
				var outcome *wire.Reply
				start := time.Now()
				if e.peers == nil || !command.GetAll() {
					outcome = execute(command)
				} else {
					outcome = e.peers.relay(command, execute)
				}
				if s.shard != nil && command.GetCalibrate() == nil { // which takes as long on any number of workers
					s.shard.clock.busy += time.Since(start)
				}
				if outcome != nil {
					reply(outcome)
				}
			}
		}
	})
}

func answer(reply *wire.Reply, err error) *wire.Reply {
	switch {
	case err == nil:
		return reply
	case errors.Is(err, dynamics.ErrAbandoned):
		return &wire.Reply{Body: &wire.Reply_Abandoned{Abandoned: &wire.Empty{}}}
	case link.IsLoss(err):
		return &wire.Reply{Body: &wire.Reply_Lost{Lost: link.EncodeFault(err)}}
	}
	return &wire.Reply{Body: &wire.Reply_Failure{Failure: link.EncodeFault(err)}}
}

func (e *executor) report(reply func(*wire.Reply)) {
	ticker := time.NewTicker(newsPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-e.life.Done():
			return
		case <-ticker.C:
			if started := e.watch.started.Load(); started != nil && time.Since(*started) >= newsPeriod {
				reply(&wire.Reply{Body: &wire.Reply_Sweeping{Sweeping: &wire.Sweeping{Share: e.watch.meter.Share(), Seconds: time.Since(*started).Seconds()}}})
			}
		}
	}
}

// wait gives the command in hand a moment to end; a long one cleans up after itself.
func (e *executor) wait() { link.Within(500*time.Millisecond, e.running.Wait) }
