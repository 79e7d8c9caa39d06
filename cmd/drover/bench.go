package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/study/bench"
	"github.com/drover-hpc/drover/internal/study/scaling"
)

func benchCommand(c *console) *cobra.Command {
	f, b := &runFlags{}, bench.Bench{}
	command := &cobra.Command{
		Use:   "scaling PROBLEM.toml --workers 1,2,4",
		Short: "Measure strong or weak scaling, here or in a Slurm allocation",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) (err error) {
			f.defaultOut(args[0], "-scaling")
			b.Problem, err = f.load(args[0])
			if err != nil {
				return err
			}
			b.Path = args[0]
			b.Settings = f.settings
			b.Dir = f.Dir
			b.Threads = f.Threads
			b.Logger = c.Logger
			b.Flags = []string{"--projection", f.Projection, "--exchange", f.Exchange, "--kernel", f.Kernel, "--interface", f.cluster.Interface}
			study, err := b.Run(untilSignal())
			if err != nil {
				return err
			}
			return errors.Join(b.Write(study), presentStudy(study, b.Dir))
		},
	}
	flags := command.Flags()
	f.addProblemFlags(flags)
	flags.Lookup("threads").Usage = "threads for each worker (default: 1, or the job's --cpus-per-task)"
	flags.IntSliceVar(&b.Counts, "workers", []int{1, 2, 4}, "the `numbers` of workers")
	flags.IntVar(&b.Iterations, "iterations", 10, "iterations for each number")
	flags.BoolVar(&b.Converge, "converge", false, "solve to the problem's tolerance, in place of --iterations")
	flags.DurationVar(&b.Latency, "latency", 0, "of one message on your network, for the projection (default: as measured)")
	flags.StringVar(&b.Bandwidth, "bandwidth", "", "`bytes` a second for each worker, such as 12GB, likewise")
	flags.IntVar(&b.Particles, "project-particles", 0, "project for this many particles (default: the problem's)")
	flags.BoolVar(&b.Weak, "weak", false, "give each worker the problem's number of particles")
	flags.BoolVar(&b.Local, "local", false, "stay on this machine even in a Slurm allocation")
	flags.StringVar(&f.cluster.Interface, "interface", "", "network interface to listen on, such as ib0")
	flags.StringVarP(&f.Dir, "out", "o", "", "`directory` for the table, the plot and the runs (default: runs/ and the problem's name)")
	flags.BoolVar(&b.Force, "force", false, "replace the study that the directory holds")
	parent := &cobra.Command{Use: "bench", Short: "Measure Drover's scaling", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
		return usererr.Input(errors.New("say what to measure: drover bench scaling PROBLEM.toml"))
	}}
	parent.AddCommand(command)
	return parent
}

func presentStudy(study *scaling.Study, directory string) error {
	err := printTable(study.Table(true))
	fmt.Println("\nTimes are for an iteration, phases as min/avg/max over ranks; messages and bytes are what the busiest worker sent its peers.")
	fmt.Print("The whole job, without its report:\n\n")
	err = errors.Join(err, printTable(study.JobTable(true)))
	fmt.Println()
	switch {
	case !study.CanProject():
		fmt.Println("There is no projection: its model leaves out flocks of several species.")
	case study.Projected() == nil:
		fmt.Println("There is no projection: it needs a run on several workers, fewer than 1,024, or --latency and --bandwidth.")
	default:
		fmt.Println("Rows marked projection are a model of the measured costs, not measurements; limit is their largest term but for computing.")
	}
	if odd := study.Disagreement(); odd != nil {
		return fmt.Errorf("%d workers gave another control than %d did", odd.Workers, study.Measured[0].Workers)
	}
	if !study.Weak {
		fmt.Println("All counts gave the same control, bit for bit.")
	}
	fmt.Println("The table and the plot are in", directory)
	return err
}
