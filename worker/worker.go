// Package worker owns one shard of a flock: it sweeps it, exchanges partners
// with the other workers, and answers the coordinator.
package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/link"
	wire "github.com/drover-hpc/drover/proto"
)

// AnyRank lets the coordinator give a worker its rank.
const AnyRank = link.AnyRank

// Options say how a worker finds its job.
type Options struct {
	// Directory is the rendezvous directory, and Scope the job's name in it.
	Directory, Scope string
	// Ticket, if set, takes their place: a coordinator that starts its own workers
	// hands them its ticket directly.
	Ticket io.Reader

	Rank    int
	Threads int // 0 for every CPU
	// ShareCPUs makes Threads an upper limit: workers that may run on the same CPUs divide them.
	ShareCPUs bool

	// Interface and Advertise select the network; Loopback keeps the job on this machine.
	Interface, Advertise string
	Loopback             bool
	JoinTimeout          time.Duration // 0 for two minutes
}

// Run joins a job and serves it to its end, returning the coordinator's verdict.
// Cancelling ctx asks the whole job to write a checkpoint and stop.
func Run(ctx context.Context, options Options) error {
	life, end := context.WithCancelCause(context.WithoutCancel(ctx))
	defer end(nil)
	listener, addresses, err := launch.Network{Loopback: options.Loopback, Interface: options.Interface, Advertise: options.Advertise}.Listen()
	if err != nil {
		return err
	}
	defer listener.Close()
	job, err := find(ctx, options)
	if err != nil {
		return err
	}
	defer job.conn.Close()
	peers := newPeers(life, job, cmp.Or(options.JoinTimeout, launch.DefaultJoinTimeout))
	e := newExecutor(life, options.Threads, peers)
	peers.server.Start(listener)
	defer peers.close()

	lost := func(cause error) error {
		return link.Lost(fmt.Errorf("lost the coordinator (rank 0) on %s: %w%s", job.Host, cause, job.Advice))
	}
	stream, err := wire.NewCoordinatorClient(job.conn).Join(life)
	if err != nil {
		return lost(err)
	}
	hello := e.hello()
	hello.Rank, hello.Addresses = int32(options.Rank), addresses
	if options.ShareCPUs {
		hello.Cpus = codec.Ints[int32](machine.Affinity())
	}
	if err := stream.Send(&wire.Reply{Body: &wire.Reply_Hello{Hello: hello}}); err != nil {
		return lost(err)
	}
	coordinator := link.New(life, stream, job.Timeout, func(command *wire.Command) {
		if finish := command.GetFinish(); finish != nil {
			end(link.DecodeFinish(finish))
		} else if command.GetBody() != nil {
			e.take(command)
		}
	})
	e.start(func(reply *wire.Reply) { _ = coordinator.Send(reply) })
	defer context.AfterFunc(ctx, func() {
		_ = coordinator.Send(&wire.Reply{Body: &wire.Reply_Interrupt{Interrupt: &wire.Empty{}}})
	})()

	<-coordinator.Done()
	end(lost(coordinator.Err()))
	e.wait()
	if errors.Is(context.Cause(life), link.Verdict{}) {
		return nil
	}
	return context.Cause(life)
}

// Embed starts a lone worker in this process, for the coordinator package. It
// passes commands and replies as a remote one does, without the network.
func Embed(threads int, reply func(*wire.Reply)) (hello *wire.Hello, command func(*wire.Command), stop func()) {
	life, end := context.WithCancel(context.Background())
	e := newExecutor(life, threads, nil)
	e.start(reply)
	return e.hello(), e.take, func() {
		end()
		e.wait()
	}
}
