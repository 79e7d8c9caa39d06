package quasi

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

const (
	modelWindow = 10   // values that a step within the model is compared with
	modelFall   = 0.03 // of the model's residual, that is enough

	// A minimum may take about so many multiplications, but its number of steps lies between these.
	modelWork                = 1 << 28
	fewestRounds, mostRounds = 50, 500
)

// minimum returns about the w within the limits at which ⟨g, w − u⟩ + ½⟨w − u, B(w − u)⟩ + β‖w‖ is least.
//
// It takes steps p = S_tβ(w − t∇) − w of Barzilai–Borwein lengths t. Each changes the model by at most ½⟨p, Bp⟩ − |p|²/t.
// It goes by the sum of those bounds, since near the answer the model's own values differ by less than their rounding.
func minimum(b *hessian, l *limits, u, g []float64) []float64 {
	w, slope, best := slices.Clone(u), slices.Clone(g), slices.Clone(u)
	next, p, bp := b.vector(), b.vector(), b.vector()
	values := []float64{0}
	least := 0.0
	t := 1 / b.sigma
	var shortLengths []float64
	var enough float64
	rounds := modelWork / (1 + 4*len(b.pairs)*len(u))
	for round := range min(max(rounds, fewestRounds), mostRounds) {
		l.shrink(b.combine(next, w, slope, -t), t*l.goal.Beta)
		b.times(bp, b.combine(p, next, w, -1))
		pp, pbp := b.dot(p, p), b.dot(p, bp)
		if round == 0 {
			enough = modelFall * modelFall * pp / (t * t)
		}
		if !(pbp > 0) {
			break
		}
		value := values[len(values)-1] + float64(pbp/2) - pp/t
		if value >= slices.Max(values) {
			t = pp / pbp
			continue
		}
		w, next = next, w
		b.add(slope, bp, 1)
		values = method.Remember(values, value, modelWindow)
		if value < least {
			least = value
			copy(best, w)
			if pp/(t*t) <= enough {
				break
			}
		}
		// What did not move is held by a limit, and says nothing of the length.
		for i := range p {
			if p[i] == 0 {
				bp[i] = 0
			}
		}
		t, shortLengths = method.SecantLength(pp/pbp, pbp/b.dot(bp, bp), shortLengths)
	}
	return best
}
