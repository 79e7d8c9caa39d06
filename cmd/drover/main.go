// Drover steers a flock to consensus, or to another goal, with as few nudges as possible.
package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/base/version"
	"github.com/drover-hpc/drover/internal/cluster/link"
)

const (
	exitFailure     = 1
	exitBadInput    = 2
	exitInterrupted = 75 // EX_TEMPFAIL: try again, here with --resume
)

func main() { os.Exit(run()) }

func run() int {
	c := &console{}
	understood := false
	attached := false
	root := &cobra.Command{
		Use:           "drover",
		Short:         "Sparse optimal control of flocks, swarms and opinions",
		Example:       "  drover example micro > micro.toml\n  drover solve micro.toml",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			err := errors.Join(command.ValidateRequiredFlags(), c.open())
			understood = err == nil
			if attached {
				stopWithInput()
			}
			return err
		},
	}
	c.addFlags(root)
	root.PersistentFlags().BoolVar(&attached, "attached", false, "stop as on TERM when standard input closes, as it does when a driving program dies")
	root.AddCommand(
		solveCommand(c), simulateCommand(c), steerCommand(c), controllerCommand(c), seriesCommand(c), reportCommand(c), exportCommand(c),
		checkCommand(c), exampleCommand(), benchCommand(c), coordinatorCommand(c), workerCommand(c))
	command, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if !understood {
		err = usererr.Input(fmt.Errorf("%w\nsee '%s --help'", err, command.CommandPath()))
	}
	c.fail(err)
	if link.IsLoss(err) {
		markLoss(c)
		return exitFailure
	}
	switch {
	case errors.Is(err, coordinator.ErrInterrupted):
		return exitInterrupted
	case errors.Is(err, usererr.Err):
		return exitBadInput
	}
	return exitFailure
}

// markLoss tells a job script that a restart may help, which the exit status cannot.
func markLoss(c *console) {
	const patience = 5 * time.Second // the file system may be what hangs
	if path := os.Getenv("DROVER_LOST_FILE"); path != "" {
		if err := disk.New(patience).WriteFile(path, []byte("a rank was lost\n")); err != nil {
			c.fail(err)
		}
	}
}
