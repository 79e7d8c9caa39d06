package problem

import "slices"

// Species is some of the flock. Every mean is taken within a species, and the species add up.
type Species struct {
	Name string

	// Its members are all that these name: by cluster from 1, by index from 0, by their ids in the
	// flock's file, and by the columns of that file. With IsRest it has those that no other species has.
	Clusters  []int
	Particles []int
	IDs       []string
	Where     []Condition
	IsRest    bool

	// The others take the place of the same in Model, Cost and Control, unless they are nil. An empty one cancels it.
	Propulsion, Friction           *float64
	Force                          *Formulas
	VelocityWeight, PositionWeight *float64
	TargetVelocity, TargetPosition *Vector
	Running, Final, Spacing        *string
	Max                            *float64
}

// Pair is the force On one species From another, by their names. If both are one species, it takes the
// place of what the Model does between its members. It aligns only if it has a Kappa, a Weight or a Strength.
type Pair struct {
	On, From          string
	Kappa, Strength   *float64 // nil for 1
	Length            float64  // 0 for 1
	Weight, Potential string
	// Normalise is for a species on itself only.
	Normalise bool
}

// SpeciesNames lists those in order.
func (p *Problem) SpeciesNames() []string {
	names := make([]string, len(p.Species))
	for i, s := range p.Species {
		names[i] = s.Name
	}
	return names
}

// SpeciesIndex is the place in Species of the one with a name, or -1.
func (p *Problem) SpeciesIndex(name string) int { return slices.Index(p.SpeciesNames(), name) }
