package results

import (
	"cmp"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
)

// Summarise fills in what the summary says of the control, beside the flock left alone.
func (t Timeline) Summarise(s *rundir.Summary, free Timeline) {
	layout := t.Plan.Layout
	s.CostAlignment, s.CostEnergy, s.CostSparsity = t.terms()
	s.Cost, s.FinalVariance = t.Cost(), t.FinalVariance()
	s.BudgetUsed = t.spending()
	s.InactiveFraction = 1 - t.Count(observe.ActiveControls)/float64(layout.Shape().Size())
	t.summariseSpecies(s, free)
	s.IgnoresVariance = (s.NamedCosts != nil || len(s.Species) > 1) && !slices.ContainsFunc(t.Plan.Objective, chargesVariance)
	s.Leaders = t.Plan.LeaderCount()
	axes := setup.Norm(t.Plan.Problem, layout.Dim).AxesInSize(layout.Dim)
	s.Pushes = &rundir.Pushes{Active: int(t.Count(observe.Pushes)), Possible: layout.Steps * cmp.Or(s.Leaders, layout.Particles) * layout.Dim / axes, AreWhole: axes > 1}
	s.AtBoundFraction = t.atBoundFraction(every(1, len(t.Species))...)
	if rate := t.Plan.Problem.Cost.Rate(); !math.IsInf(rate, 1) {
		t.summariseRate(s, rate)
	}
}

// summariseSpecies also gives the flock their named costs, added up by name, and the distances of a species that is alone.
func (t Timeline) summariseSpecies(s *rundir.Summary, free Timeline) {
	all := make([]rundir.Species, len(t.Species))
	s.NamedCosts = nil
	for species := range all {
		all[species] = t.describe(species, free)
		s.NamedCosts = addByName(s.NamedCosts, all[species].NamedCosts)
	}
	if len(all) == 1 {
		s.PositionDistance = all[0].PositionDistance
		s.VelocityDistance = all[0].VelocityDistance
	}
	for species, name := range t.Plan.Problem.SpeciesNames() {
		all[species].Name = name
		s.Species = all
	}
}

func addByName(totals, parts []rundir.NamedCost) []rundir.NamedCost {
	for _, part := range parts {
		at := slices.IndexFunc(totals, func(total rundir.NamedCost) bool { return total.Name == part.Name })
		if at < 0 {
			totals = append(totals, part)
			continue
		}
		totals[at].Cost += part.Cost
		totals[at].Uncontrolled += part.Uncontrolled
	}
	return totals
}

// describe leaves out the name.
func (t Timeline) describe(species int, free Timeline) rundir.Species {
	own, ownFree, last := t.Of(species), free.Of(species), t.Plan.Layout.Steps
	s := rundir.Species{
		Size: t.Plan.Roll.Sizes[species], IsPushed: t.Plan.Roll.IsPushed[species], ActiveControls: int(own.Count(observe.ActiveControls)),
		UncontrolledCost: ownFree.Cost(), BudgetUsed: own.spending(),
		FinalVariance: own.FinalVariance(), UncontrolledFinalVariance: ownFree.FinalVariance(),
		AtBoundFraction: t.atBoundFraction(species), IDsDigest: t.Plan.MembersIDsDigest(species),
	}
	s.StateCost, _, _ = own.terms()
	for k, charge := range own.objective {
		final, uncontrolled := own.shown(last, k), ownFree.shown(last, k)
		switch measured := charge.Cost.Traits().Distance; {
		case charge.IsTarget() && charge.Name == dynamics.PositionDistance:
			s.PositionDistance = &rundir.Distance{Target: measured.Target, Final: final, Uncontrolled: uncontrolled}
		case charge.IsTarget():
			s.VelocityDistance = &rundir.Distance{Target: measured.Target, Final: final, Uncontrolled: uncontrolled}
		case charge.Name != "":
			s.NamedCosts = append(s.NamedCosts, rundir.NamedCost{Name: charge.Name, Cost: own.part(k), Uncontrolled: ownFree.part(k)})
		}
	}
	return s
}

func (t Timeline) spending() float64 { return t.Plan.Layout.Grid.Unit * t.weighed(observe.Effort) }

// atBoundFraction counts those of some species that are pushed and have a bound. It is nil if there are none.
func (t Timeline) atBoundFraction(among ...int) (fraction *float64) {
	atBound, pushes := 0.0, 0.0
	for _, species := range among {
		if !t.Plan.Roll.IsPushed[species] || math.IsInf(t.Plan.Each()[species].Own.Control.Max, 1) {
			continue
		}
		atBound += t.Of(species).Count(observe.AtBound)
		pushes += t.Of(species).Count(observe.Pushes)
		fraction = new(atBound / max(1, pushes))
	}
	return fraction
}

// chargesVariance is also true of the distance from a target, of which the variance is a part.
func chargesVariance(charge dynamics.Charge) bool {
	distance := charge.Cost.Traits().Distance
	return charge.Weight > 0 && distance != nil && distance.Of == dynamics.Velocity
}

func (t Timeline) summariseRate(s *rundir.Summary, rate float64) {
	const rounding = 1e-6
	peak, atRate := 0.0, 0.0
	for step := range t.Plan.Layout.Steps {
		effort := t.At(step, observe.Effort)
		peak = max(peak, effort)
		if effort >= rate*(1-rounding) {
			atRate++
		}
	}
	s.BudgetRate = &rate
	s.PeakEffort = &peak
	s.AtRateFraction = new(atRate / float64(t.Plan.Layout.Steps))
}
