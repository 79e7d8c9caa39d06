package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/rundir"
)

func solveCommand(c *console) *cobra.Command {
	f := &runFlags{}
	command := &cobra.Command{
		Use:     "solve PROBLEM.toml",
		Short:   "Find the control; the same line works alone, under srun and under mpirun",
		Example: "  drover solve flock.toml --set cost.beta=0.05 --out runs/low-beta",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			f.defaultOut(args[0], "")
			return f.solve(c, args[0])
		},
	}
	f.addSolveFlags(command.Flags())
	return command
}

func (f *runFlags) solve(c *console, path string) error {
	ctx := untilSignal()
	// Every rank reads the problem, so that none waits for a job that cannot start.
	p, err := f.load(path)
	if err != nil {
		return err
	}
	if coordinates, err := f.takeRole(ctx, c); !coordinates || err != nil {
		return err
	}
	run := coordinator.Solve
	if f.steers {
		run = coordinator.Steer
	}
	result, err := run(ctx, p, f.Options)
	if err != nil {
		return err
	}
	return f.present(c, result)
}

func steerCommand(c *console) *cobra.Command {
	f := &runFlags{steers: true}
	command := &cobra.Command{
		Use:     "steer PROBLEM.toml",
		Short:   "Close the loop: plan, apply the first steps to the noisy flock, and plan again",
		Example: "  drover steer noisy --set steer.window=1 --replicates 8",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			f.defaultOut(args[0], "-steered")
			f.settleOpenLoop(command.Flags())
			return f.solve(c, args[0])
		},
	}
	f.addSolveFlags(command.Flags())
	f.addLoopFlags(command.Flags())
	return command
}

func simulateCommand(c *console) *cobra.Command {
	f := &runFlags{}
	command := &cobra.Command{
		Use:   "simulate PROBLEM.toml [--control FILE]",
		Short: "Run the dynamics with a given control, or none",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			f.defaultOut(args[0], "-simulated")
			p, err := f.load(args[0])
			if err != nil {
				return err
			}
			// There is no checkpoint to write, so signals keep their usual effect.
			ctx := context.Background()
			if coordinates, err := f.takeRole(ctx, c); !coordinates || err != nil {
				return err
			}
			if p.Solver.Start != "" && f.control == "" {
				c.Info("applying the control in solver.start; --set solver.start= gives none", "path", p.Solver.Start)
			}
			result, err := coordinator.Simulate(ctx, p, f.Options)
			if err != nil {
				return err
			}
			return f.present(c, result)
		},
	}
	f.addRunFlags(command.Flags())
	f.addReplicatesFlag(command.Flags())
	command.Flags().BoolVar(&f.Gradient, "gradient", false, "write the gradient at that control to gradient.npy")
	return command
}

func warnIfUnconverged(c *console, result *coordinator.Result) {
	shortfall := rundir.Shortfall(&result.Summary)
	if shortfall == "" {
		return
	}
	parts := []string{"not converged: " + shortfall}
	if method.Status(result.Status) == method.MaxIterations {
		parts = append(parts, "to go on, add --resume and a higher --set solver.max_iterations")
	}
	if result.Advice != "" {
		parts = append(parts, result.Advice)
	}
	c.Warn(strings.Join(parts, "; "), "run", result.Dir)
}

// writeReport draws a run, unless it was finished and drawn before.
func (f *runFlags) writeReport(result *coordinator.Result) error {
	files := disk.New(f.IOTimeout)
	_, missing := files.Stat(filepath.Join(result.Dir, rundir.ReportFile))
	if f.noReport || result.AlreadyFinished && missing == nil && f.formats == nil {
		return nil
	}
	run, err := report.Load(files, result.Dir)
	if err == nil {
		err = report.Write(files, result.Dir, []*report.Run{run}, f.formats)
	}
	if err != nil {
		return fmt.Errorf("the results are whole, but the report failed: %w; drover report %s draws it", err, result.Dir)
	}
	return nil
}

// present prints the closing table, and writes the report.
func (f *runFlags) present(c *console, result *coordinator.Result) error {
	c.clearBar()
	warnIfUnconverged(c, result)
	var rows [][]string
	if result.AlreadyFinished {
		rows = append(rows, []string{"resume", "the run is already finished"})
	}
	if result.Added != nil {
		rows = append(rows, []string{"added", strings.Join(result.Added, ", ")})
	}
	for _, fact := range report.Verdict(&result.Summary) {
		rows = append(rows, []string{fact.Name, fact.Value})
	}
	rows = append(rows,
		[]string{"time", fmt.Sprintf("%.3g s; workers %d, kernel %s", result.Seconds.Total, result.Workers, result.Kernel)})
	for phase, name := range rundir.PhaseNames {
		least, mean, most := result.Spread(phase)
		seconds := fmt.Sprintf("%.3f s", mean)
		if result.Workers > 1 {
			seconds = fmt.Sprintf("%.3f / %.3f / %.3f s (min/avg/max over ranks)", least, mean, most)
		}
		rows = append(rows, []string{"  " + name, seconds})
	}
	return errors.Join(printTable(append(rows, []string{"results", result.Dir})), f.writeReport(result))
}
