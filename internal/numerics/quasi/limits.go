package quasi

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// limits is the map S on a vector, with the search for its thresholds. The model's minimum takes hundreds of those,
// and a block at a time they would cost many times the arithmetic of a few pushes.
type limits struct {
	goal *method.Goal
	axes int // in one size
	// weights has what each entry of a vector counts for in a sum.
	weights []float64
	// shares and bounds have one number for each size of a step.
	shares, bounds []float64
	isBounded      bool

	sizes []float64 // of the vector at hand
}

// newLimits takes the share and the bound of each particle.
func newLimits(goal *method.Goal, axes int, shares, bounds []float64) *limits {
	l := &limits{goal: goal, axes: axes}
	for i, bound := range bounds {
		for range goal.Dim / axes {
			l.shares = append(l.shares, shares[i])
			l.bounds = append(l.bounds, bound)
		}
		l.isBounded = l.isBounded || !math.IsInf(bound, 1)
	}
	for step := range goal.Steps {
		for _, share := range l.shares {
			l.weights = append(l.weights, slices.Repeat([]float64{goal.Grid.Weight(step) * share}, axes)...)
		}
	}
	l.sizes = make([]float64, goal.Steps*len(l.shares))
	return l
}

func (l *limits) measure(vector []float64) {
	if l.axes == 1 {
		for i, value := range vector {
			l.sizes[i] = math.Abs(value)
		}
		return
	}
	for i := range l.sizes {
		square := 0.0
		for _, value := range vector[i*l.axes:][:l.axes] {
			square += float64(value * value)
		}
		l.sizes[i] = math.Sqrt(square)
	}
}

// spent is Σ‖u‖.
func (l *limits) spent(control []float64) (total float64) {
	l.measure(control)
	for i, size := range l.sizes {
		total += float64(l.weights[i*l.axes] * size)
	}
	return total
}

func (l *limits) sizesAt(step int) []float64 { return l.sizes[step*len(l.shares):][:len(l.shares)] }

func (l *limits) stepExcess(step int, level float64) (excess method.StepExcess) {
	for i, size := range l.sizesAt(step) {
		switch {
		case size <= level:
			continue
		case size > level+l.bounds[i]:
			excess.Total += float64(l.shares[i] * l.bounds[i])
		default:
			excess.Total += float64(l.shares[i] * size)
			excess.Count += l.shares[i]
		}
		excess.Largest = max(excess.Largest, size)
	}
	return excess
}

func (l *limits) wholeExcess(levels constraint.Thresholds) (whole method.StepExcess) {
	for step := range l.goal.Steps {
		excess := l.stepExcess(step, levels.At(step))
		if levels.IsOwn(step) {
			excess.Total, excess.Count = l.goal.StepRadius(), 0 // the common level does not move it
		}
		whole.Total += float64(l.goal.Grid.Weight(step) * excess.Total)
		whole.Count += float64(l.goal.Grid.Weight(step) * excess.Count)
		whole.Largest = max(whole.Largest, excess.Largest)
	}
	return whole
}

// leastLevel is the least from a floor at which no more than a radius is spent.
func leastLevel(radius, floor float64, isConvex bool, excessOver func(level float64) method.StepExcess) float64 {
	search := method.NewSearch(radius, floor, floor, isConvex)
	for !search.IsDone {
		excess := excessOver(search.Level)
		search.Learn(excess.Total, excess.Count, excess.Largest)
	}
	return search.Level
}

func (l *limits) thresholds(floor float64) constraint.Thresholds {
	found := constraint.Thresholds{Common: floor}
	if l.goal.HasRate {
		found.Own = make([]float64, l.goal.Steps)
	}
	for step := range found.Own {
		found.Own[step] = leastLevel(l.goal.StepRadius(), floor, !l.isBounded, func(level float64) method.StepExcess {
			return l.stepExcess(step, level)
		})
	}
	if !math.IsInf(l.goal.Radius, 1) {
		found.Common = leastLevel(l.goal.Radius, floor, !l.isBounded && !l.goal.HasRate, func(level float64) method.StepExcess {
			return l.wholeExcess(constraint.Thresholds{Common: level, Own: found.Own})
		})
	}
	return found
}

// shrink applies S to a vector, at the least thresholds from a floor that keep the limits. It returns the common one.
func (l *limits) shrink(vector []float64, floor float64) float64 {
	l.measure(vector)
	thresholds := l.thresholds(floor)
	at := 0
	for step := range l.goal.Steps {
		threshold := thresholds.At(step)
		for i, size := range l.sizesAt(step) {
			shrunk := min(size-threshold, l.bounds[i])
			for range l.axes {
				if shrunk <= 0 {
					vector[at] = 0
				} else {
					vector[at] = float64(vector[at]/size*shrunk) + 0
				}
				at++
			}
		}
	}
	return thresholds.Common
}
