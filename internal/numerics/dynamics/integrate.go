package dynamics

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/tensor"
)

// This file takes the integrations of all species through their substeps together.

type integrations struct {
	flock *Flock
	each  []*integration
}

// Integrate runs forwards under a control with so many substeps in each step, and returns
// the columns of an integral. It is collective, and ends any Replay.
func (f *Flock) Integrate(control []float64, count int) (tensor.Dense, error) {
	all := integrations{flock: f}
	for _, s := range f.Species {
		defer func(own Scheme) { s.Scheme = own }(s.Scheme)
		all.each = append(all.each, beginIntegration(s, control, count))
	}
	err := all.run()
	total := all.each[0].integral
	for _, in := range all.each[1:] {
		floats.Add(total.Data, in.integral.Data)
	}
	return total, err
}

func (all integrations) run() error {
	if err := all.collect(0); err != nil {
		return err
	}
	for step := range all.each[0].Steps {
		if err := all.takeStep(step); err != nil {
			return err
		}
	}
	for _, in := range all.each {
		if err := in.chargeFinal(); err != nil {
			return err
		}
	}
	return nil
}

func (all integrations) takeStep(step int) error {
	for stage := range all.each[0].scheme.Stages() {
		if err := all.flock.run(Pass{Step: step, Stage: stage}, func(index int, _ *Sweeper) blockFunc { return all.each[index].advanceBlock }); err != nil {
			return err
		}
		if stage%2 == 0 {
			continue
		}
		if err := all.chargePairsMidway(step); err != nil {
			return err
		}
		if err := all.collect(step); err != nil {
			return err
		}
	}
	for _, in := range all.each {
		if len(in.sums) < heldSums && step < in.Steps-1 {
			continue
		}
		if err := in.settle(step + 1); err != nil {
			return err
		}
	}
	return nil
}

// collect ends a substep.
func (all integrations) collect(step int) error {
	err := all.chargePairs(step, sumEnd)
	for _, in := range all.each {
		in.collect()
	}
	return err
}

func (all integrations) spaced() []*integration {
	return slices.DeleteFunc(slices.Clone(all.each), func(in *integration) bool { return in.pairLaw == nil })
}

// chargePairs adds their cost at the state as it stands to one of a substep's sums.
func (all integrations) chargePairs(step, sum int) error {
	if len(all.spaced()) == 0 {
		return nil
	}
	return all.flock.runForCost(Pass{Step: step, IsForCostAlone: true}, func(index int, _ *Sweeper) blockFunc {
		return func(thread, block int) { all.each[index].chargePairs(thread, block, sum) }
	})
}

func (all integrations) chargePairsMidway(step int) error {
	for _, in := range all.spaced() {
		in.Pool.Run(in.Blocks(), in.goMidway)
		defer in.Pool.Run(in.Blocks(), in.comeBack)
	}
	return all.chargePairs(step, sumMiddle)
}
