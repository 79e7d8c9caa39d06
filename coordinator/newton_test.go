package coordinator_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestNewtonNeedsFewSweepPairs(t *testing.T) {
	for _, c := range []struct {
		example, overrides string
		most               int
	}{
		{"micro", "", 25},
		{"micro", "cost.beta=0 cost.budget=inf", 50},
		{"micro", "cost.alpha=0", 50},
		{"micro", "time.dt=0.02", 50},
		{"mean-field-2d", "", 20},
		{"swarm-3d", "", 60},
	} {
		if testing.Short() && c.example != "micro" {
			continue
		}
		best := 1e300
		result := solve(t, example(t, c.example, strings.Fields(c.overrides)...), coordinator.Options{Progress: func(p coordinator.Progress) {
			best = min(best, p.Cost)
			if p.Cost > 1.001*best {
				t.Errorf("%+v: iteration %d costs %v, and the best was %v", c, p.Iteration, p.Cost, best)
			}
		}})
		if result.Status != "converged" || result.Solver != "newton" || result.Sweeps > c.most {
			t.Errorf("%+v: %s by %s after %d sweep pairs", c, result.Status, result.Solver, result.Sweeps)
		}
	}
}

func TestARunGoesOnByTheMethodThatItWasStoredWith(t *testing.T) {
	for stored, given := range map[string]string{"splitting": "auto", "newton": "splitting", "feedback": "auto"} {
		options, log := logged(coordinator.Options{Dir: t.TempDir(), Resume: true})
		interrupt(t, small(t, "solver.method="+stored), options, 3)
		resumed := solve(t, small(t, "solver.method="+given), options)
		sameRun(t, resumed, solve(t, small(t, "solver.method="+stored), coordinator.Options{}))
		if text := contents(t, options.Dir)["problem.toml"]; resumed.Solver != stored || !strings.Contains(text, `method = "`+stored) {
			t.Errorf("%s went on by %s:\n%s", stored, resumed.Solver, text)
		}
		if strings.Contains(log.String(), "solver.method is ignored") != (stored != "splitting") {
			t.Errorf("%s resumed as %s: %s", stored, given, log)
		}
	}
}

// A control of 150 steps, dense at first, outgrows the history of so many particles.
func TestAShrunkenHistoryGivesTheSameBits(t *testing.T) {
	flocktest.Long(t)
	p := small(t, "initial.particles=150000", "time.horizon=6", "interaction.batch=2", "cost.beta=0", "cost.budget=inf", "solver.max_iterations=6")
	options := coordinator.Options{Dir: t.TempDir(), Resume: true, Workers: 3, ControlFormat: "none"}
	interrupt(t, p, options, 5)
	if manifest := contents(t, flocktest.Checkpoints(options.Dir)[0])["manifest.json"]; !strings.Contains(manifest, `"arrays":[0,102,103,104,105,106,107]`) {
		t.Errorf("the history did not shrink: %s", regexp.MustCompile(`"arrays":[^h]*`).FindString(manifest))
	}
	options.Workers = 2
	sameRun(t, solve(t, p, options), solve(t, p, coordinator.Options{}))
}

// The fixture stands for what users have stored: never write it anew.
func TestFormat2Resumes(t *testing.T) {
	for _, name := range []string{"newton", "splitting"} {
		directory := t.TempDir()
		flocktest.Must(t, os.CopyFS(directory, os.DirFS(flocktest.Path("testdata", "format-2", name))))
		p, err := problem.Load(filepath.Join(directory, "problem.toml"))
		flocktest.Must(t, err)
		options := coordinator.Options{Dir: directory, Resume: true, Kernel: "generic", ControlFormat: "sparse"}
		stored := solve(t, p, options)
		if !stored.AlreadyFinished || len(stored.Added) != 1 || (stored.AnswerIteration < stored.Iterations) != (name == "splitting") {
			t.Errorf("%s: the control did not come back from the checkpoint: %+v", name, stored)
		}
		p.Solver.MaxIterations += 3
		resumed := solve(t, p, options)
		if resumed.TimedSweeps != resumed.Sweeps-stored.Sweeps {
			t.Errorf("%s: the checkpoint was not used", name)
		}
		near(t, "the resumed cost", resumed.Cost, solve(t, p, coordinator.Options{Kernel: "generic"}).Cost, 1e-9)
	}
}
