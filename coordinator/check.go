package coordinator

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/output/portrait"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/study/sizing"
	"github.com/drover-hpc/drover/problem"
)

// Assessment is what can be said of a problem before it is run.
type Assessment struct {
	Particles, Dimension, Steps int
	Method                      problem.Method // the summation
	// IsFirstOrder says that the flock has positions alone.
	IsFirstOrder bool
	// Peak memory in bytes: of the largest worker, of the coordinator, and of all together.
	WorkerMemory, CoordinatorMemory, TotalMemory uint64
	// LaterMemory is what may come on top of all that, should the first method hand over to another.
	LaterMemory uint64
	// SteeringMemory is the TotalMemory of a closed loop, without the open one. It is 0 unless the problem has a steer.window.
	SteeringMemory uint64
	// TooLarge says why this machine alone cannot hold the job, or is nil.
	TooLarge error
	// SweepPair is about how long one takes on so many Threads of this processor, in
	// all. It is 0 if that is unknown.
	SweepPair time.Duration
	Threads   int
	// Controls counts the numbers that a solve seeks. A species that is not pushed has none.
	Controls int
	// Species is nil for a problem that names none.
	Species []SpeciesSize
	// MeanWeight is that between two particles at time 0, in the largest species.
	MeanWeight float64
	// BatchDisturbance is the share by which a batch would disturb the velocities, or a first-order flock's positions,
	// of the species that it disturbs most. It is nil unless "auto" chose the Method by that.
	BatchDisturbance *float64
	// Lattice is nil but for the mesh.
	Lattice *LatticeSize
	// Notes say how the flock's file was understood.
	Notes, Warnings []string

	picture *initial.Reading
}

// SpeciesSize is what can be said of one species.
type SpeciesSize struct {
	Name      string
	Particles int
	IsPushed  bool
	// IsSmall says that whatever involves it is summed exactly, whatever the Method.
	IsSmall bool
	// MeanWeight is that between two of its members at time 0.
	MeanWeight float64
}

// LatticeSize is what the mesh will take.
type LatticeSize struct {
	Spacing float64
	// Nodes are those at time 0, and MostNodes those of a flock that flies on as it starts.
	Nodes, MostNodes int
	// Memory is the part of WorkerMemory that those take.
	Memory uint64
}

// DrawFlock returns a picture of the flock as it was read, in the format "png", "svg" or "pdf".
func (a *Assessment) DrawFlock(format string) ([]byte, error) {
	if a.picture == nil {
		return nil, errors.New("only the Assessment that Check returns has a flock")
	}
	return portrait.Figure(*a.picture).Render(format)
}

// Check validates a problem and the files that it names, and sizes its run.
func Check(given *problem.Problem, options Options) (_ *Assessment, err error) {
	j, err := newJob(context.Background(), options, solving)
	if err != nil {
		return nil, err
	}
	p, err := j.planAnySize(given, nil)
	if err != nil {
		return nil, err
	}
	if p.HasStart() && p.Problem.StartControl == nil {
		if err := rundir.ReadControl(j.disk, p.Problem.Solver.Start, p.Layout, func(control.Entry) error { return nil }); err != nil {
			return nil, err
		}
	}
	f, workers := j.footprint(p), max(1, options.Workers)
	a := &Assessment{
		Particles: p.Layout.Particles, Dimension: p.Layout.Dim, Steps: p.Layout.Steps, Method: p.Problem.Interaction.Method,
		WorkerMemory: uint64(f.Worker(0)), CoordinatorMemory: uint64(f.Coordinator()), TotalMemory: uint64(f.Total()), LaterMemory: uint64(f.Later()),
		TooLarge: f.Fit(j.hosts), Notes: p.Notes(), Warnings: p.Warnings, MeanWeight: p.Largest().MeanWeight(),
		Threads: workers * cmp.Or(options.Threads, max(1, machine.CPUs()/workers)),
	}
	if note := p.CarryingNote(); note != "" {
		a.Notes = append(slices.Clip(a.Notes), note)
	}
	a.IsFirstOrder = p.Shape.IsFirstOrder
	a.BatchDisturbance = p.BatchDisturbance
	for index, species := range p.Alone() {
		if p.Roll.IsPushed[index] {
			a.Controls += p.Goal.Rows() * species.Particles
		}
		if p.Species != nil {
			a.Species = append(a.Species, SpeciesSize{p.Problem.Species[index].Name, species.Particles, p.Roll.IsPushed[index], species.IsSmall(), species.MeanWeight()})
		}
	}
	if a.Method == problem.Mesh {
		a.Lattice = foreseenLattice(p)
	}
	if steered := new(*p); p.Problem.Steer.Window > 0 && p.Problem.Time.Accuracy == 0 {
		if err := steered.CloseLoop(false); err != nil {
			return nil, err
		}
		a.SteeringMemory = uint64(j.footprint(steered).Total())
	}
	a.picture = new(p.Picture())
	a.SweepPair = sizing.SweepPair(p, options.Kernel, workers, a.Threads)
	if warning := sizing.SlownessWarning(p, a.SweepPair); warning != "" {
		a.Warnings = append(a.Warnings, warning)
	}
	if a.TooLarge == nil && p.Problem.Time.Accuracy > 0 {
		p.SetGrid(levels.Confirming(p.Layout.Grid))
		if err := f.Fit(j.hosts); err != nil {
			a.Warnings = append(a.Warnings, "time.accuracy solves on at least twice the steps, which is too large for this machine alone: "+usererr.ForCommand(err))
		}
	}
	return a, nil
}

// foreseenLattice is nil if no species needs one.
func foreseenLattice(p *setup.Plan) *LatticeSize {
	first, flown := p.Lattices()
	if first.Nodes == 0 && p.Species != nil {
		return nil
	}
	return &LatticeSize{Spacing: first.Spacing * first.Coarsening, Nodes: first.Nodes, MostNodes: flown.Nodes, Memory: uint64(flown.Bytes())}
}
