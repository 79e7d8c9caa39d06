// Package plan turns a problem into what a run needs: its flock, its sizes, and a
// member of each seam.
package plan

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/drover-hpc/drover/internal/cluster/disk"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/input/textfile"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/problem"
)

const autoAllPairsLimit = 1000

// Plan is a problem that has been checked, with its flock and every choice that
// needs no workers.
type Plan struct {
	// Problem is a copy with its paths made absolute, and nothing left on "auto".
	Problem *problem.Problem
	Layout  control.Layout
	Flock   *initial.Flock
	// Digest identifies the states of a flock from a file, whatever the file is called.
	Digest    string
	Inputs    []string // the files that the run reads
	Snapshots []int    // steps
	Warnings  []string
}

// New checks a problem and reads its flock, unless earlier, which may be nil, has the same.
func New(d *disk.Disk, given *problem.Problem, snapshots []float64, earlier *Plan) (_ *Plan, err error) {
	if err := given.Validate(); err != nil {
		return nil, err
	}
	p := &Plan{Problem: given.Completed()}
	file := &p.Problem.Initial.File
	for _, path := range []*string{&file.Path, &file.VelocityPath} {
		if *path != "" {
			if *path, err = filepath.Abs(*path); err != nil {
				return nil, err
			}
			p.Inputs = append(p.Inputs, *path)
		}
	}
	if earlier != nil && earlier.Flock != nil && earlier.Problem.Seed == given.Seed && reflect.DeepEqual(earlier.Problem.Initial, p.Problem.Initial) {
		p.Flock, p.Digest = earlier.Flock, earlier.Digest
	} else if err := p.ReadFlock(d); err != nil {
		return nil, err
	}
	p.Layout = control.Layout{Steps: given.Time.Steps(), Particles: p.Flock.Particles, Dim: p.Flock.Dim, Dt: given.Time.Dt, IDs: p.Flock.IDs}
	if summation := &p.Problem.Interaction.Method; *summation == problem.Auto {
		if *summation = problem.Batch; p.Layout.Particles <= autoAllPairsLimit {
			*summation = problem.AllPairs
		}
	}
	if solver := &p.Problem.Solver; solver.Method == problem.AutoSolver {
		solver.Method = problem.Newton
	}
	if p.Problem.Interaction.Method == problem.Mesh && p.Layout.Dim > 2 {
		return nil, invalid.Input(fmt.Errorf(`%s: interaction.method "mesh" works in 1 and 2 dimensions, and the flock has 3; use "batch"`, given.Source))
	}
	if given.Solver.Start != "" {
		if err := p.StartFrom(d, given.Solver.Start); err != nil {
			return nil, err
		}
	}
	p.warn()
	return p, invalid.Input(p.placeSnapshots(snapshots))
}

// ReadFlock sets Flock and Digest.
func (p *Plan) ReadFlock(d *disk.Disk) (err error) {
	if p.Flock, err = initial.Open(d, p.Problem); err != nil || p.Problem.Initial.File.Path == "" {
		return err
	}
	digest, state := npy.NewDigest(), make([]float64, 2*p.Flock.Dim)
	for i := range p.Flock.Particles {
		p.Flock.State(i, state)
		digest.Add(state)
	}
	p.Digest = fmt.Sprintf("%dx%d-%v", p.Flock.Particles, p.Flock.Dim, digest)
	return nil
}

// StartFrom names the control to start from, which must be there.
func (p *Plan) StartFrom(d *disk.Disk, path string) (err error) {
	if p.Problem.Solver.Start, err = filepath.Abs(path); err != nil {
		return err
	}
	located, err := control.Locate(d, p.Problem.Solver.Start)
	if err != nil {
		return err
	}
	file, _, err := textfile.Open(d, located)
	if err != nil {
		return invalid.Input(fmt.Errorf("%s: %w", path, err))
	}
	_ = file.Close()
	p.Inputs = append(p.Inputs, located)
	return nil
}

func (p *Plan) warn() {
	p.Warnings = slices.Clone(p.Flock.Warnings)
	if dt := p.Layout.Dt; dt > 1 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("time.dt = %v is above 1, where the Euler step may be unstable", dt))
	}
	if solver := p.Problem.Solver; solver.Step == 0 && solver.Relaxation != 1 {
		p.Warnings = append(p.Warnings, `solver.relaxation applies to a fixed solver.step only, and is ignored with "auto"`)
	}
}

func (p *Plan) placeSnapshots(times []float64) error {
	horizon := p.Problem.Time.Horizon
	if len(times) == 0 {
		times = []float64{0, 0.2 * horizon, 0.4 * horizon, horizon}
	}
	for _, time := range times {
		if !(time >= 0 && time <= horizon) {
			return fmt.Errorf("--snapshots: %v is not a time from 0 to the horizon, %v", time, horizon)
		}
		p.Snapshots = append(p.Snapshots, int(math.Round(time/p.Layout.Dt)))
	}
	slices.Sort(p.Snapshots)
	p.Snapshots = slices.Compact(p.Snapshots)
	return nil
}

// Goal is what the method needs of the problem, but for V(0).
func (p *Plan) Goal() method.Goal { return Goal(p.Problem, p.Layout.Particles, p.Layout.Dim) }

// Stopping is the rule that ends the solve.
func (p *Plan) Stopping() method.Stopping {
	return method.Stopping{Tolerance: p.Problem.Solver.Tolerance, MaxIterations: p.Problem.Solver.MaxIterations}
}

// Budget is B, or +Inf for none.
func (p *Plan) Budget() float64 {
	if cost := p.Problem.Cost; !math.IsInf(cost.Budget, 1) {
		return cost.Budget
	}
	return p.Problem.Cost.BudgetTotal * p.Goal().Weight()
}

// Partners is the size of a step's batch; the mesh has none.
func (p *Plan) Partners() int {
	switch p.Problem.Interaction.Method {
	case problem.Batch:
		return min(p.Problem.Interaction.Batch, p.Layout.Particles)
	case problem.Mesh:
		return 0
	default:
		return p.Layout.Particles
	}
}

// Fits reports whether a control for other also is one for this plan.
func (p *Plan) Fits(other control.Layout) bool {
	return slices.Equal(p.Layout.Shape(), other.Shape()) && p.Layout.Dt == other.Dt && slices.Equal(p.Layout.IDs, other.IDs)
}
