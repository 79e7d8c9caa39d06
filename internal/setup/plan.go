// Package setup turns a problem into what a run needs: its flock, its sizes, and a
// member of each seam.
package setup

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/census"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/problem"
)

// Plan is a problem that has been checked, with its flock and every choice that
// needs no workers.
type Plan struct {
	// Problem is a copy with its paths made absolute, and its summation chosen.
	Problem *problem.Problem
	Layout  control.Layout
	Members
	// Goal is what the method needs of the problem on the present grid, but for its Scale.
	Goal  method.Goal
	Flock *initial.Flock
	// Labels says which of the problem's species each particle is of.
	Labels census.Labels
	Sample [][]float64 // of evenly spread particles, from the first
	// Digest identifies the states and the species of a flock from a file, whatever the file is called.
	Digest    string
	Inputs    []string // the files that the run reads
	Snapshots []int    // steps
	Warnings  []string
	// Box holds the positions at time 0: all of a file's, and else the sample's.
	Box mesh.Box
	// BatchDisturbance is what a batch would do at time 0; nil unless "auto" went by that.
	BatchDisturbance *float64
	// IsAuto says that the problem left the summation open.
	IsAuto bool
	// Pitfall says where a formula is not finite, if the flock may come there.
	Pitfall string
	// StartErr says why the control to start from cannot be had. A run that resumes does not need it.
	StartErr error
	// CarriedFrom is the species of that control's run, if its flock is another.
	CarriedFrom *control.Species
	// Windows is nil but for a closed loop.
	Windows *Windows
	// Replicates counts the noises that the flock is to meet; 0 for a solve.
	Replicates int

	isWindow      bool
	samples       []speciesSample
	statesDigest  string
	findings      []finding
	start         control.Origin
	snapshotTimes []float64
	listed        []int // the leaders that control.particles names, in order
	leaderCount   int
}

// New checks a problem and reads its flock, unless earlier, which may be nil, has the same.
// A file to start from is left to StartFrom.
func New(d *disk.Disk, given *problem.Problem, snapshots []float64, earlier *Plan) (_ *Plan, err error) {
	if err := given.Validate(); err != nil {
		return nil, err
	}
	p := &Plan{Problem: given.Completed()}
	file := &p.Problem.Initial.File
	for _, path := range []*string{&file.Path, &file.VelocityPath} {
		if *path != "" && given.Initial.Positions == nil {
			*path, err = filepath.Abs(*path)
			if err != nil {
				return nil, err
			}
			p.Inputs = append(p.Inputs, *path)
		}
	}
	if earlier != nil && earlier.hasFlockOf(p.Problem) {
		p.Flock = earlier.Flock
		p.Sample = earlier.Sample
		p.statesDigest = earlier.statesDigest
		p.setDigest()
		p.Box = earlier.Box
	} else if err := p.ReadFlock(d); err != nil {
		return nil, err
	}
	p.Layout = control.Layout{Steps: given.Time.Steps(), Particles: p.Flock.Particles, Dim: p.Flock.Dim, Grid: Grid(p.Problem), IDs: p.Flock.IDs}
	p.Warnings = slices.Clone(p.Flock.Warnings)
	for _, examine := range []func() error{p.checkDimension, p.checkStartControl, p.callRoll, p.findLeaders, p.checkText, p.chooseMembers, p.examineParticleFormulas, p.chooseSummation} {
		if err := examine(); err != nil {
			return nil, usererr.Input(fmt.Errorf("%s: %w", given.Source, err))
		}
	}
	if p.Labels != nil {
		p.Layout.Species = control.Species{Names: p.Problem.SpeciesNames(), Labels: p.Labels}
	}
	p.warnOfIdleKeys()
	p.warnOfNoLeaders()
	p.warnOfIndices()
	return p, usererr.Input(p.setSnapshots(snapshots))
}

func (p *Plan) hasFlockOf(other *problem.Problem) bool {
	own := p.Problem
	return p.Flock != nil && own.Seed == other.Seed && p.Flock.IsFirstOrder == other.Model.IsFirstOrder() &&
		reflect.DeepEqual(own.Initial, other.Initial) && reflect.DeepEqual(initial.MembershipOf(own), initial.MembershipOf(other))
}

func (p *Plan) chooseMembers() (err error) {
	if err := refuseMixture(p.Problem, method.Size{Steps: p.Layout.Steps, Dim: p.Layout.Dim, Particles: p.Roll.Pushed()}); err != nil {
		return err
	}
	p.Members, err = ChooseAll(p.Stepped(), p.Roll, p.Flock.Shape)
	if err != nil {
		return err
	}
	if err := p.sampleSpecies(); err != nil {
		return err
	}
	return p.examineForces()
}

func (p *Plan) checkDimension() error { return p.Problem.CheckDimension(p.Layout.Dim) }

func (p *Plan) warn(text string) { p.Warnings = append(p.Warnings, text) }

const sampleSize = 2048

// ReadFlock sets Flock, Sample, Box and Digest.
func (p *Plan) ReadFlock(d *disk.Disk) (err error) {
	p.Flock, err = initial.Open(d, p.Problem)
	if err != nil {
		return err
	}
	p.Sample = make([][]float64, min(p.Flock.Particles, sampleSize))
	p.Box = mesh.EmptyBox(p.Flock.Dim)
	sampled := func(k int) int { return k * p.Flock.Particles / len(p.Sample) }
	if p.Problem.Initial.File.Path == "" {
		for k := range p.Sample {
			p.Sample[k] = make([]float64, p.Flock.Width())
			p.Flock.State(sampled(k), p.Sample[k])
			p.Box.Include(p.Flock.PositionOf(p.Sample[k]))
		}
		return nil
	}
	digest, k, next := npy.NewDigest(), 0, 0
	err = p.Flock.Each(func(i int, state []float64) {
		digest.Add(state)
		p.Box.Include(p.Flock.PositionOf(state))
		if i == next {
			p.Sample[k] = slices.Clone(state)
			k++
			next = sampled(k)
		}
	})
	p.statesDigest = fmt.Sprintf("%dx%d-%v", p.Flock.Particles, p.Flock.Dim, digest)
	p.setDigest()
	return err
}

func (p *Plan) setSnapshots(times []float64) error {
	horizon := p.Problem.Time.Horizon
	p.snapshotTimes = times
	if len(times) == 0 {
		p.snapshotTimes = []float64{0, 0.2 * horizon, 0.4 * horizon, horizon}
	}
	for _, time := range times {
		if !(time >= 0 && time <= horizon) {
			return fmt.Errorf("%w: %v is not a time from 0 to the horizon, %v", option.Snapshots, time, horizon)
		}
	}
	p.SetGrid(p.Layout.Grid)
	return nil
}

// SetGrid moves the plan to other time steps, as time.accuracy does.
func (p *Plan) SetGrid(g grid.Grid) {
	p.Layout.Grid = g
	p.Layout.Steps = g.Steps()
	p.Goal = p.GoalOn(p.Stepped(), g)
	p.Snapshots = nil
	for _, time := range p.snapshotTimes {
		p.Snapshots = append(p.Snapshots, g.Nearest(time))
	}
	slices.Sort(p.Snapshots)
	p.Snapshots = slices.Compact(p.Snapshots)
}

// Stepped is the problem that the workers run: on the present grid, and with its leaders by index.
// Its species list no members, since the workers are told those by Labels.
func (p *Plan) Stepped() *problem.Problem {
	stepped := new(*p.Problem)
	stepped.Control.Particles, stepped.Control.IDs = p.listed, nil
	stepped.Species = slices.Clone(stepped.Species)
	for i := range stepped.Species {
		stepped.Species[i].Particles, stepped.Species[i].IDs = nil, nil
	}
	if p.Problem.Time.Accuracy == 0 {
		return stepped
	}
	stretches := make(problem.Grid, len(p.Layout.Grid.Stretches))
	for i, s := range p.Layout.Grid.Stretches {
		stretches[i] = problem.Stretch(s)
	}
	stepped.Time = problem.Time{Horizon: p.Problem.Time.Horizon, Scheme: problem.Heun, Grid: &stretches}
	stepped.Cost.Budget, stepped.Cost.BudgetTotal = p.Budget(), math.Inf(1)
	return stepped
}

// SetMethod has the plan solved by another method, as a stored run may call for.
func (p *Plan) SetMethod(name problem.SolverMethod) (err error) {
	p.Problem.Solver.Method = name
	p.Members, err = ChooseAll(p.Stepped(), p.Roll, p.Flock.Shape)
	return err
}

// SetPrecision does the same for that key.
func (p *Plan) SetPrecision(precision problem.Precision) {
	p.Problem.Solver.Precision = precision
	p.SetGrid(p.Layout.Grid)
}

// Asked is what the problem says of the solve's end.
func (p *Plan) Asked() levels.Asked {
	solver, time := p.Problem.Solver, p.Problem.Time
	rule := method.Stopping{Tolerance: solver.Tolerance, MaxIterations: solver.MaxIterations}
	return levels.Asked{Stopping: rule, Accuracy: time.Accuracy, MaxSteps: time.StepLimit()}
}

// Budget is B, or +Inf for none.
func (p *Plan) Budget() float64 {
	if cost := p.Problem.Cost; math.IsInf(cost.BudgetTotal, 1) {
		return cost.Budget
	}
	return p.Problem.Cost.BudgetTotal * (p.Problem.Time.Dt / float64(p.Layout.Particles))
}
