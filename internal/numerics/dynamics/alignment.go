package dynamics

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// Alignment is the Model v′ = u + mean_j P (v_j − v).
type Alignment struct{ Weight kernel.Law }

// Law implements Model.
func (a Alignment) Law() kernel.Law { return a.Weight }

// Complete implements Model: nothing acts but the pairs.
func (Alignment) Complete(*Forces, Block, Pass) {}
