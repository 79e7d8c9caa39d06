package rundir

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/limit"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// FindControl looks at a control file or a run directory. A run's own file has that run's steps and species.
func FindControl(d *disk.Disk, path string) (control.Origin, error) {
	info, err := d.Stat(path)
	if errors.Is(err, disk.ErrFault) {
		return control.Origin{}, usererr.Input(err)
	}
	isDirectory := err == nil && info.IsDir()
	directory := path
	if !isDirectory {
		directory = filepath.Dir(resolved(path))
	}
	summary, err := summaryIfAny(d, directory)
	if err != nil {
		return control.Origin{}, err
	}
	if isDirectory {
		path, err = controlIn(d, directory, summary)
		if err != nil {
			return control.Origin{}, err
		}
	}
	origin, err := control.Examine(d, path)
	name := filepath.Base(resolved(path))
	isOfRun := isDirectory || control.IsRunsName(name) && slices.Contains(summary.Files, name)
	if err != nil {
		return origin, err
	}
	if !isOfRun {
		exported := &Summary{}
		_ = json.Unmarshal([]byte(origin.Summary), exported) // a control can do without
		noteRun(&origin, exported)
		return origin, nil
	}
	noteRun(&origin, summary)
	origin.SpeciesNames = SpeciesNames(summary)
	origin.LabelsFile = filepath.Join(directory, SpeciesFile)
	origin.Grid, origin.GridFile, err = gridOfRun(d, directory, summary)
	return origin, err
}

func noteRun(origin *control.Origin, summary *Summary) {
	origin.IsSteered = summary.Steering != nil
	origin.IDs = summary.IDsDigest
	origin.MembersIDs = map[string]string{}
	for _, species := range summary.Species {
		if species.ActiveControls > 0 {
			origin.MembersIDs[species.Name] = species.IDsDigest
		}
	}
}

// ReadControl is control.Read of a control file or a run directory.
func ReadControl(d *disk.Disk, path string, layout control.Layout, take func(control.Entry) error) error {
	origin, err := FindControl(d, path)
	if err != nil {
		return err
	}
	return control.Read(d, origin, layout, take)
}

func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// summaryIfAny gives an empty summary for one that is missing or damaged, since a control can do without.
func summaryIfAny(d *disk.Disk, directory string) (*Summary, error) {
	summary, err := parseSummary(d, directory)
	if errors.Is(err, disk.ErrFault) {
		return nil, err
	}
	if err != nil {
		summary = &Summary{}
	}
	return summary, nil
}

// controlIn prefers a file that the summary lists, since one beside the results may be another's.
func controlIn(d *disk.Disk, directory string, summary *Summary) (string, error) {
	present, err := d.List(directory)
	if err != nil {
		return "", err
	}
	for _, names := range [][]string{summary.Files, present} {
		for _, name := range []string{control.DenseFile, control.SparseFile} {
			if slices.Contains(names, name) && slices.Contains(present, name) {
				return filepath.Join(directory, name), nil
			}
		}
	}
	return "", usererr.Input(fmt.Errorf("%s: is a directory with no %s or %s", directory, control.DenseFile, control.SparseFile))
}

// gridOfRun prefers the summary, which has every digit. That of the first release has no grid.
func gridOfRun(d *disk.Disk, directory string, summary *Summary) (_ grid.Grid, file string, err error) {
	if hasSoundGrid(summary) {
		return grid.New(summary.Grid...), filepath.Join(directory, SummaryFile), nil
	}
	file = filepath.Join(directory, TimelineFile)
	timeline, err := readTable(d, file)
	if errors.Is(err, disk.ErrFault) {
		return grid.Grid{}, "", err
	}
	column := slices.Index(timeline.names, "time")
	if column < 0 || len(timeline.rows) < 2 {
		return grid.Grid{}, "", nil
	}
	times, err := timeline.numbers(column)
	if err != nil {
		return grid.Grid{}, "", err
	}
	if at := grid.FirstDisorder(times); at >= 0 {
		cell := usererr.Quote(timeline.rows[at][column])
		return grid.Grid{}, "", usererr.Input(fmt.Errorf("%s: line %d: the times must rise from 0, and this is %s", file, at+2, cell))
	}
	return grid.Through(times), file, nil
}

func hasSoundGrid(summary *Summary) bool {
	from, steps := 0.0, 0.0
	for _, stretch := range summary.Grid {
		count := math.Round((stretch.Until - from) / stretch.Dt)
		if !(count >= 1 && stretch.Dt > 0) {
			return false
		}
		from = stretch.Until
		steps += count
	}
	return steps >= 1 && steps <= limit.Steps && steps == float64(summary.Steps)
}
