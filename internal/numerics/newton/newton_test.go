package newton

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

var newton = Method{}

// goalOf is a consensus problem under Euler's scheme, with no budget.
func goalOf(size method.Size, steps grid.Grid, alpha float64) method.Goal {
	goal := method.Goal{Size: size, Grid: steps, Alpha: alpha, Radius: math.Inf(1), Bound: math.Inf(1), Scale: 1, VelocityWeight: 1, Galilean: true}
	for n := range size.Steps + 1 {
		goal.Nodes = append(goal.Nodes, steps.Dt(n))
	}
	return goal
}

// plainModel is one particle's problem as a dense quadratic: it minimises g·δ + δᵀHδ + τ|u + δ|₁.
type plainModel struct {
	u, g []float64
	h    *mat.Dense
	tau  float64
}

func newPlainModel(m model, goal method.Goal, u, q, a []float64) plainModel {
	steps, dt := len(u), goal.Grid.Unit
	// z_n = Σ_k z[n, k] δ_k, and y likewise.
	z, y, h := mat.NewDense(steps+1, steps, nil), mat.NewDense(steps+1, steps, nil), mat.NewDense(steps, steps, nil)
	for n := 1; n <= steps; n++ {
		for k := range n - 1 {
			z.Set(n, k, a[n-1]*z.At(n-1, k))
			y.Set(n, k, y.At(n-1, k)+dt*z.At(n-1, k))
		}
		z.Set(n, n-1, dt)
		h.RankOne(h, m.sigma*goal.Nodes[n]/dt*goal.VelocityWeight, z.RowView(n), z.RowView(n))
		h.RankOne(h, m.sigma*goal.Nodes[n]/dt*goal.PositionWeight, y.RowView(n), y.RowView(n))
	}
	for n := range steps {
		h.Set(n, n, h.At(n, n)+m.gamma)
	}
	return plainModel{u, floats.AddScaledTo(make([]float64, steps), q, 2*m.alpha, u), h, m.tau.Common}
}

func (p plainModel) slopes(w []float64) []float64 {
	var slopes mat.VecDense
	slopes.MulVec(p.h, mat.NewVecDense(len(w), floats.SubTo(make([]float64, len(w)), w, p.u)))
	return floats.AddScaledTo(make([]float64, len(w)), p.g, 2, slopes.RawVector().Data)
}

func (p plainModel) value(w []float64) float64 {
	delta := floats.SubTo(make([]float64, len(w)), w, p.u)
	return (floats.Dot(p.g, delta)+floats.Dot(p.slopes(w), delta))/2 + p.tau*floats.Norm(w, 1)
}

// minimum tries every pattern of signs.
func (p plainModel) minimum() (best []float64) {
	steps := len(p.u)
	best = make([]float64, steps)
	atZero := p.slopes(best)
	for pattern := range int(math.Pow(3, float64(steps))) {
		system, right := mat.NewDense(steps, steps, nil), mat.NewVecDense(steps, nil)
		for n := range steps {
			sign := float64(pattern/int(math.Pow(3, float64(n)))%3 - 1)
			system.Set(n, n, 1)
			if sign != 0 {
				system.SetRow(n, p.h.RawRowView(n))
				right.SetVec(n, -(atZero[n]+p.tau*sign)/2)
			}
		}
		var w mat.VecDense
		if w.SolveVec(system, right) == nil && p.value(w.RawVector().Data) < p.value(best) {
			best = w.RawVector().Data
		}
	}
	return best
}

// given is a sweep that returns these arrays, whatever the control.
func given(q []float64, coupling []uint8) method.SweepFunc {
	return func(sweep method.Sweep) (exact.Sum, error) {
		copy(sweep.Work, q)
		copy(sweep.Coupling, coupling)
		return exact.Sum{}, nil
	}
}

func TestTheInnerSolveMatchesAPlainOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		among := func(name string, values ...float64) float64 { return rapid.SampledFrom(values).Draw(t, name) }
		size := method.Size{Steps: int(among("steps", 1, 2, 4, 40)), Dim: int(among("dim", 1, 2)), Particles: int(among("particles", 1, 9, 19))}
		goal := goalOf(size, grid.Uniform(size.Steps, among("dt", 0.02, 0.25, 1)), among("alpha", 0, 0.01, 0.5))
		if goal.Alpha > 0 {
			goal.PositionWeight, goal.Nodes[size.Steps], goal.Bound = among("position", 0, 0, 0.1), among("terminal", 0, 2), among("bound", math.Inf(1), 4)
		}
		m := newModel(&goal, among("sigma", 1, 3), constraint.Thresholds{Common: among("tau", 0, 0.25, 1, 5)})
		random, busy := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), int(among("busy steps", 0, 1, 3, 40))
		u, q, coupling := make([]float64, size.Rows()*size.Particles), make([]float64, size.Rows()*size.Particles), make([]uint8, size.Steps*size.Particles)
		for i := range u {
			// Whole multiples of τ make ties.
			q[i] = []float64{0, m.tau.Common, -m.tau.Common, 0.2 * random.NormFloat64()}[random.IntN(4)]
			if i/size.Particles/size.Dim < busy {
				u[i], q[i] = float64(random.IntN(2))*random.NormFloat64(), q[i]+float64(random.IntN(2))*3*random.NormFloat64()
			}
			coupling[i%len(coupling)] = uint8(random.Uint32()) // a_n from 1 down to −1
		}
		shard := flocktest.NewShard(t, goal, given(q, coupling))
		shard.Constraint.Bound = goal.Bound
		for i := range u {
			u[i] = max(-4, min(4, u[i]))
		}
		copy(shard.Control, u)
		p := newton.Passes(shard).(*passes)
		// With bounds, a search may need more guesses than a solve allows it, and only its end is the minimum.
		if goal.Bound == 4 {
			p.mostGuesses = 1_000_000
		}
		s, err := newton.Start(p, shard.Goal)
		if err != nil {
			t.Fatal(err)
		}
		solve := func(tau, try float64) method.Tally {
			tally, _ := s.(*solver).space.Apply(solveModel{Tau: constraint.Thresholds{Common: tau}, Sigma: m.sigma, IsFirst: try == 0})
			return tally
		}
		nearby, further := solve(m.tau.Common+1e-7, 0), solve(m.tau.Common+2e-7, 0)
		tally := solve(m.tau.Common, among("try", 0, 1))
		if spent := floats.Norm(p.next.control, 1); math.Abs(tally.Sum(method.SumSpent)-spent) > 1e-12*spent {
			t.Fatalf("it tallied %v of %v", tally.Sum(method.SumSpent), spent)
		}
		if slope := (further.Sum(method.SumSpent) - nearby.Sum(method.SumSpent)) / 1e-7; m.alpha > 0 && nearby.Sum(sumSlope) == further.Sum(sumSlope) && math.Abs(nearby.Sum(sumSlope)-slope) > 1e-3*(1-slope) {
			t.Fatalf("slope %v, and by differences %v", nearby.Sum(sumSlope), slope)
		}
		for column := range size.Dim * size.Particles {
			var own [4][]float64
			for step := range size.Steps {
				at := step*size.Dim*size.Particles + column
				a := max(-1, 1-0.75*simd.Unpack(coupling[step*size.Particles+column%size.Particles]))
				for k, value := range []float64{u[at], q[at], a, p.next.control[at]} {
					own[k] = append(own[k], value)
				}
			}
			checkMinimum(t, newPlainModel(m, goal, own[0], own[1], own[2]), own[3], goal.Bound)
		}
	})
}

func checkMinimum(t *rapid.T, plain plainModel, w []float64, bound float64) {
	scale := 1 + floats.Norm(w, math.Inf(1))
	for n, slope := range plain.slopes(w) {
		if math.Abs(w[n]) == bound && slope*w[n]/bound+plain.tau < 0 {
			continue
		}
		if math.Abs(w[n]) > bound || w[n] == 0 && math.Abs(slope) > plain.tau+1e-9*scale || w[n] != 0 && math.Abs(slope+math.Copysign(plain.tau, w[n])) > 1e-9*scale {
			t.Fatalf("step %d has w = %v and slope %v, at a threshold of %v", n, w[n], slope, plain.tau)
		}
	}
	if len(w) <= 4 && math.IsInf(bound, 1) && plain.value(w) > plain.value(plain.minimum())+1e-9*scale {
		t.Fatalf("%v is worse than %v", w, plain.minimum())
	}
}

func TestAShiftIsTheMinimumOfItsRow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := rapid.SliceOfN(rapid.OneOf(rapid.SampledFrom([]float64{0, 1, -1}), rapid.Float64Range(-3, 3)), 1, 600).Draw(t, "w")
		b, tau, gamma := rapid.Float64Range(-1, 1).Draw(t, "b"), rapid.SampledFrom([]float64{0, 0.1, 1}).Draw(t, "tau"), rapid.SampledFrom([]float64{1e-4, 0.01, 1}).Draw(t, "gamma")
		n := float64(len(w))
		goal := goalOf(method.Size{Steps: 1, Dim: 1, Particles: len(w)}, grid.Uniform(1, 1), gamma)
		shard := flocktest.NewShard(t, goal, given(slices.Repeat([]float64{b - 2*gamma*floats.Sum(w)/n}, len(w)), nil))
		p := newton.Passes(shard).(*passes)
		s, _ := newton.Start(p, goal)
		copy(p.next.control, w)
		for block := range shard.Blocks() {
			p.next.facts(block)[0].live = true
		}
		last := solved{solveModel{Tau: constraint.Thresholds{Common: tau}}, method.NewTally(sums, maxima)}
		last.tally.Maxima[maxHorizon] = 1
		shifts, err := s.(*solver).findShifts(last)
		c := append(shifts, shift{})[0].Push
		value := func(c float64) float64 {
			return b*c + gamma*c*c + tau*floats.Distance(w, slices.Repeat([]float64{-c}, len(w)), 1)/n
		}
		if step := 3*shiftWithin*math.Abs(c) + 1e-6; err != nil || value(c) > min(value(c-step), value(c+step))+1e-14 {
			t.Fatalf("%v is no minimum: %v", c, err)
		}
	})
}

func TestTheHistoryLeavesRoomAtAMillionParticles(t *testing.T) {
	if size := (method.Size{Steps: 75, Dim: 1, Particles: 1e6}); newton.Needs(size).Bytes+2*8*75 > 2850 || roomOf(size).Slots < 4*(roomOf(size).Depth+1) {
		t.Errorf("%v bytes, with %d slots", newton.Needs(size).Bytes, roomOf(size).Slots)
	}
}

// Above every size nothing is counted, and a lower price seems to move nothing.
func TestAPriceThatSpendsNothingIsNeverNearEnough(t *testing.T) {
	s, above := solver{goal: method.Goal{Radius: 1e6}}, trial{tally: method.NewTally(sums, maxima), measured: constraint.Thresholds{Common: 9}}
	above.tally.Sums[method.SumDistance].Add(1e7)
	if s.isNearEnough(&above, 4.5) {
		t.Error("the search would end")
	}
}

func TestOverwritingTheGradientCostsOneSweepPairAndNoBit(t *testing.T) {
	// The cost is Σ 3 (u − i)², which is far steeper than the model.
	steep := func(arrays method.Sweep) (cost exact.Sum, err error) {
		for i, u := range arrays.Control {
			cost.Add(3 * (u - float64(i)) * (u - float64(i)))
			arrays.Work[i] = 6 * (u - float64(i))
		}
		return cost, nil
	}
	solve := func(isBold bool) ([]float64, method.Progress) {
		goal := goalOf(method.Size{Steps: 3, Dim: 1, Particles: 5}, grid.Uniform(3, 0.1), 0.1)
		shard := flocktest.NewShard(t, goal, steep)
		s, err := newton.Start(newton.Passes(shard), goal)
		flocktest.Must(t, err)
		s.(*solver).IsBold = isBold
		for s.Progress().Iteration < 4 {
			_, err := s.Advance()
			flocktest.Must(t, err)
		}
		return shard.Control, s.Progress()
	}
	bold, ofBold := solve(true)
	wary, ofWary := solve(false)
	if !slices.Equal(bold, wary) || ofBold.Sweeps != ofWary.Sweeps+1 {
		t.Errorf("%v in %d sweep pairs, against %v in %d", bold, ofBold.Sweeps, wary, ofWary.Sweeps)
	}
}
