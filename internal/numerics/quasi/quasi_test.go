package quasi

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// plainTimes is Bx by the recursion that defines BFGS.
func plainTimes(a algebra, sigma float64, pairs []pair, x []float64) []float64 {
	if len(pairs) == 0 {
		return floats.ScaleTo(a.vector(), sigma, x)
	}
	earlier, last := pairs[:len(pairs)-1], pairs[len(pairs)-1]
	bx, bs := plainTimes(a, sigma, earlier, x), plainTimes(a, sigma, earlier, last.s)
	floats.AddScaled(bx, -a.dot(bs, x)/a.dot(bs, last.s), bs)
	floats.AddScaled(bx, a.dot(last.y, x)/a.dot(last.y, last.s), last.y)
	return bx
}

func TestTheCompactFormIsBFGS(t *testing.T) {
	const length, sigma = 5, 0.7
	m := memory{algebra: algebra{kernel.Available()[0], []float64{1, 2, 0.5, 3, 1}}}
	x := flocktest.Normals(1, 1, length)[0]
	// The last pairs are more than the dimension.
	for k, s := range flocktest.Normals(2, 9, length) {
		m.remember(s, floats.MulTo(m.vector(), s, []float64{1, 9, 0.1, float64(k + 1), 3}))
		got, want := m.hessian(sigma).times(m.vector(), x), plainTimes(m.algebra, sigma, m.pairs, x)
		if !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("with %d pairs Bx is %v, want %v", k+1, got, want)
		}
	}
}

// valley has the state cost Σ f(u), over ten steps of one particle.
func valley(t *testing.T, f func(step int, u float64) (cost, slope float64)) *method.Shard {
	goal := method.Goal{
		Size: method.Size{Steps: 10, Dim: 1, Particles: 1}, Grid: grid.Uniform(10, 1),
		Radius: math.Inf(1), Bound: math.Inf(1), Scale: 1, CanBeNegative: true,
	}
	return flocktest.NewShard(t, goal, func(sweep method.Sweep) (total exact.Sum, _ error) {
		for step, u := range sweep.Control {
			cost, slope := f(step, u)
			total.Add(cost)
			sweep.Work[step] = slope
		}
		return total, nil
	})
}

func finish(t *testing.T, shard *method.Shard, s method.Solver) method.Status {
	t.Helper()
	stopping := method.Stopping{Tolerance: 1e-10, MaxIterations: 200}
	for stopping.Status(s.Progress()) == method.Running {
		_, err := s.Advance()
		flocktest.Must(t, err)
	}
	if _, _, err := s.Snapshot(); err != nil || floats.HasNaN(shard.Control) {
		t.Errorf("%v at %v", err, shard.Control)
	}
	return stopping.Status(s.Progress())
}

func start(t *testing.T, shard *method.Shard) method.Solver {
	t.Helper()
	s, err := Method{}.Start(Method{}.Passes(shard), shard.Goal)
	flocktest.Must(t, err)
	return s
}

// wall is negative, and has no value from u = 1. It is least at 1 − 1/(10 (step + 1)).
func wall(step int, u float64) (cost, slope float64) {
	pull := 10 * float64(step+1)
	return -1e4 - pull*u - math.Log(1-u), 1/(1-u) - pull
}

func TestTrialsWithoutACostAreRejected(t *testing.T) {
	shard := valley(t, wall)
	s := start(t, shard)
	if status := finish(t, shard, s); status != method.Converged || s.Progress().Sweeps == s.Progress().Iteration+1 {
		t.Errorf("%s at %+v", status, s.Progress())
	}
	for step, u := range shard.Control {
		if want := 1 - 0.1/float64(step+1); math.Abs(u-want) > 1e-9 {
			t.Errorf("step %d has %v, want %v", step, u, want)
		}
	}
}

func TestAStartWithoutACostFailsAndIsKept(t *testing.T) {
	shard := valley(t, wall)
	shard.Control[3] = 2
	_, err := Method{}.Start(Method{}.Passes(shard), shard.Goal)
	if !errors.Is(err, method.ErrDiverged) || shard.Control[3] != 2 {
		t.Errorf("%v at %v", err, shard.Control)
	}
}

func TestAnUphillGradientStalls(t *testing.T) {
	shard := valley(t, func(_ int, u float64) (cost, slope float64) { return (u - 1) * (u - 1), 2 * (1 - u) })
	s := start(t, shard)
	if status := finish(t, shard, s); status != method.Stalled || s.Progress().Cost > 10*method.CostSlack {
		t.Errorf("%s at %+v", status, s.Progress())
	}
}

// Rosenbrock's valley takes more iterations than the memory has pairs.
func TestAResumeWithAFullMemoryKeepsTheBitsOnAnyProcessor(t *testing.T) {
	const steps = 40
	goal := method.Goal{Size: method.Size{Steps: steps, Dim: 1, Particles: 1}, Grid: grid.Uniform(steps, 1), Radius: math.Inf(1), Bound: math.Inf(1), Scale: 1}
	rosenbrock := func(sweep method.Sweep) (total exact.Sum, _ error) {
		u := slices.Clone(sweep.Control)
		clear(sweep.Work)
		for i := range steps - 1 {
			bend := u[i+1] - u[i]*u[i]
			total.Add(100*bend*bend + (1-u[i])*(1-u[i]))
			sweep.Work[i] += -400*bend*u[i] - 2*(1-u[i])
			sweep.Work[i+1] += 200 * bend
		}
		return total, nil
	}
	advance := func(s method.Solver, trials int) {
		for range trials {
			_, err := s.Advance()
			flocktest.Must(t, err)
		}
	}
	first, second := flocktest.NewShard(t, goal, rosenbrock), flocktest.NewShard(t, goal, rosenbrock)
	second.Set = kernel.Generic
	from, to := Method{}.Passes(first), Method{}.Passes(second)
	s, err := Method{}.Start(from, goal)
	flocktest.Must(t, err)
	advance(s, mostPairs+10)
	state, arrays, err := s.Snapshot()
	flocktest.Must(t, err)
	for _, array := range method.Arrays(Method{}.Name(), arrays) {
		for row := range steps {
			flocktest.Must(t, to.SetRow(array, row, 0, from.Row(array, row, 0, make([]float64, kernel.Block))))
		}
	}
	resumed, err := Method{}.Resume(to, goal, state)
	flocktest.Must(t, err)
	before := s.Progress().Cost
	advance(s, 10)
	advance(resumed, 10)
	if len(arrays) != 2+2*mostPairs || s.Progress().Cost >= before || !slices.Equal(first.Control, second.Control) {
		t.Errorf("with %d arrays, from %v to %+v and %+v", len(arrays), before, s.Progress(), resumed.Progress())
	}
}
