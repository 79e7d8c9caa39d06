// Package export writes a run directory as one MAT file.
package export

import (
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/mat"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Run is one to export.
type Run struct {
	*rundir.Summary
	Dir string
	// NoControl leaves out what has a value for each step and particle.
	NoControl bool

	disk *disk.Disk
}

func (r Run) has(name string) bool { return !r.NoControl && slices.Contains(r.Files, name) }

// Check refuses a run that the format cannot hold.
func (r Run) Check() error {
	steps, advice := 1, "read its .npy files"
	if r.has(control.DenseFile) || r.has(control.SparseFile) || r.has(rundir.GradientFile) {
		steps = r.Steps
	}
	if r.has(rundir.TrajectoryFile) {
		steps = max(steps, r.Steps/max(1, r.TrajectoryEvery)+1)
	}
	if steps > 1 {
		advice = "give --no-control, and read the control from control.npy with memmapfile, as docs/languages.md shows"
	}
	if values := float64(steps) * float64(r.Particles*r.Dimension); values > mat.MaxValues {
		return usererr.Input(fmt.Errorf("%s: has an array of %.1f GiB, and a MAT file holds 2 GiB in each; %s", r.Dir, 8*values/(1<<30), advice))
	}
	return nil
}

// Write writes the file. It holds one array at a time.
func (r Run) Write(out io.Writer) (err error) {
	w := mat.NewWriter(out)
	w.Text("status", r.Status)
	w.Numbers("cost", nil, []float64{r.Cost})
	for _, next := range []func(*mat.Writer) error{r.writeTexts, r.writeTables, r.writeArrays, r.writeSpecies, r.writeControl} {
		if err == nil {
			err = next(w)
		}
	}
	if err == nil {
		err = w.Err
	}
	return err
}

func (r Run) writeTexts(w *mat.Writer) error {
	for _, text := range [][2]string{{"summary", rundir.SummaryFile}, {"problem", rundir.ProblemFile}} {
		content, err := r.disk.ReadFile(filepath.Join(r.Dir, text[1]))
		if err != nil {
			return usererr.Input(err)
		}
		w.Text(text[0], string(content))
	}
	return nil
}

func (r Run) writeTables(w *mat.Writer) error {
	tables := [][2]string{{"", rundir.TimelineFile}, {"history_", rundir.HistoryFile}}
	if r.Replicates != nil {
		tables = append(tables, [2]string{"replicates_", rundir.ReplicatesFile})
	}
	for _, table := range tables {
		columns, err := rundir.ReadNumbers(r.disk, filepath.Join(r.Dir, table[1]))
		if err != nil {
			return err
		}
		for _, name := range slices.Sorted(maps.Keys(columns)) {
			w.Numbers(table[0]+name, tensor.Shape{len(columns[name])}, columns[name])
		}
	}
	return nil
}

func (r Run) writeArrays(w *mat.Writer) error {
	fields := len(rundir.Shape(r.Summary).Fields())
	for _, file := range []struct {
		name      string
		variables []string // that the last axis is divided among
		isThere   bool
	}{
		{rundir.InitialFile, []string{"x", "v"}[:fields], true},
		{rundir.FinalFile, []string{"final_x", "final_v"}[:fields], true},
		{rundir.TrajectoryFile, []string{"trajectory_x", "trajectory_v"}[:fields], r.has(rundir.TrajectoryFile)},
		{rundir.GradientFile, []string{"gradient"}, r.has(rundir.GradientFile)},
	} {
		if !file.isThere {
			continue
		}
		array, err := npy.ReadFile(r.disk, filepath.Join(r.Dir, file.name), npy.FortranOrder)
		if err != nil {
			return err
		}
		array.Shape[len(array.Shape)-1] /= len(file.variables)
		for k, name := range file.variables {
			w.Numbers(name, array.Shape, array.Data[k*array.Shape.Size():][:array.Shape.Size()])
		}
	}
	return nil
}

func (r Run) writeSpecies(w *mat.Writer) error {
	if r.Species == nil {
		return nil
	}
	labels, err := npy.ReadFile(r.disk, filepath.Join(r.Dir, rundir.SpeciesFile), npy.FortranOrder)
	if err != nil {
		return err
	}
	w.Numbers(control.LabelsVariable, labels.Shape, labels.Data)
	w.Texts(control.NamesVariable, rundir.SpeciesNames(r.Summary))
	return nil
}

func (r Run) writeControl(w *mat.Writer) error {
	if !r.has(control.DenseFile) && !r.has(control.SparseFile) {
		return nil
	}
	origin, err := rundir.FindControl(r.disk, r.Dir)
	if err != nil {
		return err
	}
	if origin.Grid.Steps() != r.Steps {
		return usererr.Input(fmt.Errorf("%s: does not have the %d steps of the summary", filepath.Join(r.Dir, rundir.TimelineFile), r.Steps))
	}
	layout := control.Layout{Steps: r.Steps, Particles: r.Particles, Dim: r.Dimension, Grid: origin.Grid}
	values := make([]float64, layout.Shape().Size())
	err = control.Read(r.disk, origin, layout, func(e control.Entry) error {
		values[e.Step+r.Steps*(e.Particle+r.Particles*e.Axis)] = e.Value
		return nil
	})
	w.Numbers("control", layout.Shape(), values)
	return err
}
