package handover_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/handover"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/newton"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// misleading is a bowl whose Hessian Newton's model gets wrong, and which is so steep that no σ will do.
func misleading(sweep method.Sweep) (cost exact.Sum, _ error) {
	for i, u := range sweep.Control {
		steepness := 1e12 * float64(1+i%3)
		cost.Add(1 + steepness*(u-1)*(u-1))
		sweep.Work[i] = 2 * steepness * (u - 1)
	}
	return cost, nil
}

var goal = method.Goal{
	Size: method.Size{Steps: 3, Dim: 1, Particles: 5}, Grid: grid.Uniform(3, 1), Nodes: []float64{1, 1, 1, 0},
	Beta: 0.1, Radius: math.Inf(1), Bound: math.Inf(1), Scale: 1e24, VelocityWeight: 1, Galilean: true,
}

// solving is a solve that can be moved to a new shard, as by a checkpoint.
type solving struct {
	t      *testing.T
	method method.Method
	sweep  method.SweepFunc
	shard  *method.Shard
	passes method.Passes
	solver method.Solver
}

func (s *solving) newShard() {
	s.shard = flocktest.NewShard(s.t, goal, s.sweep)
	s.passes = s.method.Passes(s.shard)
}

func (s *solving) resume() {
	state, arrays, err := s.solver.Snapshot()
	flocktest.Must(s.t, err)
	stored, err := s.method.Inspect(state)
	flocktest.Must(s.t, err)
	if !reflect.DeepEqual(stored, s.solver.Progress()) {
		s.t.Fatalf("the state tells of %+v, and the solver of %+v", stored, s.solver.Progress())
	}
	old := s.passes
	s.newShard()
	for _, array := range method.Arrays(stored.Method, arrays) {
		for row := range goal.Rows() {
			values := make([]float64, goal.Particles)
			copy(values, old.Row(array, row, 0, make([]float64, goal.Particles)))
			flocktest.Must(s.t, s.passes.SetRow(array, row, 0, values))
		}
	}
	s.solver, err = s.method.Resume(s.passes, goal, state)
	flocktest.Must(s.t, err)
}

// run calls between after every Advance.
func run(t *testing.T, m method.Method, sweep method.SweepFunc, tolerance float64, between func(*solving)) (method.Progress, []float64) {
	stopping := method.Stopping{Tolerance: tolerance, MaxIterations: 2000}
	s := &solving{t: t, method: m, sweep: sweep}
	s.newShard()
	var err error
	s.solver, err = m.Start(s.passes, goal)
	flocktest.Must(t, err)
	for stopping.Status(s.solver.Progress()) == method.Running {
		_, err := s.solver.Advance()
		flocktest.Must(t, err)
		between(s)
	}
	progress := s.solver.Progress()
	_, err = s.solver.Settle(stopping.Status(progress))
	flocktest.Must(t, err)
	return progress, s.shard.Control
}

func TestAStalledMethodHandsOverAndResumes(t *testing.T) {
	m := handover.Method{First: newton.Method{}, Next: splitting.Method{Relaxation: 1}}
	progress, control := run(t, m, misleading, 1e-9, func(*solving) {})
	if progress.Residual > 1e-9 || progress.Method != "splitting" || !floats.EqualApprox(control, slices.Repeat([]float64{1}, 15), 1e-8) {
		t.Errorf("%+v, %v", progress, control)
	}
	if again, same := run(t, m, misleading, 1e-9, (*solving).resume); !reflect.DeepEqual(again, progress) || !slices.Equal(same, control) {
		t.Errorf("resumed at every step: %+v, want %+v", again, progress)
	}
}

// The splitting stalls on a gradient that points uphill. Only Newton's sweeps, which have a coupling, get the true one.
func TestEitherMethodMayComeFirst(t *testing.T) {
	bowl := func(sweep method.Sweep) (cost exact.Sum, _ error) {
		slope := -2.0
		if sweep.Coupling != nil {
			slope = 2
		}
		for i, u := range sweep.Control {
			cost.Add((u - 1) * (u - 1))
			sweep.Work[i] = slope * (u - 1)
		}
		return cost, nil
	}
	m := handover.Method{First: splitting.Method{Relaxation: 1}, Next: newton.Method{}}
	progress, control := run(t, m, bowl, 1e-20, func(*solving) {})
	if progress.Method != "newton" || !floats.EqualApprox(control, slices.Repeat([]float64{1 - goal.Beta/2}, 15), 1e-6) {
		t.Errorf("%+v, %v", progress, control)
	}
	if again, same := run(t, m, bowl, 1e-20, (*solving).resume); !reflect.DeepEqual(again, progress) || !slices.Equal(same, control) {
		t.Errorf("resumed at every step: %+v, want %+v", again, progress)
	}
}
