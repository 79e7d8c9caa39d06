package setup

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/problem"
)

// Windows says which steps the plans of a closed loop cover.
type Windows struct {
	whole grid.Grid
	span  float64
	every int
	// isEndless says that the grid, which is uniform, goes on beyond its horizon.
	isEndless bool
}

// CloseLoop makes the plan that of a closed loop.
func (p *Plan) CloseLoop(isEndless bool) error {
	if err := RefuseAccuracy(p.Problem); err != nil {
		return err
	}
	steer := p.Problem.Steer
	w := &Windows{p.Layout.Grid, cmp.Or(steer.Window, p.Layout.Grid.Horizon()), steer.Every, isEndless}
	if covered := w.covering(0); covered < w.Applied(0) {
		return usererr.Input(fmt.Errorf("%s: steer.every is %d steps, but a steer.window of %v has only %d; lower the one or raise the other",
			p.Problem.Source, steer.Every, w.span, covered))
	}
	p.Windows = w
	p.warnOfBlindSteps()
	return nil
}

// warnOfBlindSteps is for those that are applied although they end their window, if nothing there counts the state that they lead to.
func (p *Plan) warnOfBlindSteps() {
	w := p.Windows
	if p.Goal.Nodes[p.Layout.Steps] > 0 || p.GivenKeys("cost.final") != "" {
		return
	}
	for first := 0; first < p.Layout.Steps; first += w.every {
		end := first + w.Applied(first)
		if w.covering(first) <= w.Applied(first) && !w.IsOver(end) {
			p.warn(fmt.Sprintf("the step at time %.6g is the last of its plan, where no push can pay, so it gets none, and nor do others like it; "+
				"make steer.window longer than steer.every steps", w.whole.Window(end-1, 1).Time(0)))
			return
		}
	}
}

// RefuseAccuracy is for a problem that is to be steered.
func RefuseAccuracy(p *problem.Problem) error {
	if p.Time.Accuracy == 0 {
		return nil
	}
	return usererr.Input(fmt.Errorf("%s: time.accuracy does not go with steering, whose steps are those of the loop; remove it, and choose them by time.dt or time.grid", p.Source))
}

// covering counts the steps from a first one that it takes to cover the span, or to reach the horizon.
func (w *Windows) covering(first int) int {
	const rounding = 1 - 1e-9
	if w.isEndless {
		return int(math.Ceil(rounding * w.span / w.whole.Unit))
	}
	covers := func(more int) bool { return w.whole.Time(first+1+more)-w.whole.Time(first) >= rounding*w.span }
	return 1 + sort.Search(w.whole.Steps()-first-1, covers)
}

// Applied counts the steps that are applied of the plan that is made at a step.
func (w *Windows) Applied(first int) int {
	if w.isEndless {
		return w.every
	}
	return min(w.every, w.whole.Steps()-first)
}

// At is the window of that plan.
func (w *Windows) At(first int) grid.Grid {
	return w.whole.Window(first, max(w.covering(first), w.Applied(first)))
}

// IsOver reports whether no plan is made at a step, since it is the horizon.
func (w *Windows) IsOver(step int) bool { return !w.isEndless && step >= w.whole.Steps() }

// Longest counts the steps of the longest window.
func (w *Windows) Longest() (steps int) {
	for first := 0; first < w.whole.Steps(); first += w.every {
		steps = max(steps, w.At(first).Steps())
	}
	return steps
}

// GoalWithin returns a goal on a window of its grid, with another budget.
func (m *Members) GoalWithin(goal method.Goal, window grid.Grid, budget float64) method.Goal {
	goal.Grid = window
	goal.Steps = window.Steps()
	goal.Radius = budget / goal.Weight()
	goal.Nodes = m.nodes(window)
	return goal
}

// Within returns the plan of a window alone, with another budget.
func (p *Plan) Within(window grid.Grid, budget float64) *Plan {
	part := new(*p)
	part.Layout.Grid = window
	part.Layout.Steps = window.Steps()
	part.Goal = p.GoalWithin(p.Goal, window, budget)
	part.isWindow = true
	return part
}

// Held is the plan whose arrays the workers hold: that of the longest window, if it has any.
func (p *Plan) Held() *Plan {
	if p.Windows == nil {
		return p
	}
	return p.Within(p.Layout.Grid.Window(0, p.Windows.Longest()), p.Budget())
}

// OpenLoop is the plan that has one window, and applies all of it.
func (p *Plan) OpenLoop() *Plan {
	open := new(*p)
	open.Windows = &Windows{whole: p.Layout.Grid, span: math.Inf(1), every: p.Layout.Steps}
	return open
}

// Span is the time that the plan covers.
func (p *Plan) Span() float64 {
	if p.isWindow {
		return p.Layout.Grid.Span()
	}
	return p.Problem.Time.Horizon
}
