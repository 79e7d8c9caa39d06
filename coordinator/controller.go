package coordinator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// Controller closes the loop around a flock that is the caller's: a simulator, or robots. The problem is its model of that flock.
// One goroutine may use it at a time.
type Controller struct {
	job     *job
	problem *problem.Problem
	planner *planner // nil until the first state has come
	move    shards.Move
	pending []float64 // the steps of the last plan that are still to be given out
	state   ControllerState

	hasWarned bool // of the later plans
	isClosed  bool
}

// ControllerState is how far a Controller has come.
type ControllerState struct {
	// Time is that of the next step.
	Time float64
	// BudgetUsed counts all the steps that are given out of a plan, as soon as it is made.
	BudgetUsed float64
	// Cost is what the last plan foresaw for its window.
	Cost, Residual float64
	// Sweeps counts the sweep pairs of all plans. Planning is the time in those and in the method.
	Sweeps   int
	Planning time.Duration
}

// NewController returns one at time 0, which lasts until Close or the end of ctx. The problem needs no flock, and its Time.Horizon may
// be +Inf for a loop without end; see problem.ParseOpen. Of the options it heeds those of the workers, and the Logger.
func NewController(ctx context.Context, p *problem.Problem, options Options) (*Controller, error) {
	if options.Dir != "" {
		return nil, usererr.Input(fmt.Errorf("a controller writes no files, so takes no %w", option.Dir))
	}
	if err := errors.Join(p.StartingFrom(nil, nil).Validate(), setup.RefuseAccuracy(p)); err != nil {
		return nil, err
	}
	j, err := openJob(ctx, options, controlling)
	if err != nil {
		return nil, err
	}
	return &Controller{job: j, problem: new(*p), move: shards.Afresh}, nil
}

// Step takes the flock's state, and returns the control to apply until the next call, one time step later. Each has a row for each
// particle, and the first call that succeeds fixes their shape. A first-order flock has nil for v. After an error that matches
// problem.ErrInvalid, or that says that the plan diverged, the time stands still and the controller can go on.
func (c *Controller) Step(x, v [][]float64) (u [][]float64, err error) {
	if c.isClosed {
		return nil, errors.New("the controller is closed")
	}
	if err := c.checkState(x, v); err != nil {
		return nil, usererr.Input(err)
	}
	if c.planner == nil {
		err = c.deal(x, v)
	}
	if err == nil && len(c.pending) == 0 {
		err = c.plan(x, v)
	}
	if err != nil {
		c.forgetUnplannedFlock()
		return nil, c.job.explain(err)
	}
	layout := c.planner.run.plan.Layout
	size := layout.Particles * layout.Dim
	u = slices.AppendSeq(make([][]float64, 0, layout.Particles), slices.Chunk(c.pending[:size], layout.Dim))
	c.pending = c.pending[size:]
	c.state.Time = layout.Grid.Window(c.planner.Step-len(c.pending)/size, 0).Time(0)
	return u, nil
}

// forgetUnplannedFlock lets the next state be the first, if none has had a plan yet.
func (c *Controller) forgetUnplannedFlock() {
	if c.planner != nil && c.planner.Plans == 0 {
		c.planner = nil
	}
}

// State is that after the last Step.
func (c *Controller) State() ControllerState { return c.state }

// Close ends the workers. It may be called again.
func (c *Controller) Close() {
	if !c.isClosed {
		c.job.close(new(error))
	}
	c.isClosed = true
}

func (c *Controller) checkState(x, v [][]float64) error {
	isFirstOrder := c.problem.Model.IsFirstOrder()
	switch {
	case isFirstOrder && v != nil:
		return errors.New("v does not go with model.order = 1, whose particles have no velocities; give x alone")
	case !isFirstOrder && v == nil:
		return errors.New("v is missing; for particles without velocities, set model.order = 1")
	case len(x) == 0 || len(x[0]) < 1 || len(x[0]) > 3:
		return errors.New("x must have a row for each particle, of 1, 2 or 3 numbers")
	}
	particles, dim := len(x), len(x[0])
	if c.planner != nil {
		particles, dim = c.planner.run.plan.Layout.Particles, c.planner.run.plan.Layout.Dim
	}
	if err := checkRows("x", x, particles, dim); err != nil || isFirstOrder {
		return err
	}
	return checkRows("v", v, particles, dim)
}

func checkRows(name string, rows [][]float64, particles, dim int) error {
	const largest = 1e100
	if len(rows) != particles {
		return fmt.Errorf("%s has %d particles, and the flock has %d", name, len(rows), particles)
	}
	for particle, row := range rows {
		if len(row) != dim {
			return fmt.Errorf("%s has %d numbers for particle %d (from 0), and the flock is %d-dimensional", name, len(row), particle, dim)
		}
		for axis, value := range row {
			if !(math.Abs(value) <= largest) {
				return fmt.Errorf("%s is %v for particle %d along axis %d (from 0), and must be a number of at most %g in size", name, value, particle, axis, largest)
			}
		}
	}
	return nil
}

// deal makes all choices by the first state.
func (c *Controller) deal(x, v [][]float64) error {
	j := c.job
	plan, err := j.planAnySize(c.problem.StartingFrom(x, v), nil)
	if err != nil {
		return err
	}
	if err := checkRows("x", x, plan.Layout.Particles, plan.Layout.Dim); err != nil {
		return usererr.Input(fmt.Errorf("%s: %w; the species or the leaders go by the problem's own flock, so the two must match", c.problem.Source, err))
	}
	if err := plan.CloseLoop(math.IsInf(c.problem.Time.Horizon, 1)); err != nil {
		return err
	}
	if err := j.footprint(plan).Fit(j.hosts); err != nil {
		return err
	}
	r := &run{job: j, plan: plan, log: j.options.Logger, result: &Result{}}
	for _, warning := range plan.Warnings {
		r.log.Warn(warning)
	}
	if err := r.deal(shards.Discard); err != nil {
		return err
	}
	c.planner = newPlanner(r)
	return nil
}

// plan fills pending. If it fails, the next begins afresh.
func (c *Controller) plan(x, v [][]float64) error {
	p := c.planner
	if p.run.plan.Windows.IsOver(p.Step) {
		return usererr.Input(fmt.Errorf("the controller has reached its time.horizon, %v; for one without end, set that to inf", c.problem.Time.Horizon))
	}
	move := c.move
	if move == shards.Afresh {
		p.Bearings = nil
	}
	c.move = shards.Afresh
	if err := errors.Join(p.run.shards.SendStates(eachState(x, v)), p.slide(move)); err != nil {
		return err
	}
	if err := c.optimise(); err != nil {
		return err
	}
	steps, err := p.apply()
	if err != nil {
		return err
	}
	c.pending, err = p.run.shards.FirstSteps(steps)
	c.move = shards.Move{Shift: steps}
	c.state.BudgetUsed = p.Used
	c.warnOfPlans()
	return err
}

// optimise drops a shifted plan that is worse than none, as it is after a reading that was far off. To find that out
// takes a sweep, so only a plan that gives cause is tested.
func (c *Controller) optimise() error {
	p, start := c.planner, time.Now()
	before := p.Course
	plan, err := p.complete()
	if err != nil {
		return err
	}
	isHarmful := false
	hasFallen := before.Bearings != nil && plan.Cost < method.Raised(c.state.Cost, 0.5)
	if hasFallen || p.RoughPlans > before.RoughPlans || p.FailedPlans > before.FailedPlans {
		isHarmful, err = p.isWorseThanNone(plan)
	}
	if isHarmful {
		before.Sweeps = p.Sweeps
		p.Course = before
		plan, err = p.completeAfresh()
	}
	if err != nil {
		return err
	}
	c.state.Cost = plan.Cost
	c.state.Residual = plan.Residual
	c.state.Sweeps = p.Sweeps
	c.state.Planning += time.Since(start)
	return nil
}

// warnOfPlans gives each warning once.
func (c *Controller) warnOfPlans() {
	const enoughToJudge = 20
	p := c.planner
	if doubt := rundir.FirstPlanDoubt(p.FirstStatus, p.FirstResidual); doubt != "" && p.Plans == 1 {
		p.run.log.Warn(doubt)
	}
	mayPush := p.run.plan.Budget() > 0 && c.problem.Cost.Rate() > 0
	if p.Plans == enoughToJudge && p.Used == 0 && c.state.Cost != 0 && mayPush {
		p.run.log.Warn(rundir.NeverPushes)
	}
	if doubt := rundir.LaterPlansDoubt(p.FailedPlans, p.RoughPlans, p.Plans); doubt != "" && p.Plans >= enoughToJudge && !c.hasWarned {
		p.run.log.Warn(doubt)
		c.hasWarned = true
	}
}

// eachState joins a particle's rows.
func eachState(x, v [][]float64) func(visit func(particle int, state []float64)) error {
	return func(visit func(int, []float64)) error {
		var state []float64
		for particle := range x {
			state = append(state[:0], x[particle]...)
			if v != nil {
				state = append(state, v[particle]...)
			}
			visit(particle, state)
		}
		return nil
	}
}
