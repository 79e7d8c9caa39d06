package shards

import (
	"errors"
	"fmt"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// What a control is verified under.
const (
	freshBatches   = 4
	quickAllPairs  = 5_000 // particles up to which all pairs are exact
	verifyAccuracy = 1e-5
)

// ErrTooLarge says that the last of the other summations was left out.
var ErrTooLarge = errors.New("the flock is too large for them, and the mesh cannot cover it")

// FreshBatches returns the problem with other ones, unless a batch would be all of every species.
func (set *Set) FreshBatches() (others []*problem.Problem) {
	for k := int64(1); k <= freshBatches && set.plan.Problem.Interaction.Batch < set.plan.Largest().Particles; k++ {
		other := set.plan.Stepped()
		other.Interaction.Method = problem.Batch
		other.Seed += k
		others = append(others, other)
	}
	return others
}

// exactUpTo is the flock beyond which the mesh stands in for all pairs. It does so late where it is slow, or has a grain.
func (set *Set) exactUpTo() int {
	if set.plan.Layout.Dim < state.MaxDim && set.plan.AreLargeSmooth() {
		return quickAllPairs
	}
	return setup.SlowAllPairs
}

// EachOtherSummation tries fresh batches, and then all pairs by the first means that is not declined.
func (set *Set) EachOtherSummation(try func(label string, other *problem.Problem) error) error {
	own, size := set.plan.Stepped(), set.plan.PairedSize()
	with := func(summation problem.Method, accuracy float64) *problem.Problem {
		other := new(*own)
		other.Interaction.Method, other.Interaction.Accuracy = summation, accuracy
		return other
	}
	for _, other := range set.FreshBatches() {
		if err := try(fmt.Sprintf("batch of %d, seed %d", own.Interaction.Batch, other.Seed), other); err != nil {
			return err
		}
	}
	if size > set.exactUpTo() && set.plan.MeshFault() == nil {
		for _, accuracy := range []float64{min(verifyAccuracy, own.Interaction.Accuracy), 1e-3} {
			if err := try(fmt.Sprintf("all pairs, by mesh at %g", accuracy), with(problem.Mesh, accuracy)); !errors.Is(err, ErrDeclined) {
				return err
			}
		}
	}
	if size > setup.SlowAllPairs {
		return ErrTooLarge
	}
	return try("all pairs", with(problem.AllPairs, verifyAccuracy))
}
