package coordinator

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Summary is summary.json, which docs/outputs.md describes field by field.
type Summary = rundir.Summary

// SpeciesSummary is what that says of one species.
type SpeciesSummary = rundir.Species

// Iteration is a row of history.csv.
type Iteration = rundir.Iteration

// Result is a finished run, or as much as there is of one that was stopped. Its methods return arrays
// in C order. They read the run directory if there is one, and fail if another run is there now.
type Result struct {
	Summary
	Dir string
	// AlreadyFinished says that Resume found nothing left to solve.
	AlreadyFinished bool
	// Added lists what Resume wrote for such a run, because the options newly asked for it.
	Added   []string
	History []Iteration

	path   string // Dir, whatever the working directory becomes
	disk   *disk.Disk
	layout control.Layout
	arrays map[string][]float64 // those that are in no file, by the name that it would have
}

// Control is steps × particles × dimension.
func (r *Result) Control() ([]float64, error) {
	if r.arrays != nil {
		return r.array(control.DenseFile)
	}
	if err := store.Settle(r.disk, r.path); err != nil {
		return nil, err
	}
	values := make([]float64, r.layout.Shape().Size())
	err := rundir.ReadControl(r.disk, r.path, r.layout, func(e control.Entry) error {
		values[(e.Step*r.layout.Particles+e.Particle)*r.layout.Dim+e.Axis] = e.Value
		return nil
	})
	if err != nil {
		return nil, err
	}
	digest := npy.NewDigest()
	digest.Add(values)
	if digest.String() != r.ControlDigest {
		return nil, fmt.Errorf("%s no longer holds this run's control: it has been replaced or changed", r.Dir)
	}
	return values, nil
}

func (r *Result) storesControl() bool { return slices.ContainsFunc(r.Files, control.IsRunsName) }

// Gradient is g, shaped like the control, if Options.Gradient asked for it.
func (r *Result) Gradient() ([]float64, error) { return r.array(rundir.GradientFile) }

// InitialStates has each particle's position, and then its velocity unless the flock is of the first order.
func (r *Result) InitialStates() ([]float64, error) { return r.array(rundir.InitialFile) }

// FinalStates is the same at the horizon.
func (r *Result) FinalStates() ([]float64, error) { return r.array(rundir.FinalFile) }

// Trajectory is the same at every Options.TrajectoryEvery steps, one after another.
func (r *Result) Trajectory() ([]float64, error) { return r.array(rundir.TrajectoryFile) }

// Species has the number of each particle's, which is its place in SpeciesNames and in Summary.Species.
// It is nil if the problem names none.
func (r *Result) Species() (species []int) {
	for _, label := range r.layout.Species.Labels {
		species = append(species, int(label))
	}
	return species
}

// SpeciesNames lists those in the problem's order.
func (r *Result) SpeciesNames() []string { return slices.Clone(r.layout.Species.Names) }

// Times has the beginning of each step, and then the horizon.
func (r *Result) Times() (times []float64) {
	for step := range r.layout.Steps + 1 {
		times = append(times, r.layout.Time(step))
	}
	return times
}

func (r *Result) array(name string) ([]float64, error) {
	if values, found := r.arrays[name]; found {
		return values, nil
	} else if r.arrays != nil || !slices.Contains(r.Files, name) {
		return nil, fmt.Errorf("the run has no %s: its Options did not ask for it, or it was stopped", name[:len(name)-len(".npy")])
	}
	if now, err := rundir.ReadSummary(r.disk, r.path); err != nil {
		return nil, err
	} else if now.ControlDigest != r.ControlDigest || now.Cost != r.Cost {
		return nil, fmt.Errorf("%s now holds another run", r.Dir)
	}
	dense, err := npy.ReadFile(r.disk, filepath.Join(r.path, name), npy.COrder)
	return dense.Data, err
}
