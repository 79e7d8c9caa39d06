package flocktest

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
	"github.com/drover-hpc/drover/partition"
)

// Rig is a whole flock on one all-pairs sweeper.
type Rig struct {
	*dynamics.Sweeper
	Flock *dynamics.Flock // of that sweeper alone
	Alpha float64
	t     testing.TB
}

// Physics is the paper's, at an exponent.
func Physics(kappa float64) dynamics.Physics {
	alignment := dynamics.Term{Law: kernel.NewPower(kappa, 1), Strength: 1, Of: dynamics.Velocity}
	return dynamics.Physics{Model: dynamics.Model{Terms: []dynamics.Term{alignment}}, Objective: dynamics.Consensus, Scheme: dynamics.Euler{}}
}

// NewRig builds a rig on the fastest kernel; frame needs only its Grid, and for a first-order flock its Shape.
func NewRig(t testing.TB, frame dynamics.Frame, physics dynamics.Physics, states [][]float64, threads int) *Rig {
	frame.Particles = len(states)
	if !frame.IsFirstOrder {
		frame.Shape, _ = state.OfWidth(len(states[0]))
	}
	frame.SetReference(states[0])
	memory, workers := &arena.Arena{}, pool.New(threads)
	t.Cleanup(memory.Free)
	t.Cleanup(workers.Close)
	shard := dynamics.NewShard(frame, partition.Range{Count: len(states)}, memory)
	Must(t, memory.Err())
	for i, state := range states {
		shard.SetInitial(i, state)
	}
	s := dynamics.NewSweeper(shard, dynamics.Engine{Set: kernel.Available()[0], Pool: workers, Group: collective.NewGroup(0, 1, nil)}, physics)
	s.Summation = dynamics.NewStepExchange(s, dynamics.AllPairs(s.Particles, s.Steps))
	return &Rig{Sweeper: s, Flock: dynamics.NewFlock(s), Alpha: 0.01, t: t}
}

// Normals returns rows of standard normal numbers.
func Normals(seed uint64, rows, columns int) [][]float64 {
	random, table := rand.New(rand.NewPCG(seed, 0)), make([][]float64, rows)
	for i := range table {
		for range columns {
			table[i] = append(table[i], random.NormFloat64())
		}
	}
	return table
}

// Probe returns the control 0.3 sin(1 + n + 2i + 3c).
func (r *Rig) Probe() []float64 {
	u := make([]float64, r.ControlSize())
	for k := range u {
		row, i := k/r.Particles, k%r.Particles
		u[k] = 0.3 * math.Sin(float64(1+row/r.Dim+2*i+3*(row%r.Dim)))
	}
	return u
}

// Evaluate returns J1, the velocities and g at a control.
func (r *Rig) Evaluate(u []float64) (cost float64, velocities, gradient []float64) {
	gradient = append(gradient, u...)
	Must(r.t, r.Flock.Forward(gradient, gradient))
	velocities = append(velocities, gradient...)
	spread, err := r.Flock.Adjoint()
	Must(r.t, err)
	floats.AddScaled(gradient, 2*r.Alpha, u)
	return r.Grid.Unit/float64(r.Particles)*spread.Value() + r.Alpha*r.Dot(u, u), velocities, gradient
}

// Dot is the inner product of two controls, in which g is the gradient.
func (r *Rig) Dot(a, b []float64) (sum float64) {
	for step, size := 0, r.Dim*r.Particles; step < r.Steps; step++ {
		sum += r.Grid.Dt(step) / float64(r.Particles) * floats.Dot(a[step*size:][:size], b[step*size:][:size])
	}
	return sum
}

// CheckGradient compares a directional derivative with finite differences.
func (r *Rig) CheckGradient(seed uint64) {
	r.t.Helper()
	u, direction := r.Probe(), Normals(seed, 1, r.ControlSize())[0]
	_, _, gradient := r.Evaluate(u)
	want := fd.Derivative(func(h float64) float64 {
		cost, _, _ := r.Evaluate(floats.AddScaledTo(make([]float64, len(u)), u, h, direction))
		return cost
	}, 0, &fd.Settings{Formula: fd.Central, Step: 1e-5})
	if got := r.Dot(gradient, direction); !(math.Abs(got-want) <= 1e-8*(1+math.Abs(want))) {
		r.t.Fatalf("%+v: the adjoint gives %v, finite differences %v", r.Frame, got, want)
	}
}
