// Package bench measures scaling: it runs `drover solve` once for each number of workers.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/hashicorp/go-hclog"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/study/scaling"
	"github.com/drover-hpc/drover/problem"
)

const (
	tableFile    = "scaling.csv"
	exitBadInput = 2
)

// Bench is a study to be run.
type Bench struct {
	// Problem was loaded from Path with Settings, as each solve will load it.
	Problem  *problem.Problem
	Path     string
	Settings []string
	// Flags go to each solve.
	Flags []string

	Counts              []int
	Threads, Iterations int
	Weak, Local, Force  bool
	Converge            bool // in place of Iterations
	// These, where not 0, stand for the measured ones in the projection.
	Latency   time.Duration
	Bandwidth string
	Particles int
	Dir       string
	Logger    hclog.Logger

	allocation launch.Allocation // none for a local study
}

// Run measures every count.
func (b Bench) Run(ctx context.Context) (*scaling.Study, error) {
	study, err := b.prepare()
	if err != nil {
		return nil, usererr.Input(err)
	}
	for _, workers := range b.Counts {
		b.Logger.Info("measuring", "workers", workers, "threads", b.Threads)
		if err := b.measure(ctx, study, workers); err != nil {
			return nil, err
		}
	}
	return study, nil
}

// Write stores a study's table and plot.
func (b Bench) Write(study *scaling.Study) error {
	return errors.Join(rundir.WriteTable(nil, filepath.Join(b.Dir, tableFile), study.WholeTable()),
		report.Export(nil, b.Dir, []string{"png", "svg"}, study.Figure()))
}

func (b *Bench) prepare() (*scaling.Study, error) {
	b.Counts = slices.Compact(slices.Sorted(slices.Values(b.Counts)))
	if len(b.Counts) == 0 || b.Counts[0] < 1 || b.Iterations < 1 {
		return nil, errors.New("--workers and --iterations take numbers from 1")
	}
	if task, _ := launch.Own(); task.Size > 1 {
		return nil, fmt.Errorf("bench scaling starts its own tasks; run it once, not under %s", task.Launcher)
	}
	if _, err := os.Stat(filepath.Join(b.Dir, tableFile)); err == nil && !b.Force {
		return nil, fmt.Errorf("%s already holds a study; give --force to replace it, or another --out", b.Dir)
	}
	if !b.Local {
		b.allocation = launch.DetectAllocation(os.Getenv)
	}
	b.Threads = cmp.Or(b.Threads, b.allocation.CPUsPerTask, 1)
	p, err := setup.New(nil, b.Problem, nil, nil)
	if err != nil {
		return nil, err
	}
	if in := b.Problem.Initial; b.Weak && in.Particles+in.File.Resample == 0 {
		return nil, fmt.Errorf("%s: --weak needs a flock of any size; set initial.resample", b.Path)
	}
	// The default summation depends on the size, which --weak changes.
	b.Settings = append(slices.Clone(b.Settings), "interaction.method="+string(p.Problem.Interaction.Method))
	if !b.Converge {
		b.Settings = append(b.Settings, "solver.tolerance=0", fmt.Sprint("solver.max_iterations=", b.Iterations))
	}
	study := &scaling.Study{Plan: p, Weak: b.Weak, Particles: b.Particles, Given: scaling.Network{Latency: b.Latency.Seconds()}}
	if b.Bandwidth != "" {
		bytes, err := humanize.ParseBytes(strings.TrimSuffix(b.Bandwidth, "/s"))
		if err != nil || bytes == 0 || strings.Contains(b.Bandwidth, "b") {
			return nil, fmt.Errorf("--bandwidth must be bytes a second, such as 12GB, not %s", usererr.Quote(b.Bandwidth))
		}
		study.Given.ByteSeconds = 1 / float64(bytes)
	}
	if b.Latency < 0 || b.Particles < 0 || b.Particles > math.MaxInt32 {
		return nil, errors.New("--latency and --project-particles cannot be negative, nor the latter above 2,000,000,000")
	}
	return study, nil
}

func (b *Bench) commandLine(directory string, workers int) (line []string, oversubscribed bool, err error) {
	self, err := os.Executable()
	line = append([]string{
		self, "solve", "--out", directory, "--no-report", "--log-level", "error", "--checkpoint-every", "0",
		"--workers", strconv.Itoa(workers), "--threads", strconv.Itoa(b.Threads), "--force=" + strconv.FormatBool(b.Force),
	}, b.Flags...)
	settings, in := slices.Clone(b.Settings), b.Problem.Initial
	if b.Weak && in.Particles > 0 {
		settings = append(settings, fmt.Sprint("initial.particles=", workers*in.Particles))
	} else if b.Weak {
		settings = append(settings, fmt.Sprint("initial.resample=", workers*in.File.Resample))
	}
	for _, setting := range settings {
		line = append(line, "--set", setting)
	}
	line = append(line, "--", b.Path)
	if b.allocation.Nodes == 0 {
		return line, workers*b.Threads > machine.CPUs(), err
	}
	srun, oversubscribed := b.allocation.Step(workers, b.Threads)
	return append(srun, line...), oversubscribed, err
}

func (b *Bench) measure(ctx context.Context, study *scaling.Study, workers int) error {
	directory := filepath.Join(b.Dir, fmt.Sprint("workers-", workers))
	line, oversubscribed, err := b.commandLine(directory, workers)
	if err != nil {
		return err
	}
	solve := exec.CommandContext(ctx, line[0], line[1:]...)
	solve.Stderr = os.Stderr
	solve.Cancel = func() error { return solve.Process.Signal(syscall.SIGTERM) }
	start := time.Now()
	if err := solve.Run(); err != nil {
		err = fmt.Errorf("the run on %d workers failed: %w", workers, err)
		if solve.ProcessState.ExitCode() == exitBadInput {
			err = usererr.Input(err)
		}
		return err
	}
	wall := time.Since(start).Seconds()
	summary, err := rundir.ReadSummary(nil, directory)
	if err != nil {
		return err
	}
	if summary.TimedSweeps == 0 {
		return usererr.Input(fmt.Errorf("%s: is solved at its start, so there is nothing to time", b.Path))
	}
	study.Add(summary, wall, oversubscribed)
	return nil
}
