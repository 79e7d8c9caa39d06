package seams

import (
	"errors"
	"math"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// A real member is chosen by keys. These tests have none, so bits of the seed stand for them.
const (
	withTrap = 1 << (20 + iota)
	withObstacle
	withLaw
	withReward
	withWall
	withUnknownWall
)

func TestMain(m *testing.M) {
	setup.Extend(func(p *problem.Problem, members *setup.Members) error {
		if p.Seed&withWall != 0 && members.Shape.Dim == 1 {
			return errors.New("a wall needs two dimensions")
		}
		if p.Seed&withTrap != 0 {
			members.Model.Forces = append(members.Model.Forces, trap{})
		}
		if p.Seed&withObstacle != 0 {
			members.Objective = append(members.Objective, dynamics.Charge{Cost: obstacle{}, Weight: obstacleWeight, Name: "obstacle"})
		}
		if p.Seed&withReward != 0 {
			home := dynamics.Distance{Of: dynamics.Position, Target: make([]float64, members.Shape.Dim)}
			members.Objective = append(members.Objective, dynamics.Charge{Cost: home, Weight: -0.5, Name: "away"})
		}
		if p.Seed&(withWall|withUnknownWall) != 0 {
			members.Objective = append(members.Objective, dynamics.Charge{Cost: wall{saysReach: p.Seed&withWall != 0}, Weight: 1})
		}
		if p.Seed&withLaw != 0 {
			members.Method = lawMethod{}
		}
		return nil
	})
	m.Run()
}

// trap is the force −k_i (x − c(t)). It depends on the particle's number and on the time, as species and formulas do.
type trap struct{}

func stiffness(particle int) float64 { return 1 + float64(particle%3) }

func trapCentre(time float64) float64 { return math.Sin(2 * time) }

func (trap) Traits() dynamics.ForceTraits { return dynamics.ForceTraits{Reach: math.Inf(1)} }

func (trap) Accelerate(particles *dynamics.View, out *dynamics.Rates) {
	for axis := range particles.Dim {
		force := out.Of(dynamics.Velocity, axis)
		for lane, x := range particles.Row(dynamics.Position, axis) {
			force[lane] -= stiffness(particles.Number(lane)) * (x - trapCentre(particles.Time))
		}
	}
}

func (trap) Adjoint(particles *dynamics.View, out *dynamics.Rates) {
	for axis := range particles.Dim {
		onP := out.Of(dynamics.Position, axis)
		for lane, q := range particles.Row(dynamics.VelocityAdjoint, axis) {
			onP[lane] -= stiffness(particles.Number(lane)) * q
		}
	}
}

// obstacle is the cost exp(−|x − t|²) − reward, which moves along the diagonal, and is negative far from it.
type obstacle struct{}

const obstacleWeight, reward = 3, 2

func (obstacle) Traits() dynamics.CostTraits { return dynamics.CostTraits{Reach: 1} }

func (obstacle) bump(particles *dynamics.View, lane int) float64 {
	square := 0.0
	for axis := range particles.Dim {
		offset := particles.Row(dynamics.Position, axis)[lane] - particles.Time
		square += offset * offset
	}
	return math.Exp(-square)
}

func (o obstacle) Add(particles *dynamics.View, weight float64, total *exact.Sum) {
	for lane := range particles.Row(dynamics.Position, 0) {
		total.Add(weight * (o.bump(particles, lane) - reward))
	}
}

func (o obstacle) Drive(particles *dynamics.View, weight float64, out *dynamics.Rates) {
	for axis := range particles.Dim {
		onP := out.Of(dynamics.Position, axis)
		for lane, x := range particles.Row(dynamics.Position, axis) {
			onP[lane] -= 2 * weight * (x - particles.Time) * o.bump(particles, lane)
		}
	}
}

// wall is a thin ridge of cost across the first axis. To cross it at a speed s costs 1/s.
type wall struct{ saysReach bool }

const wallAt, wallWidth = 0.31, 0.01

func (w wall) Traits() dynamics.CostTraits {
	if w.saysReach {
		return dynamics.CostTraits{Reach: wallWidth}
	}
	return dynamics.CostTraits{}
}

func ridge(x float64) float64 {
	widths := (x - wallAt) / wallWidth
	return math.Exp(-widths*widths) / (wallWidth * math.SqrtPi)
}

func (wall) Add(particles *dynamics.View, weight float64, total *exact.Sum) {
	for _, x := range particles.Row(dynamics.Position, 0) {
		total.Add(weight * ridge(x))
	}
}

func (wall) Drive(particles *dynamics.View, weight float64, out *dynamics.Rates) {
	onP := out.Of(dynamics.Position, 0)
	for lane, x := range particles.Row(dynamics.Position, 0) {
		onP[lane] -= 2 * weight * (x - wallAt) / (wallWidth * wallWidth) * ridge(x)
	}
}
