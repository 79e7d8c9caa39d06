package coordinator

import (
	"cmp"
	"context"
	"fmt"

	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/machine"
	"github.com/drover-hpc/drover/internal/cluster/team"
	"github.com/drover-hpc/drover/worker"
)

// job is a set of workers, which may serve several runs.
type job struct {
	Options
	team *team.Team // nil until assembled
}

// openJob assembles a cluster's workers at once, for they are waiting and must
// hear of any mistake in the input. Local ones start when there is work.
func openJob(ctx context.Context, options Options) (*job, error) {
	j := &job{Options: options}
	if err := j.complete(); err != nil {
		return nil, err
	}
	if j.Cluster != nil {
		return j, j.assemble(ctx)
	}
	return j, nil
}

func (j *job) assemble(ctx context.Context) (err error) {
	if j.team != nil {
		return nil
	}
	if j.Workers == 0 {
		j.team = team.Embedded(j.Threads, j.advice())
		return nil
	}
	config := team.Config{
		Size: j.Workers, Network: launch.Network{Loopback: true},
		Timeout: j.Timeout, JoinTimeout: j.JoinTimeout, Advice: j.advice(),
	}
	threads := cmp.Or(j.Threads, max(1, machine.CPUs()/j.Workers))
	invite := team.Goroutines(threads)
	if c := j.Cluster; c != nil {
		config.Network = launch.Network{Loopback: c.Loopback, Interface: c.Interface, Advertise: c.Advertise}
		var own *worker.Options
		if c.Works {
			own = &worker.Options{Threads: j.Threads, Loopback: c.Loopback, Interface: c.Interface, Advertise: c.Advertise, JoinTimeout: j.JoinTimeout}
		}
		invite = team.ThroughFile(launch.Place{Directory: c.Directory, Scope: c.Scope}, own)
		j.Logger.Info("waiting for the workers", "workers", j.Workers, "rendezvous", c.Directory)
	} else if j.Executable != "" {
		invite = team.Processes(j.Executable, threads)
	}
	j.team, err = team.Assemble(ctx, config, invite)
	return err
}

func (j *job) advice() string {
	if j.Dir == "" {
		return ""
	}
	return fmt.Sprintf("; to go on from the last checkpoint in %s, run the same command with --resume", j.Dir)
}

func (j *job) close(outcome error) {
	if j.team != nil {
		j.team.Close(outcome)
	}
}
