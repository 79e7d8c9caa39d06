// Package rundir is the run directory: its files, its lock, and writes that
// either happen whole or leave it as it was.
package rundir

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/gofrs/flock"
	"github.com/google/renameio/v2"

	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/invalid"
)

// The files of a run.
const (
	SummaryFile    = "summary.json"
	ProblemFile    = "problem.toml"
	InitialFile    = "initial.npy"
	FinalFile      = "final.npy"
	BatchesFile    = "batches.npy"
	HistoryFile    = "history.csv"
	TimelineFile   = "timeline.csv"
	FiguresFile    = "figures.npz"
	TrajectoryFile = "trajectory.npy"
	ReportFile     = "report.html"
)

var runFiles = []string{
	SummaryFile, ProblemFile, control.DenseFile, control.SparseFile, InitialFile, FinalFile,
	BatchesFile, HistoryFile, TimelineFile, FiguresFile, TrajectoryFile, ReportFile,
}

// ProblemHeading starts the problem file of a run, and marks it as Drover's own.
const ProblemHeading = "# The problem as Drover ran it, with every default filled in.\n"

// Directory is a run directory that this process alone may write to.
type Directory struct {
	Path string
	// LockErr is why the file system could not lock it, as some cannot.
	LockErr error
	lock    *flock.Flock
	staged  []string
}

// Lock makes the directory if need be, and takes its lock. The system releases
// the lock when the process ends, however it ends.
func Lock(path string) (*Directory, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, invalid.Input(fmt.Errorf("cannot make the run directory: %w", err))
	}
	d := &Directory{Path: path, lock: flock.New(filepath.Join(path, ".lock"), flock.SetFlag(os.O_CREATE|os.O_RDWR))}
	locked, err := d.lock.TryLock()
	if err == nil && !locked {
		return nil, invalid.Input(fmt.Errorf("%s: another job is writing to this run directory; wait for it, or choose another --out", path))
	}
	if err != nil && !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.ENOLCK) {
		return nil, fmt.Errorf("cannot write to the run directory: %w", err)
	}
	d.LockErr = err
	d.Discard()
	return d, nil
}

// Unlock discards what is staged, and releases the directory.
func (d *Directory) Unlock() {
	d.Discard()
	_ = d.lock.Unlock()
}

// Present lists the files of a run that are there.
func (d *Directory) Present() []string {
	return slices.DeleteFunc(slices.Clone(runFiles), func(name string) bool {
		_, err := os.Lstat(filepath.Join(d.Path, name))
		return err != nil
	})
}

// CheckInputs refuses to run where the results would replace the user's own
// problem file, or a file that the run reads.
func (d *Directory) CheckInputs(inputs ...string) error {
	for _, name := range d.Present() {
		path := filepath.Join(d.Path, name)
		if name == ProblemFile {
			if text, _ := os.ReadFile(path); !strings.Contains(string(text), strings.TrimSpace(ProblemHeading)) {
				return invalid.Input(fmt.Errorf("%s was not written by Drover, and a run there would replace it; choose another --out", path))
			}
		}
		present, _ := os.Stat(path)
		for _, input := range inputs {
			if read, err := os.Stat(input); err == nil && os.SameFile(present, read) {
				return invalid.Input(fmt.Errorf("%s is an input of this run, and its results would replace it; choose another --out", path))
			}
		}
	}
	return nil
}

// Written lists the results that Drover wrote here, by the summary's account.
func (d *Directory) Written() []string {
	summary, err := ReadSummary(d.Path)
	if err != nil {
		return nil
	}
	return slices.DeleteFunc(summary.Files, func(name string) bool { return !slices.Contains(runFiles, name) || name == ProblemFile })
}

// Clear removes the results that Drover wrote, the summary first, except keep.
func (d *Directory) Clear(keep ...string) error {
	for _, name := range append([]string{SummaryFile, ReportFile}, d.Written()...) {
		if slices.Contains(keep, name) {
			continue
		}
		if err := os.Remove(filepath.Join(d.Path, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (d *Directory) staging() string { return filepath.Join(d.Path, ".staging") }

// Stage writes a file aside, for Commit to put in place.
func (d *Directory) Stage(name string, write func(io.Writer) error) error {
	if err := os.MkdirAll(d.staging(), 0o777); err != nil {
		return d.writeError(name, err)
	}
	file, err := os.Create(filepath.Join(d.staging(), name))
	if err != nil {
		return d.writeError(name, err)
	}
	out := bufio.NewWriterSize(file, 1<<18)
	if err = write(out); err == nil {
		err = errors.Join(out.Flush(), file.Sync())
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return d.writeError(name, err)
	}
	d.staged = append(d.staged, name)
	return nil
}

func (d *Directory) writeError(name string, err error) error {
	if pathError := new(fs.PathError); errors.As(err, &pathError) {
		return fmt.Errorf("cannot write %s: %w; what the directory held is untouched", filepath.Join(d.Path, name), pathError.Err)
	}
	return err
}

// StageSummary stages the summary, listing in it the staged files and also.
func (d *Directory) StageSummary(summary *Summary, also ...string) error {
	summary.Files = slices.Compact(slices.Sorted(slices.Values(slices.Concat(d.staged, also))))
	return d.Stage(SummaryFile, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(summary)
	})
}

// Commit puts the staged files in place. The old summary goes first and the new
// one comes last, so a summary always describes the files beside it.
func (d *Directory) Commit(keep ...string) error {
	if err := d.Clear(slices.DeleteFunc(slices.Concat(d.staged, keep), func(name string) bool { return name == SummaryFile })...); err != nil {
		return err
	}
	for _, name := range d.staged {
		if err := os.Rename(filepath.Join(d.staging(), name), filepath.Join(d.Path, name)); err != nil {
			return err
		}
	}
	Sync(d.Path)
	d.Discard()
	return nil
}

// Discard drops what is staged, by this process or by one that was killed.
func (d *Directory) Discard() {
	for _, name := range runFiles {
		_ = os.Remove(filepath.Join(d.staging(), name))
	}
	_ = os.Remove(d.staging())
	d.staged = nil
}

// WriteFile replaces one file atomically.
func WriteFile(path string, data []byte) error {
	if err := renameio.WriteFile(path, data, 0o666, renameio.WithTempDir(filepath.Dir(path))); err != nil {
		if pathError := new(fs.PathError); errors.As(err, &pathError) {
			err = pathError.Err
		}
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	Sync(filepath.Dir(path))
	return nil
}

// Sync makes a directory's entries last, on file systems that allow it.
func Sync(directory string) {
	if file, err := os.Open(directory); err == nil {
		_ = file.Sync()
		_ = file.Close()
	}
}
