package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/output/series"
	"github.com/drover-hpc/drover/internal/rundir"
)

func seriesCommand(c *console) *cobra.Command {
	f, vary, cold := &runFlags{}, "", false
	command := &cobra.Command{
		Use:     "sweep PROBLEM.toml --vary table.key=A,B,C",
		Short:   "Solve or steer for each value of a key, and compare",
		Example: "  drover sweep flock.toml --vary cost.beta=0,0.05,0.1,1",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ctx := untilSignal()
			f.defaultOut(args[0], "-sweep")
			s, err := series.Parse(vary)
			if err != nil {
				return usererr.Input(fmt.Errorf("--vary %s: %w", vary, err))
			}
			cases := make([]coordinator.Case, len(s.Values))
			for i, name := range s.Names() {
				// A warm start would hide what a solver setting does.
				cases[i] = coordinator.Case{Name: name, Warm: !cold && !strings.HasPrefix(s.Key, "solver.")}
				cases[i].Problem, err = f.load(args[0], s.Key+"="+s.Values[i])
				if err != nil {
					return err
				}
			}
			if coordinates, err := f.takeRole(ctx, c); !coordinates || err != nil {
				return err
			}
			run := coordinator.Sweep
			if f.steers || strings.HasPrefix(s.Key, "steer.") {
				run = coordinator.SteerEach
			}
			f.settleOpenLoop(command.Flags())
			results, err := run(ctx, cases, f.Options)
			if err != nil {
				return err
			}
			return f.presentSeries(c, s, results)
		},
	}
	f.addSolveFlags(command.Flags())
	f.addSteerFlags(command.Flags())
	command.Flags().Func("vary", "the key and its values, as `table.key=A,B,C`", func(text string) error {
		if vary != "" {
			return errors.New("a sweep varies one key")
		}
		vary = text
		return nil
	})
	command.Flags().BoolVar(&cold, "cold", false, "do not start each solve from the control of the one before")
	cobra.CheckErr(command.MarkFlagRequired("vary"))
	return command
}

func (f *runFlags) presentSeries(c *console, s series.Series, results []*coordinator.Result) error {
	c.clearBar()
	var directories []string
	for _, result := range results {
		warnIfUnconverged(c, result)
		if err := f.writeReport(result); err != nil {
			return err
		}
		directories = append(directories, result.Dir)
	}
	files := disk.New(f.IOTimeout)
	runs, err := report.LoadAll(files, directories)
	if err == nil {
		err = errors.Join(printTable(s.Table(runs)), s.Write(files, f.Dir, runs))
	}
	isNew := func(result *coordinator.Result) bool { return !result.AlreadyFinished }
	if err == nil && slices.ContainsFunc(results, isNew) {
		err = report.Remove(files, f.Dir)
	}
	if err == nil && !f.noReport {
		c.Info("comparing the runs", "report", filepath.Join(f.Dir, rundir.ReportFile))
		s.Label(runs)
		err = report.Write(files, f.Dir, runs, f.formats)
	}
	if err != nil {
		return fmt.Errorf("the results are whole, but their comparison failed: %w; to make it, run the same command with --resume and without --force", err)
	}
	return nil
}
