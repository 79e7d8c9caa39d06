package coordinator_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

const (
	sampledMixtures = 12
	allMixtures     = 36
)

// TestMixturesKeepTheManualsPromises names each case by its seed, which is all that it depends on.
func TestMixturesKeepTheManualsPromises(t *testing.T) {
	count := uint64(sampledMixtures)
	if flocktest.AllCases() {
		count = allMixtures
	} else if testing.Short() {
		count = 1
	}
	for k := range count {
		seed := flocktest.Seed(t)*allMixtures + k
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := drawMixture(t, seed)
			t.Logf("\n%s", m)
			first := newTrial(m)
			first.sameOnOtherWorkers()
			first.sameAcrossAResume()
			first.keepsTheConstraints()
			first.beatsThePlainLaws()
			first.replaysAtItsCost()
			first.solvesAgainFromItsProblemFile()
		})
	}
}

func TestEveryKeyJoinsTheMixtures(t *testing.T) {
	text, err := os.ReadFile(flocktest.Path("python", "tests", "every_key.json"))
	flocktest.Must(t, err)
	var problems map[string]map[string]json.RawMessage
	flocktest.Must(t, json.Unmarshal(text, &problems))
	var drawn []string
	for seed := range uint64(allMixtures) {
		drawn = append(drawn, drawMixture(t, seed).keys...)
	}
	for _, tables := range problems {
		delete(tables, "initial") // how a file is read has fuzzers of its own
		delete(tables, "seed")
		for table, content := range tables {
			for _, key := range keysOf(t, content) {
				if !slices.Contains(drawn, table+"."+key) {
					t.Errorf("no mixture has %s.%s; add it to the features", table, key)
				}
			}
		}
	}
}

// keysOf takes a table, or an array of them.
func keysOf(t *testing.T, content json.RawMessage) (keys []string) {
	if content[0] != '[' {
		content = slices.Concat([]byte("["), content, []byte("]"))
	}
	var tables []map[string]json.RawMessage
	flocktest.Must(t, json.Unmarshal(content, &tables))
	for _, table := range tables {
		keys = slices.AppendSeq(keys, maps.Keys(table))
	}
	return keys
}

// trial is a mixture's unbroken solve on one thread.
type trial struct {
	*mixture
	outputs coordinator.Options
	result  *coordinator.Result
}

func newTrial(m *mixture) *trial {
	tr := &trial{mixture: m}
	tr.outputs = coordinator.Options{ControlFormat: oneOf(m, "dense", "sparse"), TrajectoryEvery: oneOf(m, 0, 3), Gradient: m.oneIn(2)}
	tr.result = solve(m.t, m.problem(), tr.inNewDirectory(coordinator.Options{Threads: 1}))
	m.t.Logf("%s after %d iterations on %d steps, at a cost of %v", tr.result.Status, tr.result.Iterations, tr.result.Steps, tr.result.Cost)
	return tr
}

func (tr *trial) in(directory string, options coordinator.Options) coordinator.Options {
	options.Dir = directory
	options.ControlFormat = tr.outputs.ControlFormat
	options.TrajectoryEvery = tr.outputs.TrajectoryEvery
	options.Gradient = tr.outputs.Gradient
	return options
}

func (tr *trial) inNewDirectory(options coordinator.Options) coordinator.Options {
	return tr.in(flocktest.QuickDirectory(tr.t), options)
}

// answers has all of a run that does not tell of time or of workers.
func answers(t *testing.T, r *coordinator.Result) map[string]string {
	files := contents(t, r.Dir)
	maps.DeleteFunc(files, func(name, _ string) bool { return !slices.Contains(r.Files, name) || name == "history.csv" })
	files["outcome"] = fmt.Sprintln(r.Status, r.TimeStatus, r.Solver, r.Iterations, r.Sweeps, r.Cost, r.Residual, r.BudgetUsed, r.TimeError, r.Grid)
	doubts, err := json.Marshal([]*float64{r.LateGain, r.Fragility})
	flocktest.Must(t, err)
	files["doubts"] = fmt.Sprint(string(doubts), r.PlainLaw)
	if r.ContinuousCost != nil {
		files["continuous cost"] = fmt.Sprint(*r.ContinuousCost)
	}
	for _, row := range r.History {
		files["history"] += fmt.Sprintln(row.Cost, row.Residual)
	}
	return files
}

func (tr *trial) sameAs(other *coordinator.Result, how string) {
	tr.t.Helper()
	sameAnswers(tr.t, answers(tr.t, other), answers(tr.t, tr.result), how)
}

func sameAnswers(t *testing.T, got, want map[string]string, how string) {
	t.Helper()
	if len(got) != len(want) {
		t.Errorf("%s: it has %v, want %v", how, slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
	for name := range want {
		if got[name] != want[name] {
			t.Errorf("%s: %s differs", how, name)
		}
	}
}

func described(o coordinator.Options) string {
	return fmt.Sprintf("%d workers of %d threads, by %s and %s", o.Workers, o.Threads, o.Projection, o.Exchange)
}

func (tr *trial) sameOnOtherWorkers() {
	options := tr.options()
	options.Workers = max(2, options.Workers)
	tr.sameAs(solve(tr.t, tr.problem(), tr.inNewDirectory(options)), described(options))
}

func (tr *trial) sameAcrossAResume() {
	before := tr.inNewDirectory(tr.options())
	after := tr.in(before.Dir, tr.options())
	after.Resume = true
	stopAt := tr.IntN(tr.result.Iterations + 1)
	ctx, cancel := context.WithCancel(tr.t.Context())
	defer cancel()
	before.Progress = func(p coordinator.Progress) {
		if p.Iteration >= stopAt {
			cancel()
		}
	}
	stopped, err := coordinator.Solve(ctx, tr.problem(), before)
	// A stop at the last iteration may come too late.
	if !errors.Is(err, coordinator.ErrInterrupted) && (err != nil || stopAt < tr.result.Iterations) {
		tr.t.Fatalf("a stop at iteration %d gave %v", stopAt, err)
	}
	checkConstraints(tr.t, tr.problem(), stopped)
	how := fmt.Sprintf("stopped at iteration %d on %s, and resumed on %s", stopAt, described(before), described(after))
	tr.sameAs(solve(tr.t, tr.problem(), after), how)
}

func (tr *trial) keepsTheConstraints() { checkConstraints(tr.t, tr.problem(), tr.result) }

// checkConstraints works them out from the control itself.
func checkConstraints(t *testing.T, p *problem.Problem, result *coordinator.Result) {
	t.Helper()
	plan, err := setup.New(nil, p, nil, nil)
	flocktest.Must(t, err)
	isListed := setup.Leaders(plan.Stepped()).Has
	isLeader := func(particle int) bool {
		isNamed := p.Species != nil && slices.Contains(p.Control.Species, p.Species[plan.Labels.Of(particle)].Name)
		return !p.Control.HasLeaders() || isNamed || isListed != nil && isListed(particle)
	}
	species := plan.Each()
	times := result.Times()
	spent, efforts := 0.0, make([]float64, result.Steps)
	for k, push := range slices.Collect(slices.Chunk(controlOf(t, result), result.Dimension)) {
		step, particle := k/result.Particles, k%result.Particles
		size, bounded := floats.Norm(push, 1), floats.Norm(push, math.Inf(1))
		if p.Control.Norm == problem.Euclidean {
			size = floats.Norm(push, 2)
			bounded = size
		}
		own := &species[plan.Labels.Of(particle)]
		if !(bounded <= own.Own.Control.Max*(1+1e-12)) || size > 0 && !isLeader(particle) {
			t.Fatalf("%s: particle %d has the push %v at step %d", result.Status, particle, push, step)
		}
		spent += size * (times[step+1] - times[step]) / float64(own.Particles)
		efforts[step] += size / float64(own.Particles)
	}
	if effort := slices.Max(efforts); effort > p.Cost.Rate()*(1+1e-9) {
		t.Errorf("%s: a step spends %v, and the rate is %v", result.Status, effort, p.Cost.Rate())
	}
	near(t, result.Status+": what the control spends", spent, result.BudgetUsed, 1e-9*spent)
	if spent > plan.Budget()*(1+1e-9) {
		t.Errorf("%s: %v is spent of %v", result.Status, spent, plan.Budget())
	}
}

func (tr *trial) beatsThePlainLaws() {
	solver, r := tr.problem().Solver.Method, tr.result
	isPortfolio := solver == problem.AutoSolver || solver == problem.Feedback
	if r.PlainLaw.Cost > r.UncontrolledCost || isPortfolio && r.Cost > method.Raised(r.PlainLaw.Cost, 1+1e-8) {
		tr.t.Errorf("it costs %v, a plain law %v, and no control %v", r.Cost, r.PlainLaw.Cost, r.UncontrolledCost)
	}
}

func (tr *trial) replaysAtItsCost() {
	p := tr.problem()
	p.Solver.Start = tr.result.Dir
	p.Model.Noise = 0
	replay := simulate(tr.t, p, tr.options())
	size := math.Abs(replay.CostAlignment) + replay.CostEnergy + replay.CostSparsity
	near(tr.t, "the replay's cost", replay.Cost, tr.result.Cost, 1e-11*size)
	near(tr.t, "the sum of its parts", replay.CostAlignment+replay.CostEnergy+replay.CostSparsity, replay.Cost, 1e-12*size)
}

func (tr *trial) solvesAgainFromItsProblemFile() {
	stored, err := problem.Load(filepath.Join(tr.result.Dir, "problem.toml"))
	flocktest.Must(tr.t, err)
	if stored.Interaction.Method == problem.Auto {
		tr.t.Error("problem.toml leaves the summation to a later release's choice")
	}
	options := tr.options()
	tr.sameAs(solve(tr.t, stored, tr.inNewDirectory(options)), "from problem.toml, on "+described(options))
}
