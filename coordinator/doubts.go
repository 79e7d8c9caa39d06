package coordinator

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/probe"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// This file finds what speaks against an answer, and what might settle that.

// measureFragility is for a flock whose forces do more than damp. It ends any replay.
func (r *run) measureFragility(summary *Summary) error {
	if setup.IsStable(r.plan.Problem, r.plan.Model) || r.job.task != solving {
		return nil
	}
	r.isReplayed = false
	// A flock that is already where it should be costs nothing but rounding.
	size := r.stateSize()
	cost := max(r.goal().Yardstick(summary.BudgetUsed).Size(summary.Cost), 1e-20*size*size*r.plan.Problem.Time.Horizon)
	// A chaotic flock may come out near its own cost by chance, so one that is sensitive at all gets more draws.
	const draws, sensitive = 4, 1e-6
	fragility := 0.0
	for draw := range draws {
		jostled, err := probe.JostledStateCost(r.shards.Reduce(), r.plan.Goal, draw)
		if err != nil {
			return err
		}
		fragility = max(fragility, fidelity.Share(math.Abs(jostled-summary.CostAlignment), cost))
		if fragility < sensitive || fragility > rundir.Fragile {
			break
		}
	}
	summary.Fragility = &fragility
	return nil
}

// explainShortfall is for a solve that has not converged.
func (r *run) explainShortfall(summary *Summary) {
	status := method.Status(summary.Status)
	if status != method.MaxIterations && status != method.Stalled {
		return
	}
	history := r.files.History[r.level.Iterations:]
	yardstick := r.goal().Yardstick(summary.BudgetUsed)
	// A second start that was cut short says nothing of how the answer's cost was moving.
	isAtLaw := func(row rundir.Iteration) bool {
		return row.Iteration > summary.AnswerIteration && math.Abs(row.Cost-r.plain.Cost) <= 1e-9*yardstick.Size(row.Cost)
	}
	if status == method.MaxIterations && summary.AnswerIteration >= r.level.Iterations && slices.ContainsFunc(history, isAtLaw) {
		history = r.files.History[r.level.Iterations : summary.AnswerIteration+1]
	}
	if len(history) > 1 {
		summary.LateGain = new(lateGain(history, r.plan.Budget(), summary.Cost, yardstick))
	}
	if status == method.Stalled || r.mayNeverEnd(summary) {
		summary.Advice = advice(r.plan, summary)
	}
}

// allButStationary is a residual that a looser tolerance may accept.
const allButStationary = 1e-5

// mayNeverEnd reports whether more iterations are unlikely to settle a long solve: for the noise of its batches,
// since it gains nothing far from a stationary point, or since a reward may grow as fast as the pushes cost.
func (r *run) mayNeverEnd(summary *Summary) bool {
	const long, noGain = 100, 1e-6
	isStuck := summary.LateGain != nil && *summary.LateGain < noGain && summary.Residual > allButStationary
	mayFallForEver := summary.Cost < 0 && r.plan.Goal.Alpha == 0
	return summary.Iterations >= long && (r.plan.Goal.Batched || isStuck || mayFallForEver)
}

// lateGain compares the answer with the cheapest iterate of the first four fifths that all but kept the budget.
func lateGain(history []rundir.Iteration, budget, cost float64, yardstick method.Yardstick) float64 {
	first, last := history[0], history[len(history)-1]
	best := first.Cost
	for _, row := range history {
		if 5*(row.Sweeps-first.Sweeps) <= 4*(last.Sweeps-first.Sweeps) && row.BudgetUsed <= budget*(1+1e-6) {
			best = min(best, row.Cost)
		}
	}
	return fidelity.Share(max(0, best-cost), max(math.Abs(best), yardstick.Size(cost)))
}

// advice names the keys that may let a solve converge.
func advice(plan *setup.Plan, summary *Summary) string {
	const meshNoise = 1e-2
	p, residual := plan.Problem, summary.Residual
	var tries []string
	if plan.Goal.Batched {
		tries = append(tries, "a larger interaction.batch")
	}
	if p.Interaction.Method == problem.Mesh && residual <= meshNoise {
		tries = append(tries, "a finer interaction.accuracy")
	}
	if p.Solver.Method != problem.AutoSolver {
		tries = append(tries, `solver.method = "auto"`)
	}
	if p.Cost.Alpha == 0 {
		tries = append(tries, "a cost.alpha above 0")
	}
	if residual <= allButStationary {
		tries = append(tries, fmt.Sprintf("solver.tolerance = %g", math.Pow(10, math.Floor(math.Log10(residual))+1)))
		return "that is all but stationary; solve anew with " + strings.Join(tries, ", or ")
	}
	if summary.Cost < 0 && math.IsInf(min(plan.Goal.Bound, plan.Budget(), p.Cost.Rate()), 1) {
		tries = append(tries, "a control.max or a cost.budget, in case a reward outgrows the price of the pushes")
	}
	if summary.AtBoundFraction != nil && *summary.AtBoundFraction > 0 {
		tries = append(tries, "a higher "+plan.GivenKeys("control.max"))
	}
	if keys := plan.GivenKeys("model.weight"); p.Model.IsFirstOrder() && keys != "" {
		tries = append(tries, "a softer edge in "+keys)
	}
	if p.Cost.Alpha > 0 {
		tries = append(tries, "a larger cost.alpha")
	}
	tries = append(tries, "a shorter time.horizon")
	return "the answer is the cheapest found, but not a stationary point; for a smoother problem, solve anew with " + strings.Join(tries, ", or ")
}

func (r *run) warnOfDoubts(summary *Summary) {
	for _, doubt := range rundir.Doubts(summary) {
		r.log.Warn(doubt, "steps", summary.Steps)
	}
}
