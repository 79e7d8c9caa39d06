package report

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/rundir"
)

// Comparison is a table of runs, header first. Exact is for a program: it keeps every digit, and numbers the species.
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
	addColumn := func(name string, cell func(r *Run) string) {
		rows[0] = append(rows[0], name)
		for i, r := range runs {
			rows[i+1] = append(rows[i+1], cell(r))
		}
	}
	addOptional := func(name string, value func(r *Run) *float64) {
		if !slices.ContainsFunc(runs, func(r *Run) bool { return value(r) != nil }) {
			return
		}
		addColumn(name, func(r *Run) string {
			if value(r) == nil {
				return ""
			}
			return number(*value(r))
		})
	}
	addOptional("plain_law_cost", func(r *Run) *float64 {
		if r.PlainLaw == nil {
			return nil
		}
		return &r.PlainLaw.Cost
	})
	addOptional("open_loop_cost", func(r *Run) *float64 {
		if r.Steering == nil {
			return nil
		}
		return r.Steering.OpenLoopCost
	})
	addOptional("mean_cost", func(r *Run) *float64 {
		if r.Replicates == nil {
			return nil
		}
		return &r.Replicates.Cost.Mean
	})
	addOptional("standard_error", func(r *Run) *float64 {
		if r.Replicates == nil {
			return nil
		}
		return &r.Replicates.Cost.StandardError
	})
	// Else it is the inactive fraction.
	if countsParticles(runs) || slices.ContainsFunc(runs, func(r *Run) bool { return r.Leaders > 0 }) {
		addColumn("sparsity", func(r *Run) string { return number(sparsity(r.Summary)) })
	}
	for _, name := range costNames(runs) {
		column := rundir.CostColumn(name)
		addColumn(column, func(r *Run) string { return number(r.namedCost(name).Cost) })
		addColumn("uncontrolled_"+column, func(r *Run) string { return number(r.namedCost(name).Uncontrolled) })
	}
	head := namedHead
	if exact {
		head = numberedHead
	}
	for _, d := range compareDistances(runs, head) {
		addColumn(d.head, func(r *Run) string {
			distances := r.timeline[d.columns[r]]
			if distances == nil {
				return ""
			}
			return number(distances[len(distances)-1])
		})
	}
	// It says what the variance is of.
	if slices.ContainsFunc(runs, func(r *Run) bool { return r.Order != runs[0].Order }) {
		addColumn("order", func(r *Run) string { return strconv.Itoa(cmp.Or(r.Order, 2)) })
	}
	// "auto" may choose another for each.
	if slices.ContainsFunc(runs, func(r *Run) bool { return r.Method != runs[0].Method }) {
		addColumn("summation", func(r *Run) string { return r.Method })
	}
	if slices.ContainsFunc(runs, func(r *Run) bool { return r.TimeAccuracy > 0 }) {
		addColumn("time_status", func(r *Run) string { return r.TimeStatus })
	}
	return rows
}

// costNames lists the named costs that any of the runs has.
func costNames(runs []*Run) (names []string) {
	for _, r := range runs {
		for _, named := range r.NamedCosts {
			if !slices.Contains(names, named.Name) {
				names = append(names, named.Name)
			}
		}
	}
	return names
}

// namedCost is 0 in a run without it.
func (r *Run) namedCost(name string) rundir.NamedCost {
	for _, named := range r.NamedCosts {
		if named.Name == name {
			return named
		}
	}
	return rundir.NamedCost{}
}
