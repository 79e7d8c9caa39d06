package rundir

import "fmt"

// Species is what the summary says of one. Its place in the list is its number in species.npy.
type Species struct {
	Name     string `json:"name"`
	Size     int    `json:"size"`
	IsPushed bool   `json:"pushed"`
	// ActiveControls counts the components that are not zero, over all steps. A simulation may have some where IsPushed is false.
	ActiveControls int `json:"active_controls"`
	// IDsDigest identifies its members' ids in their order, if they have any.
	IDsDigest string `json:"ids_digest,omitempty"`

	// These are its parts of the flock's CostAlignment, UncontrolledCost and BudgetUsed.
	StateCost        float64 `json:"state_cost"`
	UncontrolledCost float64 `json:"uncontrolled_cost"`
	BudgetUsed       float64 `json:"budget_used"`

	FinalVariance             float64     `json:"final_variance"`
	UncontrolledFinalVariance float64     `json:"uncontrolled_final_variance"`
	PositionDistance          *Distance   `json:"position_distance,omitempty"`
	VelocityDistance          *Distance   `json:"velocity_distance,omitempty"`
	NamedCosts                []NamedCost `json:"named_costs,omitempty"`
	AtBoundFraction           *float64    `json:"at_bound_fraction,omitempty"`
}

// SpeciesColumn is the name of a species' own column in a table. It goes by number, since a name may be any text.
func SpeciesColumn(species int, column string) string {
	return fmt.Sprintf("species%d_%s", species, column)
}

// SpeciesNames lists those of a run in order. It is nil if the problem names none.
func SpeciesNames(s *Summary) (names []string) {
	for _, species := range s.Species {
		names = append(names, species.Name)
	}
	return names
}

// ActiveSpecies lists the numbers of those whose control is not zero.
func ActiveSpecies(s *Summary) (active []int) {
	for number, species := range s.Species {
		if species.ActiveControls > 0 {
			active = append(active, number)
		}
	}
	return active
}
