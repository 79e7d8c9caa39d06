package kernel

// A pair sum reads a row for each axis of x, then of v, and backwards of q. These count such groups of rows.
const (
	groupsBeforeQ = 2
	groupsRead    = 3
)

// Inputs is how many numbers of each particle a pair sum reads.
func Inputs(dim int, adjoint bool) int {
	if adjoint {
		return groupsRead * dim
	}
	return firstQ(dim)
}

func firstQ(dim int) int { return groupsBeforeQ * dim }

// WeightRow is where an adjoint sum writes Σ_j P, if it is Weighing: after the rows that drive q and p.
func WeightRow(dim int) int { return dim + dim }

// MaxOutputs is the most rows that a pair sum writes.
const MaxOutputs = 7
