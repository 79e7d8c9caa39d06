package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/problem"
)

// runFlags are what the commands that run a problem share.
type runFlags struct {
	coordinator.Options
	cluster      coordinator.Cluster
	settings     []string
	settingsFile string
	alone        bool
	control      string
	noReport     bool
	steers       bool
	openLoop     bool
	formats      []string
}

func (f *runFlags) addProblemFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&f.settings, "set", nil, "override a key of the problem, as `table.key=value`; repeatable")
	flags.StringVar(&f.settingsFile, "set-from", "", "`file` with a --set on each line, for those too long for a command; they come first")
	flags.IntVar(&f.Threads, "threads", 0, "threads for each worker (default: its share of the CPUs)")
	flags.StringVar(&f.Projection, "projection", "auto", "auto, gather or reduce")
	flags.StringVar(&f.Exchange, "exchange", "auto", "auto, step, lookahead, or for the mesh shared")
	flags.StringVar(&f.Kernel, "kernel", "auto", "auto, avx512, avx2, neon or generic")
}

func (f *runFlags) addNetworkFlags(flags *pflag.FlagSet) {
	flags.StringVar(&f.cluster.Directory, "rendezvous", "", "shared `directory` where the ranks meet (default: the run directory)")
	flags.StringVar(&f.cluster.Interface, "interface", "", "network interface to listen on, such as ib0")
	flags.StringVar(&f.cluster.Advertise, "advertise", "", "`address` or host name that the other ranks should dial")
	flags.DurationVar(&f.JoinTimeout, "join-timeout", launch.DefaultJoinTimeout, "how long to wait for the other ranks to start")
}

func (f *runFlags) addRunFlags(flags *pflag.FlagSet) {
	f.addProblemFlags(flags)
	f.addNetworkFlags(flags)
	addFormatsFlag(flags, &f.formats)
	flags.StringVarP(&f.Dir, "out", "o", "", "run `directory` (default: runs/ and the problem's name)")
	flags.IntVar(&f.Workers, "workers", 0, "local worker processes over gRPC (default: one embedded worker)")
	flags.BoolVar(&f.alone, "alone", false, "under srun or mpirun, be a job of its own and no rank of theirs")
	flags.BoolVar(&f.Force, "force", false, "replace the run that the directory holds")
	flags.DurationVar(&f.Timeout, "timeout", launch.DefaultTimeout, "how long a rank may be silent before it counts as lost")
	flags.DurationVar(&f.IOTimeout, "io-timeout", disk.DefaultTimeout, "how long one file operation may take before its rank counts as lost")
	flags.StringVar(&f.control, "control", "", "control to start from or to simulate: .npy, .npz, .mat, a sparse table or a run `directory`")
	flags.StringVar(&f.ControlFormat, "control-format", "", "dense (control.npy, the default), sparse (control.csv) or none")
	flags.IntVar(&f.TrajectoryEvery, "trajectory-every", 0, "write the states of every `k`-th step to trajectory.npy")
	flags.Float64SliceVar(&f.Snapshots, "snapshots", nil, "`times` of the report's snapshots (default: 0, 0.2, 0.4 and 1 of the horizon)")
	flags.BoolVar(&f.Verify, "verify", false, "replay the control under fresh batches and all pairs")
	flags.StringVar(&f.ContinuousCost, "continuous-cost", "auto", "replay for the cost as dt -> 0: auto (if that is brief beside the run), always or never")
	flags.BoolVar(&f.noReport, "no-report", false, "do not write report.html")
}

func (f *runFlags) addSolveFlags(flags *pflag.FlagSet) {
	f.addRunFlags(flags)
	f.CheckpointOnly = true
	flags.BoolVar(&f.Resume, "resume", false, "continue from the last checkpoint, if there is one")
	flags.DurationVar(&f.CheckpointEvery, "checkpoint-every", time.Minute, "time between checkpoints; 0 for only on a signal and at the end")
}

func (f *runFlags) addReplicatesFlag(flags *pflag.FlagSet) {
	flags.Func("replicates", "run under `K` noises in all, for the cost's mean and standard error (default 1)", func(text string) (err error) {
		f.Replicates, err = strconv.Atoi(text)
		if err != nil || f.Replicates < 1 {
			return errors.New("it must be a whole number, and 1 or more")
		}
		return nil
	})
}

func (f *runFlags) addLoopFlags(flags *pflag.FlagSet) {
	f.addReplicatesFlag(flags)
	flags.BoolVar(&f.openLoop, "open-loop", false, "also solve for the whole horizon, to compare with, if that fits in memory (default: unless --no-report)")
}

// addSteerFlags is for a command that solves unless it is told to steer.
func (f *runFlags) addSteerFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&f.steers, "steer", false, "close the loop, as drover steer does")
	f.addLoopFlags(flags)
}

func (f *runFlags) settleOpenLoop(flags *pflag.FlagSet) {
	f.NoOpenLoop = f.noReport
	if flags.Changed("open-loop") {
		f.NoOpenLoop = !f.openLoop
	}
}

func addFormatsFlag(flags *pflag.FlagSet, formats *[]string) {
	flags.StringSliceVar(formats, "figures", nil, "also write each figure in these `formats`: png, svg, pdf")
}

func checkFormats(formats []string) error {
	for _, format := range formats {
		if !slices.Contains(chart.Formats, format) {
			return usererr.Input(fmt.Errorf("--figures takes png, svg and pdf, not %s", usererr.Quote(format)))
		}
	}
	return nil
}

// defaultOut names the run directory after the problem, unless --out did.
func (f *runFlags) defaultOut(path, suffix string) {
	f.Dir = cmp.Or(f.Dir, filepath.Join("runs", strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))+suffix))
}

func (f *runFlags) allSettings() (settings []string, err error) {
	if f.settingsFile == "" {
		return slices.Clone(f.settings), nil
	}
	text, err := os.ReadFile(f.settingsFile)
	if err != nil {
		return nil, usererr.Input(fmt.Errorf("--set-from %s: %w", f.settingsFile, disk.Cause(err)))
	}
	for line := range strings.Lines(strings.TrimPrefix(string(text), "\ufeff")) {
		if setting := strings.TrimSpace(line); setting != "" {
			settings = append(settings, setting)
		}
	}
	return append(settings, f.settings...), nil
}

// load reads a problem file, or else the built-in example of that name.
func (f *runFlags) load(path string, more ...string) (p *problem.Problem, err error) {
	settings, err := f.allSettings()
	if err != nil {
		return nil, err
	}
	settings = append(settings, more...)
	if text, isExample := exampleInPlaceOf(path); isExample {
		p, err = problem.Parse(path, strings.NewReader(text), settings...)
	} else {
		p, err = problem.Load(path, settings...)
	}
	if err == nil && f.control != "" {
		p.Solver.Start, err = filepath.Abs(f.control)
	}
	return p, err
}

func exampleInPlaceOf(path string) (text string, isExample bool) {
	info, statErr := os.Stat(path)
	text, unknown := exampleText(path)
	return text, unknown == nil && (statErr != nil || info.IsDir())
}
