package method

import "slices"

// Window is the recent iterates, which a trial is compared with. Checkpoints store it.
type Window struct {
	Costs        []float64 `json:"costs"`
	Residuals    []float64 `json:"residuals"`
	BestCost     float64   `json:"best_cost"`
	BestResidual float64   `json:"best_residual"`
	// Fruitless counts the iterations since one bettered the cost or the residual.
	Fruitless int `json:"fruitless"`
}

// NewWindow starts at a point, after an earlier method that may have done better.
func NewWindow(first Point, goal Goal) Window {
	w := Window{Costs: []float64{first.Cost}, Residuals: []float64{first.Residual}, BestCost: first.Cost, BestResidual: first.Residual}
	if goal.BestCost != nil {
		w.BestCost = min(first.Cost, *goal.BestCost)
	}
	return w
}

// Restart forgets the iterates before a point, but not their best cost.
func (w *Window) Restart(first Point) {
	*w = Window{Costs: []float64{first.Cost}, Residuals: []float64{first.Residual}, BestCost: w.BestCost, BestResidual: first.Residual}
}

// Admits is the non-monotone test: a trial passes on its cost, or, close to the best
// cost, on its residual. With batches g is not quite the derivative of the cost, so
// near the solution only the residual can tell progress.
func (w *Window) Admits(cost float64, y Yardstick, residual func() (float64, error)) (bool, error) {
	if passes := cost <= slices.Max(w.Costs); passes || !w.NearBest(cost, y) {
		return passes, nil
	}
	r, err := residual()
	return err == nil && r <= slices.Max(w.Residuals), err
}

// NearBest reports whether a cost is within CostSlack of the best.
func (w *Window) NearBest(cost float64, y Yardstick) bool {
	return cost <= y.Raised(w.BestCost, CostSlack)
}

// Record adds an iterate, and keeps the last length of them.
func (w *Window) Record(p Point, y Yardstick, length int) {
	w.Fruitless++
	if p.Residual < w.BestResidual || p.Cost < y.Raised(w.BestCost, 1-1e-12) {
		w.Fruitless = 0
	}
	w.BestCost = min(w.BestCost, p.Cost)
	w.BestResidual = min(w.BestResidual, p.Residual)
	w.Costs = Remember(w.Costs, p.Cost, length)
	w.Residuals = Remember(w.Residuals, p.Residual, length)
}

// Remember returns the last values, up to length of them, with one more at the end.
func Remember[T comparable](values []T, value T, length int) []T {
	return append(slices.Clone(values[max(0, len(values)+1-length):]), value)
}
