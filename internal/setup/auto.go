package setup

import (
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/problem"
)

// This file judges the summations for a flock, and chooses one in the place of "auto". It goes by the problem
// alone, never by the clock, and the choice is stored with the run. Small species are exact under any, so have no say.

// The particles up to which "auto" takes all pairs without a thought, and up to which they can be borne where nothing else is true.
const (
	quickAllPairs = 1000
	SlowAllPairs  = 30_000
)

func (p *Plan) chooseSummation() error {
	interaction := &p.Problem.Interaction
	p.IsAuto = interaction.Method == problem.Auto
	if p.IsAuto {
		interaction.Method = p.automatic()
	}
	if interaction.Method == problem.Mesh {
		return p.examineMesh()
	}
	for _, m := range p.Alone() {
		if isBatched(p.Problem, m.Particles) {
			m.warnOfBatchNoise()
		}
	}
	return nil
}

// SetSummation has the plan summed by another, as a stored run may call for.
func (p *Plan) SetSummation(summation problem.Method) {
	p.Problem.Interaction.Method = summation
	p.BatchDisturbance = nil
	p.SetGrid(p.Layout.Grid)
}

func (p *Plan) automatic() problem.Method {
	if p.PairedSize() <= quickAllPairs {
		return problem.AllPairs
	}
	species := large(p.Alone())
	if !slices.ContainsFunc(species, Meeting.rulesOutBatches) {
		disturbance, noise := 0.0, 0.0
		for _, m := range species {
			disturbance = max(disturbance, m.batchDisturbance())
			noise = max(noise, m.spacingNoise())
		}
		p.BatchDisturbance = &disturbance
		if max(disturbance, noise) <= p.harmlessAtStart() {
			return problem.Batch
		}
	}
	canPair := p.PairedSize() <= SlowAllPairs
	switch {
	case p.MeshFault() == nil && (!canPair || p.NominalStep(problem.Mesh) < p.NominalStep(problem.AllPairs)):
		return problem.Mesh
	case canPair:
		return problem.AllPairs
	}
	return problem.Batch
}

// rulesOutBatches reports whether time 0 says too little of what batches would do to a species.
func (m Meeting) rulesOutBatches() bool {
	// Normalised weights let a small group align as fast as a large one, and a batch has hardly any of it.
	if m.normalisedLaw() != nil {
		return true
	}
	// A herd starts at rest, and other species then stir it.
	links := m.plan.linksTo(m.on)
	return len(links) > 0 && (!m.SumsNothing() || len(large(links)) > 0)
}

// harmlessAtStart allows for the spread to narrow tenfold, as under a control it will. The noise of alignment alone fades with it.
func (p *Plan) harmlessAtStart() float64 {
	if p.IsConsensus() {
		return fidelity.Harmful
	}
	return fidelity.Harmful / 10
}

// batchDisturbance is that of a species, by its own batches and those of the large species that it feels.
func (m Meeting) batchDisturbance() float64 {
	p := m.plan
	var sources []fidelity.Source
	for _, felt := range large(append(p.linksTo(m.on), m)) {
		sources = append(sources, fidelity.Source{Terms: felt.Model.Terms, Sample: p.samples[felt.from].states, Particles: felt.sources()})
	}
	species := fidelity.Species{Physics: m.Physics, Frame: m.Frame(), IsLinked: fidelity.IsLinked(p.Links, m.on)}
	return fidelity.Disturbance(fidelity.OfBatch(species, m.Sample(), sources, p.Problem.Interaction.Batch))
}

// spacingNoise is a batch's error in each particle's cost.spacing at time 0, as a share.
func (m Meeting) spacingNoise() float64 {
	law := m.Objective.PairLaw()
	if law == nil {
		return 0
	}
	return fidelity.OfBatchedCost(law, m.Frame(), m.Sample(), m.plan.Problem.Interaction.Batch)
}

// normalisedLaw is nil without such weights.
func (m Meeting) normalisedLaw() kernel.Law {
	for _, term := range m.Model.Terms {
		if term.IsNormalised && term.Strength != 0 {
			return term.Law
		}
	}
	return nil
}

func (m Meeting) normalisedLoss() float64 {
	law := m.normalisedLaw()
	if law == nil {
		return 0
	}
	return fidelity.NormalisedLoss(law, m.Shape, m.Sample(), m.plan.Problem.Interaction.Batch, m.Particles)
}

func (m Meeting) warnOfBatchNoise() {
	p := m.plan
	warnAbove := func(most, share float64, format string) {
		if !(share > most) {
			return
		}
		advice := `set interaction.method = "auto" for true forces`
		if p.IsAuto || p.MeshFault() != nil && p.PairedSize() > SlowAllPairs {
			advice = `the mesh cannot serve this flock, so raise interaction.batch, or set interaction.method = "all-pairs" with enough workers`
		}
		m.note(format, fmt.Sprintf(format, p.Problem.Interaction.Batch, fidelity.Percent(share))+"; "+advice, share)
	}
	// That of "auto" is the worst of any species, so may spare the work.
	if p.BatchDisturbance == nil || *p.BatchDisturbance > fidelity.Harmful {
		warnAbove(fidelity.Harmful, m.batchDisturbance(),
			"batches of %d are too noisy for these forces: at t = 0 they disturb the "+m.Shape.Pushed().Plural()+" by %s of their spread")
	}
	warnAbove(fidelity.Harmful, m.spacingNoise(),
		"batches of %d are too noisy for cost.spacing: at t = 0 a particle's is off by %s, so the control avoids the partners and not the flock")
	warnAbove(2*fidelity.Harmful, m.normalisedLoss(),
		"batches of %d are too small for model.normalise: at t = 0 a particle with few neighbours loses %s of its alignment")
}

// NominalStep is about how many nanoseconds two cores take to find the forces once.
func (p *Plan) NominalStep(summation problem.Method) float64 {
	return nominalStep(p.meetings(), summation)
}

// LinkFactor is about how many times as long the Links make a step.
func (p *Plan) LinkFactor() float64 {
	summation := p.Problem.Interaction.Method
	return p.NominalStep(summation) / nominalStep(p.Alone(), summation)
}

func nominalStep(meetings []Meeting, summation problem.Method) float64 {
	// For an axis of a pair and of a particle, and for a step.
	const pair, particle, step = 0.04, 2, 20e3
	time := step
	for _, m := range meetings {
		// The adjoint sums a Link from both sides, so its larger species counts.
		dim, particles := m.Shape.Dim, float64(max(m.Particles, m.sources()))
		if partners := m.partners(summation, min(m.Particles, m.sources())); partners > 0 {
			time += float64(float64(dim) * particles * (particle + float64(pair*m.Summed().PairTime()*float64(partners))))
			continue
		}
		// For a particle and for a node of each term.
		onLattice := [...]float64{1: 5, 2: 14, 3: 35}[dim]
		node := [...]float64{1: 30, 2: 40, 3: 80}[dim]
		// A box that grows steadily has, in the mean, about a third of what it gains.
		first, flown := m.Lattices()
		nodes := first.Nodes + (flown.Nodes-first.Nodes)/3
		time += float64(float64(len(m.Summed())) * particles * onLattice)
		time += float64(float64(nodes) * node)
	}
	return time
}
