package coordinator

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/output/store"
)

// Options say where and how a problem is run; none of them changes the answer
// but Kernel, in the last digits. The zero value runs on this process's CPUs and
// writes nothing.
type Options struct {
	// Dir is the run directory. Force replaces a run that is there, and Resume continues it.
	Dir           string
	Force, Resume bool
	// CheckpointEvery is the time between checkpoints. With 0 they are written
	// only on a stop and at the end.
	CheckpointEvery time.Duration
	// CheckpointOnly makes a stop return no result, which saves bringing the whole control to this process.
	CheckpointOnly bool

	// Workers is the number of gRPC workers; 0 embeds one. Unless Cluster is set
	// they run on loopback: as processes of Executable, a drover binary, or
	// without it as goroutines.
	Workers    int
	Threads    int // for each worker; 0 shares out the CPUs
	Executable string
	Cluster    *Cluster
	// Timeout is how long a worker may be silent, and JoinTimeout how long it may
	// take to arrive. 0 stands for 30 seconds and two minutes.
	Timeout, JoinTimeout time.Duration
	// IOTimeout is how long one file operation may take; 0 stands for ten minutes.
	IOTimeout time.Duration

	// These take the values of the flags of the same names; "" is the default.
	Projection, Exchange, Kernel, ControlFormat, ContinuousCost string

	TrajectoryEvery int       // write the states of every so many steps; 0 for none
	Snapshots       []float64 // times of the figures' snapshots
	Verify          bool      // replay the control under other interactions
	Gradient        bool      // also compute that of the cost, at the control
	// Replicates has Simulate and Steer repeat the run under so many noises in all. The arrays are those of the first.
	Replicates int
	// NoOpenLoop spares Steer the solve that it compares with, whose memory grows with the horizon.
	NoOpenLoop bool

	Logger   hclog.Logger
	Progress func(Progress)      // called after each iteration, and after each plan of a closed loop
	Sweeping func(SweepProgress) // called every second inside a long sweep
}

// Cluster describes workers that a launcher or the user starts.
type Cluster struct {
	// Directory is where they meet, and Scope the job's name in it.
	Directory, Scope string
	// Interface and Advertise select the network; Loopback keeps the job on this machine.
	Interface, Advertise string
	Loopback             bool
	// Works makes this process rank 0 of the workers too.
	Works bool
	// ShareCPUs is worker.Options.ShareCPUs for that rank.
	ShareCPUs bool
}

// Progress is the state of a solve after an iteration.
type Progress struct {
	Iteration, MaxIterations, Sweeps int
	Cost, Residual, Tolerance        float64
	Elapsed                          time.Duration
	// These are 0, unless a plan of a closed loop has just been applied. That has then taken Step of its Steps, in the
	// Loop-th of so many Loops. The Iteration counts the plans, and the Cost is what the last one foresees for its window.
	Step, Steps, Loop, Loops int
}

// SweepProgress is the state of a sweep that takes more than a second.
type SweepProgress struct {
	// Share runs from 0 to ½ forwards, and on to 1 if an adjoint sweep follows.
	Share   float64
	Elapsed time.Duration
}

func (o *Options) flags() retention.Flags { return retention.Flags{Force: o.Force, Resume: o.Resume} }

func (o *Options) asked() store.Asked {
	return store.Asked{
		Wanted:    results.Wanted{ControlFormat: o.ControlFormat, TrajectoryEvery: o.TrajectoryEvery, Gradient: o.Gradient},
		Snapshots: len(o.Snapshots) > 0, Verify: o.Verify, ContinuousCost: o.ContinuousCost == "always",
	}
}

func (o *Options) wanted() results.Wanted {
	return results.Wanted{ControlFormat: cmp.Or(o.ControlFormat, "dense"), TrajectoryEvery: o.TrajectoryEvery, Gradient: o.Gradient}
}

// complete checks the options and fills in the defaults.
func (o *Options) complete() error {
	for _, c := range []struct {
		name    usererr.Phrase
		value   *string
		choices []string
	}{
		{option.Projection, &o.Projection, []string{"auto", "gather", "reduce"}},
		{option.Exchange, &o.Exchange, []string{"auto", "step", "lookahead", "shared"}},
		{option.Kernel, &o.Kernel, []string{"auto", "avx512", "avx2", "neon", "generic"}},
		{option.ContinuousCost, &o.ContinuousCost, []string{"auto", "always", "never"}},
		// It stays "" unless it was asked for, which Resume on a finished run goes by.
		{option.ControlFormat, new(o.ControlFormat), []string{"dense", "sparse", "none"}},
	} {
		*c.value = cmp.Or(*c.value, c.choices[0])
		if !slices.Contains(c.choices, *c.value) {
			return usererr.Input(fmt.Errorf("%w must be one of %s, not %s", c.name, strings.Join(c.choices, ", "), usererr.Quote(*c.value)))
		}
	}
	o.Timeout = cmp.Or(o.Timeout, launch.DefaultTimeout)
	o.JoinTimeout = cmp.Or(o.JoinTimeout, launch.DefaultJoinTimeout)
	o.IOTimeout = cmp.Or(o.IOTimeout, disk.DefaultTimeout)
	if o.Sweeping == nil {
		o.Sweeping = func(SweepProgress) {}
	}
	if o.Logger == nil {
		o.Logger = hclog.NewNullLogger()
	}
	if o.Progress == nil {
		o.Progress = func(Progress) {}
	}
	return usererr.Input(o.fault())
}

const maxReplicates = 100_000

func (o *Options) fault() error {
	switch {
	case o.Workers < 0 || o.Workers > link.MaxWorkers || o.Cluster != nil && o.Workers == 0:
		return fmt.Errorf("%w must be from 1 to %d, not %d", option.Workers, link.MaxWorkers, o.Workers)
	case o.Force && o.Resume:
		return fmt.Errorf("%w replaces a run and %w continues it, or one that %w began; give one", option.Force, option.Resume, option.Force)
	case o.CheckpointEvery < 0 || o.JoinTimeout < 0 || o.IOTimeout < 0 || o.TrajectoryEvery < 0:
		return fmt.Errorf("%w, %w, %w and %w cannot be negative", option.CheckpointEvery, option.JoinTimeout, option.IOTimeout, option.TrajectoryEvery)
	case o.Timeout < 100*time.Millisecond:
		return fmt.Errorf("%w must be 100ms or more, not %v", option.Timeout, o.Timeout)
	case o.Replicates < 0 || o.Replicates > maxReplicates:
		return fmt.Errorf("%w must be from 1 to %d, not %d", option.Replicates, maxReplicates, o.Replicates)
	case len(o.Snapshots) > observe.MaxSnapshots:
		return fmt.Errorf("%w takes up to %d times, not %d", option.Snapshots, observe.MaxSnapshots, len(o.Snapshots))
	}
	return launch.CheckThreads(o.Threads)
}
