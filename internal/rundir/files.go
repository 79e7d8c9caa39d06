// Package rundir is the formats of a run directory: its names, its summary and its tables.
//
// It belongs with the packages of output, but stays at this path: coordinator.Summary is
// an alias of its type, so the released API names it.
package rundir

import (
	"slices"

	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
)

// The files of a run.
const (
	SummaryFile    = control.SummaryFile
	ProblemFile    = "problem.toml"
	InitialFile    = initial.File
	FinalFile      = "final.npy"
	BatchesFile    = "batches.npy"
	HistoryFile    = "history.csv"
	TimelineFile   = control.TimelineFile
	FiguresFile    = "figures.npz"
	TrajectoryFile = "trajectory.npy"
	GradientFile   = "gradient.npy"
	ReportFile     = "report.html"

	CheckpointsDirectory = "checkpoints"
	// ForcedPrefix and a number name the directory, in that one, of a run that --force began.
	ForcedPrefix = "forced-"
)

var runFiles = []string{
	SummaryFile, ProblemFile, control.DenseFile, control.SparseFile, InitialFile, FinalFile,
	BatchesFile, HistoryFile, TimelineFile, FiguresFile, TrajectoryFile, ReportFile, GradientFile, control.StartFile,
}

// IsRunFile reports whether a run may write a file of this name.
func IsRunFile(name string) bool { return slices.Contains(runFiles, name) }

// ProblemHeading starts the problem file of a run, and marks it as Drover's own.
const ProblemHeading = "# The problem as Drover ran it, with every default filled in.\n"
