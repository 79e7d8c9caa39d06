package graph

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Jumps reports whether a formula's value jumps as its inputs change, at one of some times. It seeks the border of
// each comparison from some points, and compares the two sides. A border that it cannot find counts as a jump.
func (g *Graph) Jumps(formula Node, times []float64, starts [][]float64) bool {
	inputs := len(starts[0])
	value := g.Compile(inputs, formula)
	for _, difference := range g.borders(formula, map[Node]bool{}) {
		withSlopes := g.Compile(inputs, append(g.Slopes(difference, inputs), difference)...)
		isFound := false
		for _, time := range times {
			for _, start := range starts {
				point, normal := seekZero(withSlopes, time, start)
				if point != nil && jumpsAcross(value, time, point, normal) {
					return true
				}
				isFound = isFound || point != nil
			}
		}
		if !isFound {
			return true
		}
	}
	return false
}

// borders lists the differences whose signs the comparisons go by, if the inputs can change those signs.
func (g *Graph) borders(n Node, seen map[Node]bool) (differences []Node) {
	if seen[n] || g.isUniform(n) {
		return nil
	}
	seen[n] = true
	op, operands := g.nodes[n].op, g.nodes[n].operands
	if op == less || op == lessOrEqual {
		difference := g.subtract(operands[0], operands[1])
		if bounds := g.nodes[difference].bounds; bounds.low < 0 && bounds.high > 0 {
			differences = append(differences, difference)
		}
	}
	for _, operand := range operands {
		differences = append(differences, g.borders(operand, seen)...)
	}
	return differences
}

// sizeOf is what distances near a point are measured against.
func sizeOf(point []float64) float64 { return 1 + floats.Norm(point, math.Inf(1)) }

// seekZero follows Newton's method, for a Program that gives the slopes and then the value. It returns nil if that fails.
func seekZero(withSlopes *Program, time float64, start []float64) (point, normal []float64) {
	const mostSteps, closeEnough = 60, 1e-12
	point = slices.Clone(start)
	for range mostSteps {
		outputs := slices.Concat(withSlopes.At(time, [][]float64{point})...)
		normal = outputs[:len(point)]
		slope := floats.Norm(normal, 2)
		distance := outputs[len(point)] / slope
		if math.IsNaN(distance) || math.IsInf(distance, 0) {
			break
		}
		floats.Scale(1/slope, normal)
		floats.AddScaled(point, -distance, normal)
		if math.Abs(distance) < closeEnough*sizeOf(point) {
			return point, normal
		}
	}
	return nil, nil
}

// jumpsAcross tells a jump from a slope: it does not shrink with the distance between the two sides.
func jumpsAcross(value *Program, time float64, point, normal []float64) bool {
	const near, far, rounding = 1e-10, 1e-5, 1e-12
	var sides [][]float64
	for _, distance := range []float64{-near, near, -far, far} {
		sides = append(sides, floats.AddScaledTo(make([]float64, len(point)), point, distance*sizeOf(point), normal))
	}
	at := value.At(time, sides)[0]
	return math.Abs(at[1]-at[0]) > max(0.1*math.Abs(at[3]-at[2]), rounding*sizeOf(at))
}
