package seams

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// plain is a problem with the trap and the obstacle, written from the equations with none of Drover's numerics.
type plain struct {
	*problem.Problem
	substeps int
	// gain, if not 0, puts u = −gain × v in the place of a given control.
	gain float64
}

type flock struct{ x, v [][]float64 }

func (p plain) rates(s flock, u [][]float64, step int, time float64) flock {
	partners := partition.Batch(p.Seed, step, len(s.x), p.Interaction.Batch)
	rates := flock{x: s.v}
	for i := range s.x {
		force := slices.Clone(u[i])
		for axis := range force {
			for _, j := range partners {
				r := floats.Distance(s.x[i], s.x[j], 2)
				force[axis] += (s.v[j][axis] - s.v[i][axis]) / (1 + r*r) / float64(len(partners))
			}
			if p.Seed&withTrap != 0 {
				force[axis] -= stiffness(i) * (s.x[i][axis] - trapCentre(time))
			}
		}
		rates.v = append(rates.v, force)
	}
	return rates
}

func (s flock) plus(factor float64, rates flock) (sum flock) {
	for i := range s.x {
		sum.x = append(sum.x, floats.AddScaledTo(slices.Clone(s.x[i]), s.x[i], factor, rates.x[i]))
		sum.v = append(sum.v, floats.AddScaledTo(slices.Clone(s.v[i]), s.v[i], factor, rates.v[i]))
	}
	return sum
}

func obstacleCost(s flock, time float64) (cost float64) {
	for _, x := range s.x {
		dx, dy := x[0]-time, x[1]-time
		cost += (math.Exp(-dx*dx-dy*dy) - reward) / float64(len(s.x))
	}
	return cost
}

func (p plain) stateCost(s flock, time float64) (cost float64) {
	for axis := range s.v[0] {
		var values []float64
		for _, v := range s.v {
			values = append(values, v[axis])
		}
		cost += stat.PopVariance(values, nil)
	}
	if p.Seed&withObstacle != 0 {
		cost += obstacleWeight * obstacleCost(s, time)
	}
	return cost
}

func (p plain) pushes(s flock, control []float64, step int) (u [][]float64) {
	for i, v := range s.v {
		if p.gain != 0 {
			u = append(u, []float64{-p.gain * v[0], -p.gain * v[1]})
		} else {
			u = append(u, control[2*(step*len(s.v)+i):][:2])
		}
	}
	return u
}

// cost returns J of a control, and the final flock.
func (p plain) cost(control []float64) (cost float64, s flock) {
	s = flock{p.Initial.Positions, p.Initial.Velocities}
	substeps := max(1, p.substeps)
	h := p.Time.Dt / float64(substeps)
	for step := range p.Time.Steps() {
		u := p.pushes(s, control, step)
		for _, push := range u {
			cost += p.Time.Dt * (p.Cost.Alpha*floats.Dot(push, push) + p.Cost.Beta*floats.Norm(push, 1)) / float64(len(u))
		}
		for k := range substeps {
			time := float64(step*substeps+k) * h
			first, before := p.rates(s, u, step, time), p.stateCost(s, time)
			if p.Time.Scheme == problem.Euler && substeps == 1 {
				s = s.plus(h, first)
				cost += h * before
				continue
			}
			second := p.rates(s.plus(h, first), u, step, time+h)
			s = s.plus(h/2, first).plus(h/2, second)
			cost += h / 2 * (before + p.stateCost(s, time+h))
		}
	}
	return cost + p.Cost.Terminal*p.stateCost(s, p.Time.Horizon), s
}
