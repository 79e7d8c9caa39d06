package setup

import (
	"fmt"

	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/problem"
)

// This file judges the summations for a flock, and chooses one in the place of "auto". It goes by the problem
// alone, never by the clock, and the choice is stored with the run.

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
	switch {
	case interaction.Method == problem.Mesh:
		return p.examineMesh()
	case !isBatched(p.Problem, p.Layout.Particles):
	case p.BatchDisturbance != nil:
		p.warnOfBatchNoise(*p.BatchDisturbance)
	default:
		p.warnOfBatchNoise(p.batchDisturbance())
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
	if p.Layout.Particles <= quickAllPairs {
		return problem.AllPairs
	}
	// Normalised weights let a small group align as fast as a large one, and a batch has hardly any of it.
	if p.normalisedLaw() == nil {
		p.BatchDisturbance = new(p.batchDisturbance())
		if max(*p.BatchDisturbance, p.spacingNoise()) <= p.harmlessAtStart() {
			return problem.Batch
		}
	}
	canPair := p.Layout.Particles <= SlowAllPairs
	switch {
	case p.MeshFault() == nil && (!canPair || p.NominalStep(problem.Mesh) < p.NominalStep(problem.AllPairs)):
		return problem.Mesh
	case canPair:
		return problem.AllPairs
	}
	return problem.Batch
}

// harmlessAtStart allows for the spread to narrow tenfold, as under a control it will. The noise of alignment alone fades with it.
func (p *Plan) harmlessAtStart() float64 {
	if p.IsConsensus() {
		return fidelity.Harmful
	}
	return fidelity.Harmful / 10
}

func (p *Plan) batchDisturbance() float64 {
	return fidelity.Disturbance(fidelity.OfBatch(p.Physics, p.Frame(), p.Sample, p.Problem.Interaction.Batch))
}

// spacingNoise is a batch's error in each particle's cost.spacing at time 0, as a share.
func (p *Plan) spacingNoise() float64 {
	law := p.Objective.PairLaw()
	if law == nil {
		return 0
	}
	return fidelity.OfBatchedCost(law, p.Frame(), p.Sample, p.Problem.Interaction.Batch)
}

// normalisedLaw is nil without such weights.
func (p *Plan) normalisedLaw() kernel.Law {
	for _, term := range p.Model.Terms {
		if term.IsNormalised && term.Strength != 0 {
			return term.Law
		}
	}
	return nil
}

func (p *Plan) normalisedLoss() float64 {
	law := p.normalisedLaw()
	if law == nil {
		return 0
	}
	return fidelity.NormalisedLoss(law, p.Shape, p.Sample, p.Problem.Interaction.Batch, p.Layout.Particles)
}

func (p *Plan) warnOfBatchNoise(disturbance float64) {
	advice := `set interaction.method = "auto" for true forces`
	if p.IsAuto || p.MeshFault() != nil && p.Layout.Particles > SlowAllPairs {
		advice = `the mesh cannot serve this flock, so raise interaction.batch, or set interaction.method = "all-pairs" with enough workers`
	}
	size := p.Problem.Interaction.Batch
	if disturbance > fidelity.Harmful {
		p.Warnings = append(p.Warnings, fmt.Sprintf("batches of %d are too noisy for these forces: at t = 0 they disturb the %s by %s of their spread; %s",
			size, p.Shape.Pushed().Plural(), fidelity.Percent(disturbance), advice))
	}
	if noise := p.spacingNoise(); noise > fidelity.Harmful {
		p.Warnings = append(p.Warnings, fmt.Sprintf("batches of %d are too noisy for cost.spacing: at t = 0 a particle's is off by %s, so the control avoids the partners and not the flock; %s",
			size, fidelity.Percent(noise), advice))
	}
	if loss := p.normalisedLoss(); loss > 2*fidelity.Harmful {
		p.Warnings = append(p.Warnings, fmt.Sprintf("batches of %d are too small for model.normalise: at t = 0 a particle with few neighbours loses %s of its alignment; %s",
			size, fidelity.Percent(loss), advice))
	}
}

// NominalStep is about how many nanoseconds two cores take to find the forces once.
func (p *Plan) NominalStep(summation problem.Method) float64 {
	// For an axis of a pair and of a particle, and for a step.
	const pair, particle, step = 0.04, 2, 20e3
	dim, particles := p.Layout.Dim, float64(p.Layout.Particles)
	if summation != problem.Mesh {
		return step + float64(dim)*particles*(particle+float64(pair*p.Summed().PairTime()*float64(p.partners(summation))))
	}
	// For a particle and for a node of each term.
	onLattice := [...]float64{1: 5, 2: 14, 3: 35}[dim]
	node := [...]float64{1: 30, 2: 40, 3: 80}[dim]
	// A box that grows steadily has, in the mean, about a third of what it gains.
	first, flown := p.Lattices()
	nodes := first.Nodes + (flown.Nodes-first.Nodes)/3
	return step + float64(float64(len(p.Summed()))*particles*onLattice) + float64(float64(nodes)*node)
}
