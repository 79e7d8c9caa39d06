package coordinator

import (
	"cmp"
	"context"
	"io"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/team"
	wire "github.com/drover-hpc/drover/proto"
	"github.com/drover-hpc/drover/worker"
)

// convene starts the job's workers, or waits for those that others start.
func (j *job) convene() (*team.Team, error) {
	o := &j.options
	if o.Workers == 0 {
		embed := func(reply func(*wire.Reply)) (*wire.Hello, func(*wire.Command), func()) {
			return worker.Embed(o.Threads, reply)
		}
		return team.Embedded(embed, j.advice()), nil
	}
	config := team.Config{Size: o.Workers, Network: launch.Network{Loopback: true}, Timeout: o.Timeout, JoinTimeout: o.JoinTimeout, Advice: j.advice()}
	if c := o.Cluster; c != nil {
		config.Network = launch.Network{Loopback: c.Loopback, Interface: c.Interface, Advertise: c.Advertise}
	}
	return team.Assemble(j.ctx, config, j.invitation())
}

func (j *job) invitation() team.Invite {
	o, c := &j.options, j.options.Cluster
	threads := cmp.Or(o.Threads, max(1, machine.CPUs()/o.Workers))
	switch {
	case c == nil && o.Executable != "":
		return team.Processes(o.Executable, threads)
	case c == nil:
		return team.Goroutines(inProcess(worker.Options{Threads: threads, Loopback: true}))
	}
	var own team.Serve
	if c.Works {
		own = inProcess(worker.Options{
			Threads: o.Threads, ShareCPUs: c.ShareCPUs, Loopback: c.Loopback, Interface: c.Interface, Advertise: c.Advertise, JoinTimeout: o.JoinTimeout,
		})
	}
	return team.ThroughFile(j.disk, launch.Place{Directory: c.Directory, Scope: c.Scope}, own)
}

func inProcess(shared worker.Options) team.Serve {
	return func(ticket io.Reader, rank int) error {
		options := shared
		options.Ticket = ticket
		options.Rank = rank
		return worker.Run(context.Background(), options)
	}
}
