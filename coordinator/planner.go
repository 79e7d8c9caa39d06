package coordinator

import (
	"errors"
	"fmt"
	"math"

	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
)

// planTolerance is the residual at which a plan counts as solved, unless solver.tolerance is looser.
const planTolerance = 1e-4

// planner makes the plans of a closed loop. Each goes
//
//	slide; begin, or resume; advance until it has a status; settle; apply
//
// A stop may end any of those but apply. The Course and the workers' control are then still fit for a checkpoint.
type planner struct {
	checkpoint.Course
	run       *run
	tolerance float64
	// window is the run of the present plan alone.
	window *run
	solver method.Solver // while the Course IsPlanning
}

func newPlanner(r *run) *planner {
	return &planner{run: r, tolerance: max(planTolerance, r.plan.Problem.Solver.Tolerance)}
}

func (p *planner) space() shards.Space { return p.run.shards.Reduce() }

func (p *planner) time() float64 { return p.window.plan.Layout.Time(0) }

// slide moves the workers to the window that begins at the Course's step.
func (p *planner) slide(move shards.Move) (err error) {
	const rounding = 1e-12
	whole := p.run.plan
	left := whole.Budget() - p.Used
	if left < rounding*whole.Budget() {
		left = 0
	}
	p.window = &run{job: p.run.job, plan: whole.Within(whole.Windows.At(p.Step), left), log: p.run.log, result: &Result{}}
	p.window.shards, err = p.run.shards.Slide(p.window.plan, left, move)
	if errors.Is(err, shards.ErrDeclined) {
		return fmt.Errorf("%s: the dynamics %w: %w; lower time.dt", whole.Problem.Source, method.ErrDiverged, err)
	}
	return err
}

func (p *planner) goal() method.Goal {
	goal := p.window.plan.Goal
	goal.Scale = p.Scale
	goal.Plain = p.Plain
	goal.Bearings = p.Bearings
	goal.AllowsSingle = false // a plan has few iterations to gain from, and its figures are taken as they come
	return goal
}

// begin evaluates the control that the workers hold. If the flock has come to where that diverges, it begins anew without it.
func (p *planner) begin() error {
	err := p.start()
	if errors.Is(err, method.ErrDiverged) && p.Bearings != nil {
		p.Bearings = nil
		err = p.slide(shards.Afresh)
		if err == nil {
			err = p.start()
		}
	}
	return p.explain(err)
}

func (p *planner) start() (err error) {
	if p.Bearings == nil {
		if err := p.survey(); err != nil {
			return err
		}
	}
	solver, err := p.run.plan.Method.Start(p.space(), p.goal())
	if err != nil {
		return err
	}
	p.solver = solver
	p.IsPlanning = true
	p.Trials = 0
	p.IsRough = false
	return nil
}

// survey finds what a plan needs that is to be solved: the scale of its residual, and the best plain law.
func (p *planner) survey() (err error) {
	w := p.window
	w.files.Uncontrolled, err = w.replay(false, nil)
	if err != nil {
		return err
	}
	w.result.UncontrolledCost = w.files.Uncontrolled.Cost()
	if err := w.tryPlainLaws(); err != nil {
		return err
	}
	p.Scale = w.scale()
	p.Plain = w.plain
	if p.Step > 0 || !w.plan.HasStart() || p.Scale == 0 {
		return nil
	}
	return p.space().Read("")
}

// resume follows the loading of a checkpoint's arrays.
func (p *planner) resume(state []byte) (err error) {
	p.solver, err = p.run.plan.Method.Resume(p.space(), p.goal(), state)
	return err
}

// rule is that of the present plan.
func (p *planner) rule() method.Stopping {
	if p.Bearings == nil {
		return method.Stopping{Tolerance: p.tolerance, MaxIterations: p.run.plan.Problem.Solver.MaxIterations}
	}
	rule := method.Stopping{Tolerance: p.tolerance, MaxIterations: p.run.plan.Problem.Steer.Iterations}
	// The flock may since have become far smaller than the Scale, so only rounding spares a plan its first trial.
	if p.Trials == 0 {
		rule.Tolerance = 1e-13
	}
	return rule
}

// status bounds the trials of a later plan too. What its rejections have taught goes to the next in the Bearings.
func (p *planner) status() method.Status {
	rule := p.rule()
	status := rule.Status(p.solver.Progress())
	if status == method.Running && p.Bearings != nil && p.Trials >= 2*(rule.MaxIterations+1) {
		return method.Stalled
	}
	return status
}

func (p *planner) advance() (accepted bool, err error) {
	before := p.solver.Progress().Point
	accepted, err = p.solver.Advance()
	if err != nil {
		return false, p.explain(err)
	}
	p.Trials++
	point := p.solver.Progress().Point
	if !(point.Residual < math.MaxFloat64) {
		return false, p.explain(method.ErrDiverged)
	}
	if accepted && p.Bearings != nil {
		p.IsRough = isRough(before, point, p.goal().Yardstick(point.Used))
	}
	return accepted, p.run.checkBounded(point, func() float64 { return p.Scale })
}

// isRough judges by the last iteration whether over a tenth of the cost is still to be gained. What is to be gained goes with the square of the residual.
func isRough(before, after method.Point, yardstick method.Yardstick) bool {
	const slowest, much = 0.9, 0.1
	ratio := after.Residual / before.Residual
	left := min(slowest, ratio*ratio)
	return (before.Cost-after.Cost)*left/(1-left) > much*yardstick.Size(after.Cost)
}

// settle leaves the plan in the workers' control, and counts it.
func (p *planner) settle(status method.Status) (plan method.Point, err error) {
	progress, pairs := p.solver.Progress(), 0
	if p.Bearings == nil {
		_, pairs, err = method.Appraise(p.solver, status)
	}
	if err == nil {
		plan, err = p.solver.Settle(status)
	}
	if err != nil {
		return plan, err
	}
	p.IsPlanning = false
	p.Iterations += progress.Iteration
	p.Sweeps += progress.Sweeps + pairs
	if p.Plans == 0 {
		p.FirstStatus = status
		p.FirstSweeps = p.Sweeps
		p.FirstResidual = plan.Residual
	}
	if p.Bearings != nil && progress.Iteration == 0 && status != method.Converged {
		p.FailedPlans++
	}
	if p.IsRough && status != method.Converged {
		p.RoughPlans++
	}
	p.Plans++
	// A flock that has cost nothing so far has taught nothing, and nor has a rejection where nothing was left to gain.
	wasSolvedAlready := p.Bearings != nil && progress.Iteration == 0 && status == method.Converged
	if p.Scale > 0 && !wasSolvedAlready {
		p.Bearings = &method.Bearings{Method: progress.Method, Price: plan.Price, Caution: progress.Caution}
	}
	return plan, nil
}

// complete makes a whole plan, for a loop that takes no checkpoints.
func (p *planner) complete() (method.Point, error) {
	if err := p.begin(); err != nil {
		return method.Point{}, err
	}
	for p.status() == method.Running {
		if _, err := p.advance(); err != nil {
			return method.Point{}, err
		}
	}
	return p.settle(p.status())
}

// completeAfresh solves it from no control, as a first plan is.
func (p *planner) completeAfresh() (method.Point, error) {
	p.Bearings = nil
	if err := p.slide(shards.Afresh); err != nil {
		return method.Point{}, err
	}
	return p.complete()
}

// isWorseThanNone is for a plan that has been settled. It takes a forward sweep.
func (p *planner) isWorseThanNone(plan method.Point) (bool, error) {
	alone, err := p.window.replay(false, nil)
	if errors.Is(err, method.ErrDiverged) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return plan.Cost > p.goal().Yardstick(plan.Used).Raised(alone.Cost(), method.CostSlack), nil
}

// apply books the plan's first steps, and returns their number.
func (p *planner) apply() (steps int, err error) {
	steps = p.run.plan.Windows.Applied(p.Step)
	used, err := p.run.shards.Push(steps)
	if err != nil {
		return 0, err
	}
	p.Step += steps
	p.Used += used
	return steps, nil
}

// explain says where a plan diverged.
func (p *planner) explain(err error) error {
	if err != method.ErrDiverged { //nolint:errorlint // one that is wrapped has its explanation
		return err
	}
	what := fmt.Sprintf("the plan at time %.4g", p.time())
	if fault := p.run.shards.FirstFault(); fault != nil {
		return p.run.diverged(what, fault)
	}
	advice := "lower time.dt, or shorten steer.window"
	if p.run.plan.Problem.Solver.Step > 0 {
		advice = `lower solver.step, or set it to "auto"`
	}
	return fmt.Errorf("%s: %s %w; %s", p.run.plan.Problem.Source, what, err, advice)
}
