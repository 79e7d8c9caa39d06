package problem

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Time is how the Horizon is cut into steps: a whole number of Dt, or else a Grid.
type Time struct {
	Horizon, Dt float64
	Scheme      Scheme
	Grid        *Grid
	// Accuracy, if not 0, has those steps refined until the cost is within that share of
	// the optimum in continuous time, or until there are MaxSteps (0 for the default).
	Accuracy float64
	MaxSteps int
}

// Scheme is a way to take a time step.
type Scheme string

// The schemes, of order 1 and 2.
const (
	Euler Scheme = "euler"
	Heun  Scheme = "heun"
)

// Grid is stretches of time, one after another from 0 to the horizon.
type Grid []Stretch

// Stretch is a whole number of steps Dt, up to the time Until.
type Stretch struct{ Until, Dt float64 }

// Stretches returns the Grid, or the one stretch of a plain Dt.
func (t Time) Stretches() Grid {
	if t.Grid == nil {
		return Grid{{t.Horizon, t.Dt}}
	}
	return *t.Grid
}

// Steps is the number of time steps, before Accuracy refines them.
func (t Time) Steps() (steps int) {
	from := 0.0
	for _, s := range t.Stretches() {
		steps, from = steps+int(math.Round((s.Until-from)/s.Dt)), s.Until
	}
	return steps
}

// StepLimit is MaxSteps, or its default.
func (t Time) StepLimit() int {
	if t.MaxSteps > 0 {
		return t.MaxSteps
	}
	return min(maxSteps, max(2000, 8*t.Steps()))
}

const gridExample = "[{ until = 0.6, dt = 0.025 }, { until = 15, dt = 0.2 }]"

var timeAccuracy = bounds{"from 1e-6 to 0.5, or 0 for the steps as given", func(x float64) bool { return x == 0 || x >= 1e-6 && x <= 0.5 }}

func (t *Time) keys() []key {
	dt := number("time.dt", &t.Dt, positive)
	if t.Grid != nil {
		dt.check, dt.write = nil, func() string { return "" }
	}
	return []key{
		number("time.horizon", &t.Horizon, positive),
		dt,
		{name: "time.grid", write: t.formatGrid, read: func(value) error { return errors.New("must be a list such as " + gridExample) }},
		choice("time.scheme", &t.Scheme, string(Euler), string(Heun)).omitting(`"euler"`),
		number("time.accuracy", &t.Accuracy, timeAccuracy).omitting("0.0"),
		count("time.max_steps", &t.MaxSteps, 0, maxSteps).omitting("0"),
	}
}

func (t *Time) formatGrid() string {
	if t.Grid == nil {
		return ""
	}
	var texts []string
	for _, s := range *t.Grid {
		texts = append(texts, fmt.Sprintf("{ until = %s, dt = %s }", formatNumber(s.Until), formatNumber(s.Dt)))
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

// setStretch takes an entry below time.grid.
func (t *Time) setStretch(e entry) (err error) {
	if t.Grid == nil {
		t.Grid = &Grid{}
	}
	number, _ := strconv.Atoi(e.path[2])
	if number == len(*t.Grid)+1 {
		*t.Grid = append(*t.Grid, Stretch{})
	}
	if number < 1 || number > len(*t.Grid) {
		return errors.New("time.grid must be a list such as " + gridExample)
	}
	switch stretch := &(*t.Grid)[number-1]; strings.Join(e.path[3:], ".") {
	case "until":
		stretch.Until, err = e.value.number()
	case "dt":
		stretch.Dt, err = e.value.number()
	default:
		if len(e.path) > 3 || e.value.kind != unstable.Table {
			err = errors.New("is unknown; time.grid is a list such as " + gridExample)
		}
	}
	if err != nil {
		return fmt.Errorf("%s %w", e.key(), err)
	}
	return nil
}

func (t Time) fault() *keyError {
	if t.Grid == nil {
		if err := wholeSteps(t.Horizon, t.Dt, "time.dt"); err != nil {
			return &keyError{"time.horizon", err}
		}
		return nil
	}
	from := 0.0
	for i, s := range *t.Grid {
		name := "time.grid." + strconv.Itoa(i+1)
		if !positive.holds(s.Dt) {
			return &keyError{name + ".dt", fmt.Errorf("must be %s, not %v", positive.want, s.Dt)}
		}
		if !positive.holds(s.Until - from) {
			return &keyError{name + ".until", fmt.Errorf("must be a time after %v, not %v", from, s.Until)}
		}
		if err := wholeSteps(s.Until-from, s.Dt, "dt"); err != nil {
			return &keyError{name + ".until", fmt.Errorf("is %v, and a stretch of %w", s.Until, err)}
		}
		from = s.Until
	}
	switch {
	case math.Abs(from-t.Horizon) > 1e-9*from:
		return &keyError{"time.horizon", fmt.Errorf("is %v, but time.grid ends at %v", t.Horizon, from)}
	case t.Steps() > maxSteps:
		return &keyError{"time.grid", fmt.Errorf("has %d steps; the limit is %d", t.Steps(), maxSteps)}
	}
	return nil
}

func wholeSteps(span, dt float64, name string) error {
	steps := span / dt
	if steps > maxSteps+0.5 {
		return fmt.Errorf("%.12g is %.4g steps of %s %v; the limit is %d", span, steps, name, dt, maxSteps)
	}
	if steps < 0.5 || math.Abs(steps-math.Round(steps)) > 1e-9*steps {
		return fmt.Errorf("%.12g is not a whole number of steps of %s %v (it is %.10g); %.10g would be", span, name, dt, steps, max(1, math.Round(steps))*dt)
	}
	return nil
}
