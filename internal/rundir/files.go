// Package rundir is the formats of a run directory: its names, its summary and its tables.
//
// It must stay at this path: coordinator.Summary is an alias of its type, so the released API names it.
package rundir

import (
	"errors"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
)

// The files of a run.
const (
	SummaryFile    = "summary.json"
	ProblemFile    = "problem.toml"
	InitialFile    = initial.File
	FinalFile      = "final.npy"
	SpeciesFile    = "species.npy"
	BatchesFile    = "batches.npy"
	HistoryFile    = "history.csv"
	TimelineFile   = "timeline.csv"
	FiguresFile    = "figures.npz"
	TrajectoryFile = "trajectory.npy"
	GradientFile   = "gradient.npy"
	ReadingFile    = "reading.json"
	ReplicatesFile = "replicates.csv"
	BandsFile      = "bands.csv"
	ReportFile     = "report.html"

	FiguresDirectory     = "figures"
	CheckpointsDirectory = "checkpoints"
	// LedgerDirectory, in that one, has what a closed loop has applied so far.
	LedgerDirectory = "applied"
	// ForcedPrefix and a number name the directory, in that one, of a run that --force began.
	ForcedPrefix = "forced-"
)

var runFiles = []string{
	SummaryFile, ProblemFile, control.DenseFile, control.SparseFile, InitialFile, FinalFile,
	BatchesFile, HistoryFile, TimelineFile, FiguresFile, TrajectoryFile, ReportFile, GradientFile, control.StartFile, ReadingFile, SpeciesFile,
	ReplicatesFile, BandsFile,
}

// IsRunFile reports whether a run may write a file of this name.
func IsRunFile(name string) bool { return slices.Contains(runFiles, name) }

var figurePath = regexp.MustCompile(`^` + FiguresDirectory + `/(compare-)?(flock|loops|plans|species|variance|distance|costs|order|convergence|phases|cost-sparsity|trajectories|activity|effort|` +
	`control-marginals|(marginals|phase-space|snapshots)-[xyz]|density-[xyz]{2})\.(png|svg|pdf)$`)

// IsFigure reports whether a report may write a figure at this path, from its directory.
func IsFigure(path string) bool { return figurePath.MatchString(path) }

// Figures lists the paths of those that are there.
func Figures(d *disk.Disk, directory string) (paths []string, err error) {
	names, err := d.List(filepath.Join(directory, FiguresDirectory))
	if errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	}
	for _, name := range names {
		if figure := path.Join(FiguresDirectory, name); IsFigure(figure) {
			paths = append(paths, figure)
		}
	}
	return paths, err
}
