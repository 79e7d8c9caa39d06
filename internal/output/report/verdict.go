package report

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Fact is one line of a verdict.
type Fact struct{ Name, Value string }

// Outcome says why a run ended.
func Outcome(s *rundir.Summary) string {
	progress := fmt.Sprintf("%d iterations (%d sweep pairs), residual %.2g", s.Iterations, s.Sweeps, s.Residual)
	if s.AnswerIteration != 0 && s.AnswerIteration < s.Iterations {
		progress += fmt.Sprintf("; the answer is that of iteration %d, which cost less than the last", s.AnswerIteration)
	}
	switch method.Status(s.Status) {
	case method.Converged:
		return "converged after " + progress
	case method.MaxIterations:
		return "not converged: reached max_iterations after " + progress
	case method.Stalled:
		return "not converged: stalled after " + progress
	default:
		return s.Status
	}
}

// Verdict is what a run came to, for the closing table and the top of its page.
func Verdict(s *rundir.Summary) []Fact {
	cost := fmt.Sprintf("%.6g, against %.6g uncontrolled", s.Cost, s.UncontrolledCost)
	if s.UncontrolledCost > 0 {
		cost += fmt.Sprintf(" (%.1f%%)", 100*s.Cost/s.UncontrolledCost)
	}
	budget := fmt.Sprintf("%.6g used; there is no limit", s.BudgetUsed)
	switch {
	case s.Budget == nil:
	case s.BudgetUsed > *s.Budget*(1+1e-9):
		budget = fmt.Sprintf("%.6g used, which exceeds %.6g", s.BudgetUsed, *s.Budget)
	case s.BudgetPrice > 0:
		budget = fmt.Sprintf("%.6g used of %.6g; it binds, and acts as an extra beta of %.3g", s.BudgetUsed, *s.Budget, s.BudgetPrice)
	default:
		budget = fmt.Sprintf("%.6g used of %.6g", s.BudgetUsed, *s.Budget)
	}
	facts := []Fact{
		{"status", Outcome(s)},
		{"cost", cost},
		{"V(T)", fmt.Sprintf("%.3g, against %.3g uncontrolled", s.FinalVariance, s.UncontrolledFinalVariance)},
		{"sparsity", fmt.Sprintf("%.2f%% of %d controls are zero", 100*s.InactiveFraction, s.Steps*s.Particles*s.Dimension)},
		{"budget", budget},
	}
	if first, second, changed := strings.Cut(s.Solver, ", then "); changed {
		facts = append(facts, Fact{"solver", fmt.Sprintf("%s stalled, and the %s took over", first, second)})
	}
	for _, replay := range s.Verification {
		facts = append(facts, Fact{"verified", fmt.Sprintf("cost %.6g, V(T) %.3g under %s", replay.Cost, replay.FinalVariance, replay.Interaction)})
	}
	return facts
}

// Comparison is a table of runs, header first. Exact keeps every digit.
func Comparison(runs []*Run, exact bool) [][]string {
	number := func(x float64) string {
		if exact {
			return rundir.FormatNumber(x)
		}
		return strconv.FormatFloat(x, 'g', 6, 64)
	}
	rows := [][]string{{"run", "status", "sweeps", "cost", "uncontrolled_cost", "final_variance", "inactive_fraction", "budget_used", "budget_price"}}
	for _, r := range runs {
		rows = append(rows, []string{
			r.Name, r.Status, strconv.Itoa(r.Sweeps), number(r.Cost), number(r.UncontrolledCost), number(r.FinalVariance),
			number(r.InactiveFraction), number(r.BudgetUsed), number(r.BudgetPrice),
		})
	}
	return rows
}
