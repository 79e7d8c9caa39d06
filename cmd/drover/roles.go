package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/worker"
)

// takeRole finds this process's place in its job. Any rank but 0 serves as a
// worker until the job ends; rank 0 returns at once, set up to coordinate.
func (f *runFlags) takeRole(ctx context.Context, c *console) (coordinates bool, err error) {
	f.Logger = c.Logger
	f.Progress = c.progress
	f.Sweeping = c.sweeping
	task, err := launch.Own()
	if err := errors.Join(err, checkFormats(f.formats), launch.CheckThreads(f.Threads)); err != nil {
		return false, err
	}
	if f.Cluster != nil { // by hand
		return true, nil
	}
	if task.Size == 1 || f.alone {
		if task.Launcher != "" {
			f.Threads = cmp.Or(f.Threads, max(1, task.Threads(machine.CPUs(), machine.AllCPUs())/max(1, f.Workers)))
		}
		f.Executable, err = os.Executable()
		return true, err
	}
	if f.Workers != 0 && f.Workers != task.Size {
		return false, usererr.Input(fmt.Errorf("--workers %d does not go with the %d tasks of %s, each of which is a worker", f.Workers, task.Size, task.Launcher))
	}
	f.cluster.ShareCPUs = f.Threads == 0
	f.Workers = task.Size
	f.Threads = cmp.Or(f.Threads, task.Threads(machine.CPUs(), machine.AllCPUs()))
	f.cluster.Directory = cmp.Or(f.cluster.Directory, f.Dir)
	f.cluster.Scope = task.Scope
	f.cluster.Loopback = task.OnNode == task.Size
	f.cluster.Works = true
	if task.Rank == 0 {
		f.Cluster = &f.cluster
		if task.KillsSoon {
			c.Info("to stop with a checkpoint, send mpirun USR1; after TERM or Ctrl-C it kills the ranks within a second")
		}
		return true, nil
	}
	c.echoes = func(verdict error) bool {
		return errors.Is(verdict, usererr.Err) || errors.Is(verdict, coordinator.ErrInterrupted)
	}
	return false, worker.Run(ctx, f.workerOptions(task.Rank))
}

func (f *runFlags) workerOptions(rank int) worker.Options {
	return worker.Options{
		Directory: f.cluster.Directory, Scope: f.cluster.Scope, Rank: rank, Threads: f.Threads, ShareCPUs: f.cluster.ShareCPUs,
		Interface: f.cluster.Interface, Advertise: f.cluster.Advertise, Loopback: f.cluster.Loopback, JoinTimeout: f.JoinTimeout,
	}
}

func coordinatorCommand(c *console) *cobra.Command {
	f := &runFlags{}
	command := &cobra.Command{
		Use:   "coordinator PROBLEM.toml --workers N --rendezvous DIR",
		Short: "Solve or steer on workers that you start by hand",
		Args:  cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if f.steers {
				f.defaultOut(args[0], "-steered")
			}
			f.defaultOut(args[0], "")
			f.settleOpenLoop(command.Flags())
			f.cluster.Directory, f.Cluster = cmp.Or(f.cluster.Directory, f.Dir), &f.cluster
			return f.solve(c, args[0])
		},
	}
	f.addSolveFlags(command.Flags())
	f.addSteerFlags(command.Flags())
	command.Flags().Lookup("workers").Usage = "number of workers to wait for"
	cobra.CheckErr(command.MarkFlagRequired("workers"))
	return command
}

func workerCommand(c *console) *cobra.Command {
	f, rank := &runFlags{}, worker.AnyRank
	command := &cobra.Command{
		Use:   "worker --rendezvous DIR",
		Short: "Serve a coordinator that you start by hand",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			ctx := untilSignal()
			task, err := launch.Own()
			if err := errors.Join(err, launch.CheckThreads(f.Threads)); err != nil {
				return err
			}
			f.cluster.ShareCPUs = f.Threads == 0
			f.Threads = cmp.Or(f.Threads, task.Threads(machine.CPUs(), machine.AllCPUs()))
			options := f.workerOptions(rank)
			if options.Directory == "-" { // a child of --workers
				options.Ticket = os.Stdin
				options.Loopback = true
				c.echoes = func(error) bool { return true }
			} else {
				c.Info("joining", "rendezvous", options.Directory, "threads", options.Threads)
			}
			return worker.Run(ctx, options)
		},
	}
	f.addNetworkFlags(command.Flags())
	command.Flags().Lookup("rendezvous").Usage = "shared `directory` where the coordinator left its ticket"
	command.Flags().IntVar(&f.Threads, "threads", 0, "threads (default: its share of the CPUs that it may run on)")
	command.Flags().IntVar(&rank, "rank", rank, "this worker's rank; -1 for the first that is free")
	cobra.CheckErr(command.MarkFlagRequired("rendezvous"))
	return command
}
