package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/output/series"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
)

func reportCommand(c *console) *cobra.Command {
	var formats []string
	var out string
	command := &cobra.Command{
		Use:     "report DIR...",
		Short:   "Draw one run, or compare several, into report.html in the first DIR",
		Example: "  drover report runs/flock --figures pdf",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := checkFormats(formats); err != nil {
				return err
			}
			var directories []string
			for _, directory := range args {
				runs := series.Runs(nil, directory)
				if runs == nil {
					runs = []string{directory}
				}
				directories = append(directories, runs...)
			}
			for _, directory := range directories {
				if err := store.Settle(nil, directory); err != nil {
					return err
				}
			}
			runs, err := report.LoadAll(nil, directories)
			if err != nil {
				return err
			}
			for i, run := range runs {
				warnOfDoubts(c, directories[i], run.Summary)
			}
			series.Stored(nil, args[0]).Label(runs)
			out = cmp.Or(out, args[0])
			if err := os.MkdirAll(out, 0o777); err != nil {
				return err
			}
			if err := report.Write(nil, out, runs, formats); err != nil {
				return err
			}
			if len(runs) > 1 {
				err = printTable(report.Comparison(runs, false))
			}
			fmt.Println(filepath.Join(out, rundir.ReportFile))
			return err
		},
	}
	addFormatsFlag(command.Flags(), &formats)
	command.Flags().StringVarP(&out, "out", "o", "", "`directory` to write to (default: the first DIR)")
	return command
}

// warnOfDoubts is for a stored run, whose own warning may be long gone.
func warnOfDoubts(c *console, directory string, summary *rundir.Summary) {
	for _, doubt := range rundir.Doubts(summary) {
		c.Warn(doubt, "run", directory)
	}
}
