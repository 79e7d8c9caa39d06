package checkpoint

import (
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/ledger"
	"github.com/drover-hpc/drover/internal/output/results"
)

// Loop is how far a run that steers has come. It solves the open loop, and then closes the loop for each replicate, the first one last.
// The flock's state is not stored, since the Ledger leads to it.
type Loop struct {
	Replicates int `json:"replicates"`
	// IsOpen says that the Course is the open loop's.
	IsOpen          bool             `json:"open,omitempty"`
	OpenLoopLeftOut string           `json:"open_loop_left_out,omitempty"`
	OpenLoopStatus  method.Status    `json:"open_loop_status,omitempty"`
	Ensemble        results.Ensemble `json:"ensemble"`
	Course          Course           `json:"course"`
	Ledger          ledger.Record    `json:"ledger"`
}

// Course is how far one loop has come.
type Course struct {
	// Step counts those that were applied, and Used is what they took of the budget.
	Step int     `json:"step"`
	Used float64 `json:"budget_used"`
	// Bearings is nil until a plan has been solved. Scale and Plain are those of that plan.
	Bearings *method.Bearings `json:"bearings,omitempty"`
	Scale    float64          `json:"scale"`
	Plain    method.Law       `json:"plain_law"`
	// IsPlanning says that the manifest has a State, which has had so many Trials. Else the control is the next plan's start.
	IsPlanning bool `json:"planning,omitempty"`
	Trials     int  `json:"trials,omitempty"`
	// IsRough says that further iterations would still take much off the latest plan's cost.
	IsRough bool `json:"rough,omitempty"`

	// These count the plans that were applied.
	Plans       int `json:"plans"`
	FailedPlans int `json:"failed_plans"`
	RoughPlans  int `json:"rough_plans,omitempty"`
	Iterations  int `json:"iterations"`
	Sweeps      int `json:"sweeps"`
	// These are of the first.
	FirstStatus   method.Status `json:"first_status"`
	FirstSweeps   int           `json:"first_sweeps"`
	FirstResidual float64       `json:"first_residual"`
}

// ClosedLoops counts those that a manifest's run is made of.
func (m *Manifest) ClosedLoops() int {
	if m.Loop == nil {
		return 0
	}
	return m.Loop.Replicates
}
