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

	"github.com/drover-hpc/drover/internal/cluster/disk"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// TimelineFile is where a run directory has the times of its steps.
const TimelineFile = "timeline.csv"

// GridOf returns the grid of a run directory. It has no steps if the path tells of none.
func GridOf(d *disk.Disk, directory string) (grid.Grid, error) {
	if info, err := d.Stat(directory); err == nil && !info.IsDir() {
		return grid.Grid{}, nil
	}
	text, err := d.ReadFile(filepath.Join(directory, TimelineFile))
	if errors.Is(err, disk.ErrFault) {
		return grid.Grid{}, err
	}
	rows, _ := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if len(rows) < 3 || !slices.Contains(rows[0], "time") {
		return grid.Grid{}, nil
	}
	column, times := slices.Index(rows[0], "time"), []float64{0}
	for i, row := range rows[2:] {
		time, _ := strconv.ParseFloat(row[column], 64)
		if !(time > times[i] && time < math.Inf(1)) {
			return grid.Grid{}, invalid.Input(fmt.Errorf("%s: line %d: %s is no time after %v", filepath.Join(directory, TimelineFile), i+3, invalid.Quote(row[column]), times[i]))
		}
		times = append(times, time)
	}
	return unrounded(d, directory, grid.Through(times))
}

// unrounded returns the summary's own grid if that is the same, since the timeline has lost the last digits.
func unrounded(d *disk.Disk, directory string, rounded grid.Grid) (grid.Grid, error) {
	var summary struct{ Grid []grid.Stretch }
	text, err := d.ReadFile(filepath.Join(directory, "summary.json"))
	if errors.Is(err, disk.ErrFault) {
		return rounded, err
	}
	_ = json.Unmarshal(text, &summary) // without it the rounded one will do
	if slices.EqualFunc(summary.Grid, rounded.Stretches, func(a, b grid.Stretch) bool { return math.Abs(a.Dt/b.Dt-1)+math.Abs(a.Until/b.Until-1) < 1e-9 }) {
		return grid.New(summary.Grid...), nil
	}
	return rounded, nil
}

// carryOver returns the layout of a run's control, and what takes its entries to the wanted one.
func carryOver(d *disk.Disk, directory string, wanted Layout, take func(Entry) error) (Layout, func(Entry) error, error) {
	from, err := GridOf(d, directory)
	switch uniform := from.IsUniform() && wanted.Grid.IsUniform(); {
	case err != nil || from.Steps() == 0 || uniform && (from.Steps() == wanted.Steps || !from.EndsWith(wanted.Grid)):
		return wanted, take, err // step by step, which the file's own shape may then refuse
	case !from.EndsWith(wanted.Grid):
		return wanted, take, invalid.Input(fmt.Errorf("%s: its control ends at time %.10g, and this problem at %.10g", directory, from.Horizon(), wanted.Grid.Horizon()))
	}
	stored, shares := wanted, from.Onto(wanted.Grid)
	stored.Grid, stored.Steps = from, from.Steps()
	return stored, func(e Entry) error {
		for _, share := range shares[e.Step] {
			if err := take(Entry{share.Step, e.Particle, e.Axis, e.Value * share.Of}); err != nil {
				return err
			}
		}
		return nil
	}, nil
}
