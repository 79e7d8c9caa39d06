package control

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/arrays"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/text"
	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// The files in which a run directory has its steps.
const (
	TimelineFile = "timeline.csv"
	SummaryFile  = "summary.json"
)

// Origin is where a control is, and which steps it is on.
type Origin struct {
	File string
	// Grid has no steps if nothing tells of them.
	Grid grid.Grid
	// GridFile is where they were read, if that is another file.
	GridFile string
	IsTable  bool
	// IDs is the digest of the ids of its run's flock, if that is known.
	IDs string
}

// summary is what a control needs of its run's.
type summary struct {
	Files []string
	Steps int
	Grid  []grid.Stretch
	IDs   string `json:"ids_digest"`
}

// Find looks at a control file or a run directory. A run's own file has that run's steps,
// and an export those of its times.
func Find(d *disk.Disk, path string) (o Origin, err error) {
	info, err := d.Stat(path)
	if errors.Is(err, disk.ErrFault) {
		return o, usererr.Input(err)
	}
	directory, isRun := path, err == nil && info.IsDir()
	if !isRun {
		directory = filepath.Dir(resolved(path))
	}
	s, err := readSummary(d, directory)
	if err != nil {
		return o, err
	}
	if isRun {
		o.File, err = locate(d, directory, s)
	} else {
		name := filepath.Base(resolved(path))
		o.File, isRun = path, IsRunsName(name) && slices.Contains(s.Files, name)
	}
	if err != nil {
		return o, err
	}
	if err := o.examineFile(d); err != nil {
		return o, usererr.Input(fmt.Errorf("%s: %w", o.File, err))
	}
	if isRun {
		o.IDs = s.IDs
		o.Grid, o.GridFile, err = gridOfRun(d, directory, s)
	}
	return o, err
}

// IsRunsName reports whether a run directory has its control under this name.
func IsRunsName(name string) bool { return name == DenseFile || name == SparseFile }

func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// readSummary gives an empty one for a file that is missing or damaged.
func readSummary(d *disk.Disk, directory string) (s summary, err error) {
	text, err := d.ReadFile(filepath.Join(directory, SummaryFile))
	if errors.Is(err, disk.ErrFault) {
		return s, err
	}
	if json.Unmarshal(text, &s) != nil {
		s = summary{}
	}
	return s, nil
}

// locate prefers a file that the summary lists, since one beside the results may be another's.
func locate(d *disk.Disk, directory string, s summary) (string, error) {
	present, err := d.List(directory)
	if err != nil {
		return "", err
	}
	for _, names := range [][]string{s.Files, present} {
		for _, name := range []string{DenseFile, SparseFile} {
			if slices.Contains(names, name) && slices.Contains(present, name) {
				return filepath.Join(directory, name), nil
			}
		}
	}
	return "", usererr.Input(fmt.Errorf("%s: is a directory with no %s or %s", directory, DenseFile, SparseFile))
}

func (o *Origin) examineFile(d *disk.Disk) (err error) {
	file, size, err := text.Open(d, o.File)
	if err != nil {
		return err
	}
	defer file.Finish(&err)
	o.IsTable = !arrays.Detect(file, size)
	if o.IsTable {
		return nil
	}
	all, err := arrays.Open(file, size)
	if err == nil {
		o.Grid = gridOfExport(all)
	}
	return err
}

// gridOfExport reads the times that drover export writes beside the control.
func gridOfExport(all []*npy.Array) grid.Grid {
	named := func(name string) int {
		return slices.IndexFunc(all, func(a *npy.Array) bool { return a.Name == name && a.Err == nil && len(a.Shape()) > 0 })
	}
	control, time := named("control"), named("time")
	if control < 0 || time < 0 || all[time].Shape().Size() != all[control].Shape()[0]+1 || all[time].Shape().Size() > mostSteps+1 {
		return grid.Grid{}
	}
	var times []float64
	err := all[time].Each(func(_ []int, value float64) error {
		times = append(times, value)
		return nil
	})
	if err != nil || len(times) < 2 || firstDisorder(times) >= 0 {
		return grid.Grid{}
	}
	return grid.Through(times)
}

// mostSteps is the limit of a problem.
const mostSteps = 100_000

// firstDisorder returns the first of some times that does not rise from 0, or −1.
func firstDisorder(times []float64) int {
	for i, time := range times {
		if i == 0 && time != 0 || i > 0 && !(time > times[i-1] && time < math.Inf(1)) {
			return i
		}
	}
	return -1
}

// gridOfRun prefers the summary, which has every digit. That of the first release has no grid.
func gridOfRun(d *disk.Disk, directory string, s summary) (_ grid.Grid, file string, err error) {
	if s.hasSoundGrid() {
		return grid.New(s.Grid...), filepath.Join(directory, SummaryFile), nil
	}
	file = filepath.Join(directory, TimelineFile)
	text, err := d.ReadFile(file)
	if errors.Is(err, disk.ErrFault) {
		return grid.Grid{}, "", err
	}
	rows, _ := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if len(rows) < 3 || !slices.Contains(rows[0], "time") {
		return grid.Grid{}, "", nil
	}
	column, times := slices.Index(rows[0], "time"), make([]float64, len(rows)-1)
	for i, row := range rows[1:] {
		times[i], _ = strconv.ParseFloat(row[column], 64)
	}
	if at := firstDisorder(times); at >= 0 {
		return grid.Grid{}, "", usererr.Input(fmt.Errorf("%s: line %d: the times must rise from 0, and this is %s", file, at+2, usererr.Quote(rows[at+1][column])))
	}
	return grid.Through(times), file, nil
}

func (s summary) hasSoundGrid() bool {
	from, steps := 0.0, 0.0
	for _, stretch := range s.Grid {
		count := math.Round((stretch.Until - from) / stretch.Dt)
		if !(count >= 1 && stretch.Dt > 0) {
			return false
		}
		from = stretch.Until
		steps += count
	}
	return steps >= 1 && steps <= mostSteps && steps == float64(s.Steps)
}
