package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/output/export"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
)

func exportCommand(c *console) *cobra.Command {
	var run export.Run
	var format, out string
	var force bool
	command := &cobra.Command{
		Use:   "export DIR --format mat",
		Short: "Write a run as one file for MATLAB or Octave",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) (err error) {
			if format != "mat" && format != "none" {
				return usererr.Input(fmt.Errorf("--format must be mat or none, not %s", usererr.Quote(format)))
			}
			if err := store.Settle(nil, args[0]); err != nil {
				return err
			}
			run.Summary, err = rundir.ReadFinished(nil, args[0])
			if err != nil {
				return err
			}
			warnOfDoubts(c, args[0], run.Summary)
			if format == "none" {
				return nil
			}
			absolute, _ := filepath.Abs(args[0])
			run.Dir, out = args[0], cmp.Or(out, filepath.Base(absolute)+".mat")
			if _, err := os.Lstat(out); err == nil && !force {
				return usererr.Input(fmt.Errorf("%s is there already; give --force to replace it, or another --out", out))
			}
			if err := run.Check(); err != nil {
				return err
			}
			return writeExport(run, out)
		},
	}
	command.Flags().StringVar(&format, "format", "mat", "mat; or none, which only checks that the run is finished")
	command.Flags().StringVarP(&out, "out", "o", "", "`file` to write (default: the run's name and .mat)")
	command.Flags().BoolVar(&force, "force", false, "replace that file")
	command.Flags().BoolVar(&run.NoControl, "no-control", false, "leave out the control, the gradient and the trajectory")
	return command
}

func writeExport(run export.Run, path string) error {
	file, err := renameio.NewPendingFile(path, renameio.WithPermissions(0o666), renameio.WithTempDir(filepath.Dir(path)))
	if err != nil {
		return usererr.Input(fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err)))
	}
	defer func() { _ = file.Cleanup() }()
	err = run.Write(file)
	if err == nil {
		err = file.CloseAtomicallyReplace()
	}
	if err == nil {
		_, err = fmt.Println(path)
	}
	return err
}
