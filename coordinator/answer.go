package coordinator

import (
	"cmp"
	"errors"

	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/portfolio"
	"github.com/drover-hpc/drover/internal/numerics/probe"
)

// This file decides whether a level has its answer, and which control that is.

// status is the rule's, but only a true residual ends the level as converged.
func (it *iteration) status(rule method.Stopping) (method.Status, error) {
	progress, level := it.solver.Progress(), &it.run.level
	if status := rule.Status(progress); status != method.Converged {
		return status, nil
	}
	if level.Trusts(progress.Residual, rule.Tolerance) {
		answer, pairs, err := method.Appraise(it.solver, method.Converged)
		if err != nil {
			return method.Running, err
		}
		if answer.Residual <= rule.Tolerance {
			it.appraisals = pairs
			return method.Converged, nil
		}
		level.Miss(progress.Residual, answer.Residual, rule.Tolerance)
		// The method must sweep once more, to take up its work.
		level.Sweeps += pairs + 1
		it.isSaved = false
	}
	progress.IsBeaten = true
	return rule.Status(progress), nil
}

// answer leaves the level's answer in the control. A solve that was asked to stop, whose status is Running, does so without
// sweeps. One that is stopped meanwhile has an answer too, with ErrInterrupted.
func (it *iteration) answer(status method.Status) (method.Point, error) {
	if status == method.Running {
		return it.solver.Settle(method.MaxIterations)
	}
	answer, err := it.appraiseAndSettle(it.solver, status)
	if err != nil || !it.run.fallsBackOnLaw(answer) {
		return answer, err
	}
	return it.answerByLaw(answer)
}

// answerByLaw puts the plain law in the place of a dearer answer. The iterations may have run out before a second start,
// or batches may have led the method uphill.
func (it *iteration) answerByLaw(dearer method.Point) (method.Point, error) {
	goal := it.run.goal()
	if err := probe.TakeLaw(it.space, goal.Plain); err != nil {
		return dearer, err
	}
	answer := dearer
	answer.Cost, answer.Used = goal.Plain.Cost, goal.Plain.Used
	atLaw, err := it.run.plan.Method.Start(it.space, goal)
	if err == nil {
		it.appraisals += atLaw.Progress().Sweeps
		answer, err = it.appraiseAndSettle(atLaw, method.MaxIterations)
	}
	answer.Iteration = it.solver.Progress().Iteration
	if err != nil || !it.run.fallsBackOnLaw(answer) {
		return answer, err
	}
	// A method projects its start, which can move the last bits. A chaotic flock makes much of that.
	if err := probe.TakeLaw(it.space, goal.Plain); err != nil {
		return answer, err
	}
	answer.Cost, answer.Used = goal.Plain.Cost, goal.Plain.Used
	return answer, nil
}

func (it *iteration) appraiseAndSettle(solver method.Solver, status method.Status) (method.Point, error) {
	_, pairs, appraising := method.Appraise(solver, status)
	if appraising != nil && !errors.Is(appraising, ErrInterrupted) {
		return method.Point{}, appraising
	}
	it.appraisals += pairs
	answer, err := solver.Settle(status)
	return answer, cmp.Or(err, appraising)
}

// fallsBackOnLaw leaves alone the answer of a classical method that the user has named, and a start that is only to be evaluated.
func (r *run) fallsBackOnLaw(answer method.Point) bool {
	_, isPortfolio := r.plan.Method.(portfolio.Method)
	isDearer := answer.Cost > r.goal().Yardstick(answer.Used).Raised(r.plain.Cost, method.RoundingSlack)
	return isPortfolio && r.plan.Problem.Solver.MaxIterations > 0 && isDearer
}
