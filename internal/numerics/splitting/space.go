// Package splitting minimises the smooth cost plus β|u|₁ over an l1 ball by
// three-operator splitting:
//
//	u = Π(y);  w = S_{sβ}(2u − y − s g(u));  y ← y + λ_k (w − u)
//
// The Solver sees only sums and counts. The arrays live behind a Space, in one
// place or spread over workers.
package splitting

import "github.com/drover-hpc/drover/internal/numerics/exact"

// Space holds the iterate y and z = u − g(u), and one array for a trial point.
type Space interface {
	Apply(op Op) (Tally, error)
}

// Kind is what an Op does.
type Kind int

// The operations, in the order of an iteration.
const (
	// Propose writes the trial y′ and tallies its excess over Cut.
	Propose Kind = iota + 1
	// Measure tallies the excess over Cut of the array written last, y′ or z′.
	Measure
	// Evaluate sweeps at u′ = S_Threshold(y′), writes z′ = u′ − g′ over y′, and
	// tallies the cost, the curvature and the excess of z′ over Cut.
	Evaluate
	// Judge tallies the distance from u′ to S_Cut(z′).
	Judge
	// Accept judges the trial, and makes it the iterate.
	Accept
)

// Op is one pass over the arrays.
type Op struct {
	Kind      Kind
	Move      Move
	Threshold float64 // of the trial's projection
	Cut       float64
}

// Move determines the trial y′ from y and z, so that y′ need not be stored
// while its array holds the sweep. With u = S_Threshold(y) and c = Carry·(y − u),
//
//	y′ = c + (1 − Relaxation) u + Relaxation S_Shrink(u − Step·g − c)
//
// A Step of zero stands for y′ = y.
type Move struct {
	Threshold, Carry, Step, Shrink, Relaxation float64
}

// The sums of a Tally. a is u′ − u, and b is g′ − g where a is not zero.
const (
	sumExcess = iota // of the magnitudes above the cut
	sumSpread
	sumAbs
	sumSquare
	sumAA
	sumAB
	sumBB
	sumDistance
	sums
)

// Tally is what an Op reports. The tallies of shards merge exactly.
type Tally struct {
	Sums    [sums]exact.Sum
	Above   int64   // magnitudes above the cut
	Largest float64 // of those
}

// Merge adds another shard's tally.
func (t *Tally) Merge(other *Tally) {
	for i := range t.Sums {
		t.Sums[i].Merge(&other.Sums[i])
	}
	t.Above += other.Above
	t.Largest = max(t.Largest, other.Largest)
}

func (t *Tally) value(sum int) float64 { return t.Sums[sum].Value() }
