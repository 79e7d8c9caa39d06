package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/study/sizing"
)

func checkCommand(c *console) *cobra.Command {
	f, figure := &runFlags{}, ""
	command := &cobra.Command{
		Use:   "check PROBLEM.toml",
		Short: "Validate a problem; print its sizes, its memory and the time of a sweep pair",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			format := strings.ToLower(strings.TrimPrefix(filepath.Ext(figure), "."))
			if figure != "" && !slices.Contains(chart.Formats, format) {
				return usererr.Input(fmt.Errorf("--figure %s: the name must end in .png, .svg or .pdf", figure))
			}
			p, err := f.load(args[0])
			if err != nil {
				return err
			}
			a, err := coordinator.Check(p, f.Options)
			if err != nil {
				return err
			}
			for _, warning := range a.Warnings {
				c.Warn(warning)
			}
			// The job may be meant for a cluster, so this machine's size is no error.
			if a.TooLarge != nil {
				c.Warn("too large for this machine alone: " + usererr.ForCommand(a.TooLarge))
			}
			if err := printTable(assessmentRows(args[0], a, f.Workers)); err != nil || figure == "" {
				return err
			}
			picture, err := a.DrawFlock(format)
			if err != nil {
				return err
			}
			return usererr.Input(disk.New(0).WriteFile(figure, picture))
		},
	}
	f.addProblemFlags(command.Flags())
	command.Flags().IntVar(&f.Workers, "workers", 0, "number of workers to size the memory for (default: one embedded worker)")
	command.Flags().StringVar(&f.control, "control", "", "also check this control `file`")
	command.Flags().StringVar(&figure, "figure", "", "draw the flock as it was read into this `file`: .png, .svg or .pdf")
	return command
}

func assessmentRows(path string, a *coordinator.Assessment, workers int) [][]string {
	shape := state.Shape{Dim: a.Dimension, IsFirstOrder: a.IsFirstOrder}
	rows := [][]string{
		{"problem", path + " is valid"},
		{"flock", report.FlockSize(a.Particles, shape)},
	}
	for _, note := range a.Notes {
		rows = append(rows, []string{"", note})
	}
	size := func(bytes uint64) string { return humanize.BytesN(bytes, 3) }
	memory := size(a.TotalMemory) + " for one embedded worker"
	if workers > 0 {
		memory = fmt.Sprintf("%s in all: %s for each worker of %d, and %s for the coordinator",
			size(a.TotalMemory), size(a.WorkerMemory), workers, size(a.CoordinatorMemory))
	}
	if a.LaterMemory > a.TotalMemory/10 {
		memory += "; up to " + size(a.LaterMemory) + " more if the Newton step hands over"
	}
	if a.SteeringMemory > 0 {
		memory += "; " + size(a.SteeringMemory) + " to steer without the open loop"
	}
	rows = append(rows,
		[]string{"steps", fmt.Sprint(a.Steps)},
		[]string{"controls", fmt.Sprint(a.Controls) + speciesWith(a, ", of ", func(s coordinator.SpeciesSize) bool { return s.IsPushed })},
		[]string{"interaction", string(a.Method) + speciesWith(a, "; exact for whatever involves ", func(s coordinator.SpeciesSize) bool { return s.IsSmall })})
	if a.BatchDisturbance != nil {
		rows = append(rows, []string{"", "chosen since batches would disturb the " + shape.Pushed().Plural() + " by " + fidelity.Percent(*a.BatchDisturbance)})
	}
	if l := a.Lattice; l != nil {
		course := " if the flock flies on as it starts"
		if a.IsFirstOrder {
			course = " if the flock keeps its size"
		}
		rows = append(rows, []string{"lattice", fmt.Sprintf("%d nodes at t = 0, %.3g apart; %d and %s on each worker%s",
			l.Nodes, l.Spacing, l.MostNodes, size(l.Memory), course)})
	}
	rows = append(rows,
		[]string{"mean weight", meanWeights(a)},
		[]string{"memory", memory})
	if a.SweepPair > 0 {
		pair := fmt.Sprintf("about %s on %d threads of this processor", sizing.Roughly(a.SweepPair), a.Threads)
		if a.Lattice != nil {
			pair += ", while the lattice is as at t = 0"
		}
		rows = append(rows, []string{"sweep pair", pair})
	}
	return rows
}

// speciesWith names those that have some trait, after an opening. It is "" if none has.
func speciesWith(a *coordinator.Assessment, opening string, has func(coordinator.SpeciesSize) bool) string {
	var names []string
	for _, species := range a.Species {
		if has(species) {
			names = append(names, usererr.Quote(species.Name))
		}
	}
	if names == nil {
		return ""
	}
	return opening + strings.Join(names, ", ")
}

func meanWeights(a *coordinator.Assessment) string {
	if a.Species == nil {
		return fmt.Sprintf("%.3g at t = 0", a.MeanWeight)
	}
	var weights []string
	for _, species := range a.Species {
		weights = append(weights, fmt.Sprintf("%.3g within %s", species.MeanWeight, usererr.Quote(species.Name)))
	}
	return strings.Join(weights, ", ") + " at t = 0"
}
