package rundir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Format is the version of the run directory that is written.
const Format = 1

// ErrFormat reports a file of a later format.
var ErrFormat = errors.New("a newer Drover wrote it, and is needed to read it")

// The statuses that a run has besides those of package method.
const (
	Interrupted = "interrupted"
	Simulated   = "simulated"
	Steered     = "steered"
)

// Summary is summary.json; docs/outputs.md describes each field.
type Summary struct {
	Format    int    `json:"format"`
	Status    string `json:"status"`
	Particles int    `json:"particles"`
	Dimension int    `json:"dimension"`
	// Order is 1 for a flock without velocities, and else 0.
	Order      int `json:"order,omitempty"`
	Steps      int `json:"steps"`
	Iterations int `json:"iterations"`
	Sweeps     int `json:"sweeps"`
	// AnswerIteration is the iterate that is the answer: the last, unless an earlier one was better.
	AnswerIteration int `json:"answer_iteration"`

	Residual      float64 `json:"residual"`
	Cost          float64 `json:"cost"`
	CostAlignment float64 `json:"cost_alignment"`
	CostEnergy    float64 `json:"cost_energy"`
	CostSparsity  float64 `json:"cost_sparsity"`

	// ContinuousCost is what the control costs as Δt → 0; nil if that is unknown.
	ContinuousCost *float64       `json:"continuous_cost,omitempty"`
	Scheme         string         `json:"scheme,omitempty"`
	Grid           []grid.Stretch `json:"grid,omitempty"`
	// TimeAccuracy is the one asked for, and TimeError the estimate of what was reached.
	TimeAccuracy float64 `json:"time_accuracy,omitempty"`
	TimeError    float64 `json:"time_error,omitempty"`
	// TimeStatus is "confirmed", or what kept the accuracy from being that. TimeMaxSteps is the limit that held.
	TimeStatus   string `json:"time_status,omitempty"`
	TimeMaxSteps int    `json:"time_max_steps,omitempty"`

	PositionDistance *Distance   `json:"position_distance,omitempty"`
	VelocityDistance *Distance   `json:"velocity_distance,omitempty"`
	NamedCosts       []NamedCost `json:"named_costs,omitempty"`
	Leaders          int         `json:"leaders,omitempty"`
	AtBoundFraction  *float64    `json:"at_bound_fraction,omitempty"`
	// Species is nil if the problem names none. With several, the distances are theirs alone, and the NamedCosts are their sums.
	Species []Species `json:"species,omitempty"`

	UncontrolledCost          float64 `json:"uncontrolled_cost"`
	FinalVariance             float64 `json:"final_variance"`
	UncontrolledFinalVariance float64 `json:"uncontrolled_final_variance"`
	InactiveFraction          float64 `json:"inactive_fraction"`
	// IgnoresVariance says that named costs stand in the place of the variance, so consensus is not the goal.
	IgnoresVariance bool `json:"ignores_variance,omitempty"`
	// Pushes counts those that there are; nil in the runs of earlier releases.
	Pushes *Pushes `json:"pushes,omitempty"`

	// Noise is the problem's, which a solve leaves out.
	Noise float64 `json:"noise,omitempty"`
	// Steering is nil but for a closed loop, and Replicates unless there are several.
	Steering   *Steering   `json:"steering,omitempty"`
	Replicates *Replicates `json:"replicates,omitempty"`

	// PlainLaw is the best of those that a solve tried.
	PlainLaw *PlainLaw `json:"plain_law,omitempty"`
	// LateGain is the share by which the cost still fell in the last fifth of an unconverged solve, and Advice what to try.
	LateGain *float64 `json:"late_gain,omitempty"`
	Advice   string   `json:"advice,omitempty"`
	// Fragility is the share by which the cost moves when the initial states move by their last bit.
	Fragility *float64 `json:"fragility,omitempty"`
	// ForceError is nil under all pairs, and Lattice but under the mesh.
	ForceError *ForceError `json:"force_error,omitempty"`
	Lattice    *Lattice    `json:"lattice,omitempty"`
	// BatchDisturbance is the one at time 0 by which "auto" chose the summation.
	BatchDisturbance *float64 `json:"batch_disturbance,omitempty"`
	// Doubts are the warnings that the run ended with, but for that of its status.
	Doubts []string `json:"doubts,omitempty"`

	Budget      *float64 `json:"budget"` // nil for none
	BudgetUsed  float64  `json:"budget_used"`
	BudgetPrice float64  `json:"budget_price"`
	// BudgetRate is the limit on each step's effort, PeakEffort the largest of any step, and
	// AtRateFraction the share of the steps that reach the limit. All are nil without one.
	BudgetRate     *float64 `json:"budget_rate,omitempty"`
	PeakEffort     *float64 `json:"peak_effort,omitempty"`
	AtRateFraction *float64 `json:"at_rate_fraction,omitempty"`

	FlockDigest   string   `json:"flock_digest,omitempty"`
	IDsDigest     string   `json:"ids_digest,omitempty"`
	ControlDigest string   `json:"control_digest"`
	Verification  []Replay `json:"verification,omitempty"`

	Method      string       `json:"method"`           // the summation
	Solver      string       `json:"solver,omitempty"` // the method
	Workers     int          `json:"workers"`
	Kernel      string       `json:"kernel"`
	Projection  string       `json:"projection"`
	Exchange    string       `json:"exchange"`
	Stretch     int          `json:"lookahead_steps,omitempty"` // in a leg; the name is released
	Version     string       `json:"version"`
	Collectives []Collective `json:"collectives,omitempty"`

	Seconds           Seconds     `json:"seconds"`
	TimedSweeps       int         `json:"timed_sweeps"`
	Ranks             []Rank      `json:"ranks"`
	Calibration       Calibration `json:"calibration"`
	CoordinatorMemory uint64      `json:"coordinator_peak_bytes"`

	TrajectoryEvery int      `json:"trajectory_every,omitempty"`
	SnapshotSteps   []int    `json:"snapshot_steps,omitempty"`
	Files           []string `json:"files"`
}

// NamedCost is what a charge with a name, other than those distances, adds to the cost.
type NamedCost struct {
	Name         string  `json:"name"`
	Cost         float64 `json:"cost"`
	Uncontrolled float64 `json:"uncontrolled"`
}

// CostColumn is a NamedCost's in the timeline. The prefix keeps it from the other columns, and from the variables of an export.
func CostColumn(name string) string { return "cost_" + name }

// Distance is the flock's from a target at the horizon, as a root mean square.
type Distance struct {
	Target       []float64 `json:"target"` // nil for the flock's own mean
	Final        float64   `json:"final"`
	Uncontrolled float64   `json:"uncontrolled"`
}

// Pushes counts, over all steps, the sizes of the control that are not zero, and those that the leaders have.
type Pushes struct {
	Active   int `json:"active"`
	Possible int `json:"possible"`
	// AreWhole says that a size is a particle's whole push, as under the Euclidean norm, and not one component.
	AreWhole bool `json:"whole"`
}

// PlainLaw is a plain feedback law, which is no control at all if its Gain is 0.
type PlainLaw struct {
	Gain float64 `json:"gain"`
	Cost float64 `json:"cost"`
}

// Replay is the final control's cost under another interaction.
type Replay struct {
	Interaction   string  `json:"interaction"`
	Cost          float64 `json:"cost"`
	FinalVariance float64 `json:"final_variance"`
}

// Phases is the time in each part of the iterations, in seconds.
type Phases struct {
	Forward  float64 `json:"forward"`
	Adjoint  float64 `json:"adjoint"`
	Exchange float64 `json:"exchange"`
	Prox     float64 `json:"prox"`
}

// PhaseNames are in the order of Phases.List.
var PhaseNames = [4]string{"forward", "adjoint", "exchange", "prox"}

// List returns the times in the order of PhaseNames.
func (p Phases) List() [4]float64 { return [4]float64{p.Forward, p.Adjoint, p.Exchange, p.Prox} }

// Seconds is where the time went. The phases are averages over the ranks.
type Seconds struct {
	Total float64 `json:"total"`
	Phases
	Iterating  float64 `json:"iterating"`
	Checkpoint float64 `json:"checkpoint"`
	Figures    float64 `json:"figures"`
	Continuous float64 `json:"continuous,omitempty"`
	// Start is before the iterations, and Results after them.
	Start   float64 `json:"start,omitempty"`
	Results float64 `json:"results,omitempty"`
	// Serial is the part of the Total that more workers do not shorten. The Digest is within it.
	Serial float64 `json:"serial,omitempty"`
	Digest float64 `json:"digest,omitempty"`
}

// Rank is what one worker did during the iterations.
type Rank struct {
	Host    string `json:"host"`
	Threads int    `json:"threads"`
	Phases
	Collectives int64  `json:"collectives"`
	Messages    int64  `json:"messages"`
	Bytes       int64  `json:"bytes"`
	Commands    int64  `json:"commands"`
	PeakMemory  uint64 `json:"peak_bytes"`
	// Repeated is the part of the sweeps that every worker does for itself.
	Repeated float64 `json:"repeated,omitempty"`
	// Busy and Hashing are the time on commands and on the digest, in the whole run.
	Busy    float64 `json:"-"`
	Hashing float64 `json:"-"`
}

// Collective counts those of one collective.Shape in the iterations.
type Collective struct {
	Items int   `json:"items"`
	Width int   `json:"width"`
	Count int64 `json:"count"`
}

// Calibration is what computing and messages cost, measured before the iterations.
type Calibration struct {
	PairSeconds       float64 `json:"pair_seconds"`
	CollectiveSeconds float64 `json:"collective_seconds"`
	ByteSeconds       float64 `json:"byte_seconds"`
	CommandSeconds    float64 `json:"command_seconds"`
}

// Course is what a summary says of how its run ended.
func Course(s *Summary) levels.Stored {
	return levels.Stored{
		Ending:     levels.Ending{Status: method.Status(s.Status), TimeStatus: levels.TimeStatus(s.TimeStatus), TimeError: s.TimeError},
		Iterations: s.Iterations, Residual: s.Residual, Accuracy: s.TimeAccuracy, MaxSteps: s.TimeMaxSteps, IsSimulation: s.Status == Simulated,
	}
}

// ExceedsRate reports whether the effort of some step is beyond the BudgetRate, by more than rounding.
func ExceedsRate(s *Summary) bool {
	return s.BudgetRate != nil && s.PeakEffort != nil && *s.PeakEffort > *s.BudgetRate*(1+1e-9)
}

// Shape is that of the states of a run.
func Shape(s *Summary) state.Shape { return state.Shape{Dim: s.Dimension, IsFirstOrder: s.Order == 1} }

// Spread is the least, mean and greatest time of a phase over the ranks.
func (s *Summary) Spread(phase int) (least, mean, most float64) {
	for i, rank := range s.Ranks {
		seconds := rank.List()[phase]
		if i == 0 {
			least = seconds
		}
		least = min(least, seconds)
		mean += seconds / float64(len(s.Ranks))
		most = max(most, seconds)
	}
	return least, mean, most
}

// Write writes summary.json.
func (s *Summary) Write(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(s)
}

// ReadFinished is ReadSummary for a run that must have its results.
func ReadFinished(d *disk.Disk, directory string) (*Summary, error) {
	summary, err := ReadSummary(d, directory)
	if err == nil && summary.Status == Interrupted {
		return nil, usererr.Input(fmt.Errorf("%w: the run was interrupted and has no results yet; finish it with %w", usererr.Text(directory), option.Resume))
	}
	return summary, err
}

// ReadSummary reads the summary of a run directory.
func ReadSummary(d *disk.Disk, directory string) (*Summary, error) {
	path := filepath.Join(directory, SummaryFile)
	s, err := parseSummary(d, directory)
	switch {
	case s.Format > Format:
		return nil, usererr.Input(fmt.Errorf("%s: has format %d, not %d: %w", path, s.Format, Format, ErrFormat))
	case err != nil:
		return nil, err
	case s.Format != Format:
		return nil, usererr.Input(fmt.Errorf("%s: is not the summary of a Drover run", path))
	}
	return s, nil
}

// parseSummary takes any format. With an error it returns as much as it could read.
func parseSummary(d *disk.Disk, directory string) (*Summary, error) {
	s, path := &Summary{}, filepath.Join(directory, SummaryFile)
	text, err := d.ReadFile(path)
	if errors.Is(err, disk.ErrFault) {
		return s, err
	}
	if err != nil {
		return s, usererr.Input(fmt.Errorf("%s is not a run directory with results: %s: %w", directory, SummaryFile, disk.Cause(err)))
	}
	if err := json.Unmarshal(text, s); err != nil {
		return s, usererr.Input(fmt.Errorf("%s: is damaged: %w", path, err))
	}
	return s, nil
}
