package team

import (
	"cmp"
	"context"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/worker"
)

// Crew says what workers a job is to have: with a Size of 0 an embedded one, and else those of a
// Cluster, processes of an Executable, or goroutines.
type Crew struct {
	Config
	Threads    int
	Executable string
	Cluster    *Cluster
}

// Cluster is coordinator.Cluster.
type Cluster struct {
	Directory, Scope     string
	Interface, Advertise string
	Loopback             bool
	Works                bool
	ShareCPUs            bool
}

// Convene starts them or waits for them.
func Convene(ctx context.Context, crew Crew, d *disk.Disk) (*Team, error) {
	if crew.Size == 0 {
		return Embedded(crew.Threads, crew.Advice), nil
	}
	crew.Network = launch.Network{Loopback: true}
	threads := cmp.Or(crew.Threads, max(1, machine.CPUs()/crew.Size))
	invite := Goroutines(threads)
	if c := crew.Cluster; c != nil {
		crew.Network = launch.Network{Loopback: c.Loopback, Interface: c.Interface, Advertise: c.Advertise}
		var own *worker.Options
		if c.Works {
			own = &worker.Options{
				Threads: crew.Threads, ShareCPUs: c.ShareCPUs, Loopback: c.Loopback, Interface: c.Interface, Advertise: c.Advertise, JoinTimeout: crew.JoinTimeout,
			}
		}
		invite = ThroughFile(d, launch.Place{Directory: c.Directory, Scope: c.Scope}, own)
	} else if crew.Executable != "" {
		invite = Processes(crew.Executable, threads)
	}
	return Assemble(ctx, crew.Config, invite)
}
