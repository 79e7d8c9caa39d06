package custom

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/graph"
)

// usualCurvature is what a formula has wherever the flock may go, as a square has and an obstacle has not: for each field, the
// lower quartile of ½ ∂²Q along its axes, over states of many sizes. It is from 0.
func usualCurvature(g *graph.Graph, shape state.Shape, bends []graph.Node) (curvature [state.MaxFields]float64) {
	const count, golden = 32, math.Phi
	points := make([][]float64, count)
	for k := range points {
		size := math.Ldexp(1, k%8-2)
		for column := range shape.Width() {
			_, fraction := math.Modf(golden * float64((k+1)*(column+k+2)))
			points[k] = append(points[k], size*(float64(2*fraction)-1))
		}
	}
	values := g.Compile(shape.Width(), bends...).At(g.Horizon(), points)
	for column, row := range values {
		slices.Sort(row)
		if usual := row[count/4]; usual > 0 && isFinite(usual) {
			field, _ := shape.Locate(column)
			curvature[shape.ModelledAs(field)] += usual / 2 / float64(shape.Dim)
		}
	}
	return curvature
}
