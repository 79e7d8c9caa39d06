package setup

import "github.com/drover-hpc/drover/problem"

// The particles up to which "auto" takes all pairs, and up to which they can be borne where nothing else is true.
const (
	quickAllPairs = 1000
	SlowAllPairs  = 30_000
)

func (p *Plan) chooseSummation() error {
	interaction := &p.Problem.Interaction
	switch {
	case interaction.Method == problem.Mesh:
		return p.examineMesh()
	case interaction.Method != problem.Auto:
	case p.Layout.Particles <= quickAllPairs:
		interaction.Method = problem.AllPairs
	default:
		interaction.Method = problem.Batch
	}
	return nil
}
