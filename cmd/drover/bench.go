package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/machine"
	"github.com/drover-hpc/drover/internal/cluster/scaling"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/output/rundir"
	"github.com/drover-hpc/drover/problem"
)

const scalingTable = "scaling.csv"

// bench runs `drover solve` once for each number of workers.
type bench struct {
	runFlags
	path       string
	counts     []int
	iterations int
	local      bool
	allocation launch.Allocation // none for a local study
	study      scaling.Study
}

func benchCommand(c *console) *cobra.Command {
	b := &bench{}
	command := &cobra.Command{
		Use:   "scaling PROBLEM.toml --workers 1,2,4",
		Short: "Measure strong or weak scaling, here or in a Slurm allocation",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			b.path = args[0]
			return b.run(untilSignal(), c)
		},
	}
	flags := command.Flags()
	b.addProblemFlags(flags)
	flags.Lookup("threads").Usage = "threads for each worker (default: 1, or the job's --cpus-per-task)"
	flags.IntSliceVar(&b.counts, "workers", []int{1, 2, 4}, "the `numbers` of workers")
	flags.IntVar(&b.iterations, "iterations", 10, "iterations for each number")
	flags.BoolVar(&b.study.Weak, "weak", false, "give each worker the problem's number of particles")
	flags.BoolVar(&b.local, "local", false, "stay on this machine even in a Slurm allocation")
	flags.StringVar(&b.cluster.Interface, "interface", "", "network interface to listen on, such as ib0")
	flags.StringVarP(&b.Dir, "out", "o", "", "`directory` for the table, the plot and the runs (default: runs/ and the problem's name)")
	flags.BoolVar(&b.Force, "force", false, "replace the study that the directory holds")
	parent := &cobra.Command{Use: "bench", Short: "Measure Drover's scaling", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
		return invalid.Input(errors.New("say what to measure: drover bench scaling PROBLEM.toml"))
	}}
	parent.AddCommand(command)
	return parent
}

func (b *bench) prepare() (p *problem.Problem, err error) {
	b.defaultOut(b.path, "-scaling")
	slices.Sort(b.counts)
	if b.counts = slices.Compact(b.counts); len(b.counts) == 0 || b.counts[0] < 1 || b.iterations < 1 {
		return nil, errors.New("--workers and --iterations take numbers from 1")
	}
	if task, _ := launch.Detect(os.Getenv); task.Size > 1 {
		return nil, fmt.Errorf("bench scaling starts its own tasks; run it once, not under %s", task.Launcher)
	}
	if _, err := os.Stat(filepath.Join(b.Dir, scalingTable)); err == nil && !b.Force {
		return nil, fmt.Errorf("%s already holds a study; give --force to replace it, or another --out", b.Dir)
	}
	if !b.local {
		b.allocation = launch.DetectAllocation(os.Getenv)
	}
	b.Threads = cmp.Or(b.Threads, b.allocation.CPUsPerTask, 1)
	if p, err = b.load(b.path); err != nil {
		return nil, err
	}
	a, err := coordinator.Check(p, b.Options)
	if err != nil {
		return nil, err
	}
	if b.study.Weak && p.Initial.Particles+p.Initial.File.Resample == 0 {
		return nil, fmt.Errorf("%s: --weak needs a flock of any size; set initial.resample", b.path)
	}
	b.study.Partners = map[problem.Method]int{problem.AllPairs: a.Particles, problem.Batch: min(a.Particles, p.Interaction.Batch)}[a.Method]
	// The default method depends on the size, which --weak changes.
	b.settings = append(b.settings, "interaction.method="+string(a.Method), "solver.tolerance=0", fmt.Sprint("solver.max_iterations=", b.iterations))
	return p, nil
}

func (b *bench) run(ctx context.Context, c *console) error {
	p, err := b.prepare()
	if err != nil {
		return invalid.Input(err)
	}
	for _, workers := range b.counts {
		c.Info("measuring", "workers", workers, "threads", b.Threads)
		if err := b.measure(ctx, p, workers); err != nil {
			return err
		}
	}
	err = errors.Join(printTable(b.study.Table(true)), writeCSV(filepath.Join(b.Dir, scalingTable), b.study.Table(false)),
		report.Export(b.Dir, []string{"png", "svg"}, report.ScalingFigure(&b.study)))
	fmt.Println("\nTimes are for an iteration, phases as min/avg/max over ranks; messages and bytes are what the busiest worker sent its peers.")
	if b.study.Projected() == nil {
		fmt.Println("There is no projection: it needs a run on several workers, fewer than 1,024, and batches.")
	} else {
		fmt.Println("Rows marked projection are a model of the measured costs, not measurements.")
	}
	if odd := b.study.Disagreement(); odd != nil {
		return errors.Join(err, fmt.Errorf("%d workers gave another control than %d did", odd.Workers, b.counts[0]))
	}
	if !b.study.Weak {
		fmt.Println("All counts gave the same control, bit for bit.")
	}
	fmt.Println("The table and the plot are in", b.Dir)
	return err
}

func (b *bench) measure(ctx context.Context, p *problem.Problem, workers int) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	directory := filepath.Join(b.Dir, fmt.Sprint("workers-", workers))
	line := []string{
		self, "solve", "--out", directory, "--no-report", "--log-level", "error", "--control-format", "none", "--checkpoint-every", "0",
		"--workers", strconv.Itoa(workers), "--threads", strconv.Itoa(b.Threads), "--force=" + strconv.FormatBool(b.Force),
		"--projection", b.Projection, "--exchange", b.Exchange, "--kernel", b.Kernel, "--interface", b.cluster.Interface,
	}
	settings := slices.Clone(b.settings)
	if b.study.Weak && p.Initial.Particles > 0 {
		settings = append(settings, fmt.Sprint("initial.particles=", workers*p.Initial.Particles))
	} else if b.study.Weak {
		settings = append(settings, fmt.Sprint("initial.resample=", workers*p.Initial.File.Resample))
	}
	for _, setting := range settings {
		line = append(line, "--set", setting)
	}
	line = append(line, "--", b.path)
	oversubscribed := workers*b.Threads > machine.CPUs()
	if b.allocation.Nodes > 0 {
		var srun []string
		srun, oversubscribed = b.allocation.Step(workers, b.Threads)
		line = append(srun, line...)
	}
	solve := exec.CommandContext(ctx, line[0], line[1:]...)
	solve.Stderr, solve.Cancel = os.Stderr, func() error { return solve.Process.Signal(syscall.SIGTERM) }
	if err := solve.Run(); err != nil {
		if err = fmt.Errorf("the run on %d workers failed: %w", workers, err); solve.ProcessState.ExitCode() == exitBadInput {
			err = invalid.Input(err)
		}
		return err
	}
	summary, err := rundir.ReadSummary(directory)
	if err != nil {
		return err
	}
	if summary.TimedSweeps == 0 {
		return invalid.Input(fmt.Errorf("%s: is solved at its start, so there is nothing to time", b.path))
	}
	b.study.Add(summary, oversubscribed)
	return nil
}
