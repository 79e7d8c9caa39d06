package dynamics_test

import (
	"slices"
	"sync/atomic"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/simd"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/partition"
)

// damper adds −gain × v to the control, and makes the adjoint that of the closed loop. Each particle has a
// gain for each step.
type damper struct {
	dim   int
	steps grid.Grid
	gains []float64
}

func newDamper(rig *flocktest.Rig) *damper {
	return &damper{rig.Dim, rig.Grid, flocktest.Normals(4, 1, rig.Steps*rig.Particles)[0]}
}

func (d *damper) Arrays() []dynamics.Array {
	return []dynamics.Array{{Values: d.gains, Rows: 1, IsStepwise: true}}
}

func (d *damper) Forward(at dynamics.Visit) {
	for axis := range d.dim {
		u, v := at.Control(axis), at.Row(dynamics.Velocity, axis)
		for lane, gain := range at.Own(0, 0) {
			u[lane] -= gain * v[lane]
		}
	}
}

func (d *damper) Backward(at dynamics.Visit) {
	for axis := range d.dim {
		q, slope := at.Row(dynamics.VelocityAdjoint, axis), at.Slope(axis)
		for lane, gain := range at.Own(0, 0) {
			q[lane] -= d.steps.Dt(at.Step) * gain * slope[lane]
		}
	}
}

func physicsUnder(scheme dynamics.Scheme) dynamics.Physics {
	physics := flocktest.Physics(1)
	physics.Scheme = scheme
	return physics
}

var schemes = []dynamics.Scheme{dynamics.Euler{}, dynamics.Heun{}}

func TestAParticipantCanCloseTheLoop(t *testing.T) {
	for _, scheme := range schemes {
		rig := flocktest.NewRig(t, dynamics.Frame{Grid: grid.Uniform(6, 0.1)}, physicsUnder(scheme), flocktest.Normals(1, 300, 4), 2)
		open, _, _ := rig.Evaluate(rig.Probe())
		rig.Participant = newDamper(rig)
		if closed, _, _ := rig.Evaluate(rig.Probe()); closed == open {
			t.Error("the feedback does nothing")
		}
		rig.CheckGradient(1)
	}
}

// recaller also carries a row backwards, from the coupling and the particle's number, and lets it into the adjoint.
type recaller struct {
	*damper
	carried  []float64
	replicas atomic.Int64
}

func (r *recaller) Arrays() []dynamics.Array {
	clear(r.carried)
	return append(r.damper.Arrays(), dynamics.Array{Values: r.carried, Rows: 1})
}

func (r *recaller) Backward(at dynamics.Visit) {
	r.damper.Backward(at)
	if at.IsReplica() {
		r.replicas.Add(1)
	}
	carried, p := at.Own(1, 0), at.Row(dynamics.PositionAdjoint, 0)
	for lane, coupling := range at.Coupling() {
		carried[lane] = carried[lane]/2 + simd.Unpack(coupling)*float64(at.Numbering().Number(lane)%7)
		p[lane] += carried[lane]
	}
}

func TestAParticipantGivesTheSameBitsUnderLookahead(t *testing.T) {
	for _, scheme := range schemes {
		rig := flocktest.NewRig(t, dynamics.Frame{Grid: grid.Uniform(20, 0.1)}, physicsUnder(scheme), flocktest.Normals(1, 1500, 4), 3)
		batches := make(dynamics.Batches, rig.Steps)
		for step := range batches {
			batches[step] = partition.Batch(1, step, rig.Particles, 45)
		}
		participant := &recaller{damper: newDamper(rig), carried: make([]float64, rig.Particles)}
		rig.Participant = participant
		rig.Coupling = make([]uint8, rig.Steps*rig.Particles)
		rig.Summation = dynamics.NewStepExchange(rig.Sweeper, batches)
		wantCost, _, want := rig.Evaluate(rig.Probe())
		var memory arena.Arena
		t.Cleanup(memory.Free)
		for _, leg := range []int{1, 7, rig.Steps} {
			rig.Summation = dynamics.NewLookahead(rig.Sweeper, batches, leg, &memory)
			if cost, _, got := rig.Evaluate(rig.Probe()); cost != wantCost || !slices.Equal(got, want) || participant.replicas.Load() == 0 {
				t.Errorf("%T: legs of %d steps differ", scheme, leg)
			}
		}
	}
}

func TestAReplayOutlastsItsIntegral(t *testing.T) {
	rig := flocktest.NewRig(t, dynamics.Frame{Grid: grid.Uniform(5, 0.1)}, physicsUnder(dynamics.Heun{}), flocktest.Normals(1, 300, 4), 2)
	replay, err := rig.Flock.Replay(rig.Probe(), make([]float64, rig.ControlSize()))
	flocktest.Must(t, err)
	own := replay.Species[0]
	states := func() (all []float64) {
		for step := range rig.Steps + 1 {
			replay.Seek(step)
			all = slices.Concat(all, own.Row(dynamics.Position, 1, 1), own.Row(dynamics.Velocity, 1, 1), own.Control(step, 1, 1))
		}
		return all
	}
	before := states()
	got, err := replay.Integrate(3)
	flocktest.Must(t, err)
	if !slices.Equal(states(), before) {
		t.Error("the replay has changed")
	}
	want, err := rig.Flock.Integrate(rig.Probe(), 3)
	flocktest.Must(t, err)
	if !slices.Equal(got.Data, want.Data) {
		t.Error("the integrals differ")
	}
}
