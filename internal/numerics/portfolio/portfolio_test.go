package portfolio_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/portfolio"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// script is a method whose cost and residual are functions of its iterations in a turn. The space holds a cost in place of a control.
type script struct {
	method.Method
	name string
	next func(p method.Point) method.Point
}

type space struct {
	control, first, law float64
	turns               []string
}

func (s *space) Apply(message method.Message) (method.Tally, error) {
	switch message.Name() {
	case "probe.adopt":
		s.control = s.law
	case "portfolio.recall":
		s.control = s.first
	case "portfolio.handOver":
		if reflect.ValueOf(message).FieldByName("Keep").Bool() {
			s.first = s.control
		}
	}
	return method.Tally{}, nil
}

type scripted struct {
	method.Solver
	script
	space *space
	now   method.Progress
}

func (m script) Name() string { return m.name }

func (m script) Start(in method.Space, _ method.Goal) (method.Solver, error) {
	s := in.(*space)
	s.turns = append(s.turns, fmt.Sprintf("%s from %.3g", m.name, s.control))
	return &scripted{script: m, space: s, now: method.Progress{Point: method.Point{Cost: s.control, Residual: 1}, Sweeps: 1, Method: m.name}}, nil
}

func (s *scripted) Progress() method.Progress { return s.now }

func (s *scripted) Settle(method.Status) (method.Point, error) { return s.now.Point, nil }

func (s *scripted) Advance() (bool, error) {
	s.now.Point = s.next(s.now.Point)
	s.now.Iteration++
	s.now.Sweeps++
	s.space.control = s.now.Cost
	return true, nil
}

// crawls gains a little for ever.
var crawls = script{name: "crawls", next: func(p method.Point) method.Point {
	p.Cost *= 1 - 1e-7
	p.Residual *= 0.999
	return p
}}

// plods gains enough to keep its turn, but would need some 500 iterations to reach the law. From there it converges.
var plods = script{name: "plods", next: func(p method.Point) method.Point {
	if p.Cost > 5 {
		p.Cost -= 0.01
		return p
	}
	p.Cost = 1
	p.Residual /= 10
	return p
}}

// settlesAt goes to the cost of the basin that it begins in, and converges there or not.
func settlesAt(name string, fall float64, basin func(cost float64) float64) script {
	return script{name: name, next: func(p method.Point) method.Point {
		p.Cost = basin(p.Cost)
		p.Residual *= fall
		return p
	}}
}

// twoBasins has a floor for costs from 6, and another below.
func twoBasins(upper, lower float64) func(float64) float64 {
	return func(cost float64) float64 {
		if cost >= 6 || cost == upper {
			return upper
		}
		return lower
	}
}

func TestTurnsAndStarts(t *testing.T) {
	for name, c := range map[string]struct {
		members portfolio.Method
		status  method.Status
		cost    float64
		turns   []string
	}{
		"a method that gains keeps its turn": {
			portfolio.Method{settlesAt("a", 0.8, twoBasins(2, 1)), crawls}, method.Converged, 2, []string{"a from 10"},
		},
		"one that crawls hands on": {
			portfolio.Method{settlesAt("a", 0.999, twoBasins(2, 2)), settlesAt("b", 0.1, twoBasins(1, 1))}, method.Converged, 1, []string{"a from 10", "b from 2"},
		},
		"a stationary point above the law is left": {
			portfolio.Method{settlesAt("a", 0.01, twoBasins(7, 1)), crawls}, method.Converged, 1, []string{"a from 10", "a from 5"},
		},
		"a long way above the law is cut short": {
			portfolio.Method{plods}, method.Converged, 1, []string{"plods from 10", "plods from 5"},
		},
		"the second start may be better": {
			portfolio.Method{settlesAt("a", 1, twoBasins(2, 1)), crawls}, method.Stalled, 1, []string{"a from 10", "crawls from 2", "a from 5", "crawls from 1", "a from 1"},
		},
		"or worse": {
			portfolio.Method{settlesAt("a", 1, twoBasins(2, 3))}, method.Stalled, 2, []string{"a from 10", "a from 5", "a from 2"},
		},
		"a long way to a stationary point, where there are many, earns a second start": {
			portfolio.Method{settlesAt("slow", 0.8, twoBasins(2, 1)), crawls}, method.Converged, 1, []string{"slow from 10", "slow from 5"},
		},
		"and where there are many, the first is finished if that is worse": {
			portfolio.Method{settlesAt("slow", 0.8, twoBasins(2, 3)), crawls}, method.Converged, 2, []string{"slow from 10", "slow from 5", "slow from 2"},
		},
	} {
		in := &space{control: 10, law: 5}
		solver, err := c.members.Start(in, method.Goal{HasManyMinima: strings.Contains(name, "many"), Radius: math.Inf(1), Plain: method.Law{Gain: 1, Cost: in.law}, Size: method.Size{Particles: 1}, Grid: grid.New(grid.Stretch{Until: 1, Dt: 1})})
		flocktest.Must(t, err)
		rule := method.Stopping{Tolerance: 1e-8, MaxIterations: 500}
		for rule.Status(solver.Progress()) == method.Running {
			_, err := solver.Advance()
			flocktest.Must(t, err)
		}
		status := rule.Status(solver.Progress())
		answer, err := solver.Settle(status)
		flocktest.Must(t, err)
		if status != c.status || math.Abs(answer.Cost-c.cost) > 1e-3 || answer.Cost != in.control || !slices.Equal(in.turns[:min(len(in.turns), len(c.turns))], c.turns) {
			t.Errorf("%s: %s at %v, with %v in the control, after %q", name, status, answer.Cost, in.control, in.turns)
		}
	}
}
