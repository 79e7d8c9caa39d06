package coordinator

import (
	"fmt"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/input/npy"
	"github.com/drover-hpc/drover/internal/input/textfile"
	"github.com/drover-hpc/drover/problem"
)

const (
	autoAllPairsLimit = 1000
	// maxControls keeps every exact sum within its number of terms.
	maxControls = 1 << 38
	// gatherLimit is the control size up to which copying it beats more round trips.
	gatherLimit = 20_000
)

// plan is a problem that has been checked, with its flock and every choice that
// needs no workers.
type plan struct {
	control.Layout
	problem     *problem.Problem // a copy, with the method chosen
	flock       *initial.Flock
	flockDigest string
	snapshots   []int64
	warnings    []string
}

func newPlan(given *problem.Problem, options Options) (*plan, error) {
	if err := given.Validate(); err != nil {
		return nil, err
	}
	p := new(*given)
	flock, err := initial.Open(p)
	if err != nil {
		return nil, err
	}
	if p.Interaction.Method == problem.Auto {
		if p.Interaction.Method = problem.Batch; flock.Particles <= autoAllPairsLimit {
			p.Interaction.Method = problem.AllPairs
		}
	}
	pl := &plan{
		Layout:  control.Layout{Steps: p.Time.Steps(), Particles: flock.Particles, Dim: flock.Dim, Dt: p.Time.Dt, IDs: flock.IDs},
		problem: p, flock: flock, warnings: flock.Warnings,
	}
	if err := pl.check(options.Snapshots); err != nil {
		return nil, invalid.Input(err)
	}
	if p.Time.Dt > 1 {
		pl.warnings = append(pl.warnings, fmt.Sprintf("time.dt = %v is above 1, where the Euler step may be unstable", p.Time.Dt))
	}
	if p.Solver.Step == 0 && p.Solver.Relaxation != 1 {
		pl.warnings = append(pl.warnings, `solver.relaxation applies to a fixed solver.step only, and is ignored with "auto"`)
	}
	return pl, nil
}

func (p *plan) check(snapshots []float64) error {
	if p.problem.Interaction.Method == problem.Mesh && p.Dim > 2 {
		return fmt.Errorf(`%s: interaction.method "mesh" works in 1 and 2 dimensions, and the flock has 3; use "batch"`, p.problem.Source)
	}
	if start := p.problem.Solver.Start; start != "" {
		file, _, err := textfile.Open(control.Locate(start))
		if err != nil {
			return fmt.Errorf("%s: %w", start, err)
		}
		_ = file.Close()
	}
	horizon := p.problem.Time.Horizon
	if len(snapshots) == 0 {
		snapshots = []float64{0, 0.2 * horizon, 0.4 * horizon, horizon}
	}
	for _, time := range snapshots {
		if !(time >= 0 && time <= horizon) {
			return fmt.Errorf("--snapshots: %v is not a time from 0 to the horizon, %v", time, horizon)
		}
		p.snapshots = append(p.snapshots, int64(math.Round(time/p.Dt)))
	}
	slices.Sort(p.snapshots)
	p.snapshots = slices.Compact(p.snapshots)
	return nil
}

// digestFlock identifies the states of a flock from a file, whatever the file is called.
func (p *plan) digestFlock() {
	if p.problem.Initial.File.Path == "" {
		return
	}
	digest, state, data := xxhash.New(), make([]float64, 2*p.Dim), []byte(nil)
	for i := range p.Particles {
		p.flock.State(i, state)
		data = npy.AppendFloats(data[:0], state)
		_, _ = digest.Write(data)
	}
	p.flockDigest = fmt.Sprintf("%dx%d-%016x", p.Particles, p.Dim, digest.Sum64())
}

func (p *plan) rows() int { return p.Steps * p.Dim }

// weight is Δt/N, which turns sums over the control into the cost's units.
func (p *plan) weight() float64 { return p.Dt / float64(p.Particles) }

// budget returns B and the radius of the l1 ball; both are +Inf for no budget.
func (p *plan) budget() (budget, radius float64) {
	cost := p.problem.Cost
	if math.IsInf(cost.Budget, 1) {
		return cost.BudgetTotal * p.weight(), cost.BudgetTotal
	}
	return cost.Budget, cost.Budget / p.weight()
}

// partners is the size of a step's batch; the mesh has none.
func (p *plan) partners() int {
	switch p.problem.Interaction.Method {
	case problem.Batch:
		return min(p.problem.Interaction.Batch, p.Particles)
	case problem.Mesh:
		return 0
	default:
		return p.Particles
	}
}

func (p *plan) gathers(options Options) bool {
	return options.Projection == "gather" || options.Projection == "auto" && options.Workers > 0 && p.Shape().Size() <= gatherLimit
}

// fits reports whether a control for other also is one for this plan.
func (p *plan) fits(other control.Layout) bool {
	return slices.Equal(p.Shape(), other.Shape()) && p.Dt == other.Dt && slices.Equal(p.IDs, other.IDs)
}
