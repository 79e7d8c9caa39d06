package problem_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/drover-hpc/drover/examples"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

const flock = "[initial]\nparticles = 5\n[[initial.cluster]]\nposition.center = [0, 1]\n"

const tracked = `[initial]
file = "/data/a \"b\".csv"
position = ["x/m", 3]
where = { frame = 30, "kind of" = "bird", code = "007" }
id = "tag"
header = true
resample = 1e3
`

func parse(text string, overrides ...string) (*problem.Problem, error) {
	return problem.Parse("p.toml", strings.NewReader(text), overrides...)
}

func exampleTexts(t testing.TB) (texts []string) {
	names, err := fs.Glob(examples.Files, "*.toml")
	flocktest.Must(t, err)
	for _, name := range names {
		text, err := examples.Files.ReadFile(name)
		flocktest.Must(t, err)
		texts = append(texts, string(text))
	}
	return texts
}

func checkRoundTrip(t *testing.T, p *problem.Problem) {
	again, err := parse(p.TOML())
	if err != nil || !reflect.DeepEqual(p.Settings(), again.Settings()) {
		t.Fatalf("%v\n%s", err, p.TOML())
	}
}

func TestWrittenProblemsLoadTheSame(t *testing.T) {
	for _, text := range append(exampleTexts(t), flock, tracked) {
		p, err := parse(text)
		flocktest.Must(t, err)
		if again, err := parse(p.TOML()); err != nil || !reflect.DeepEqual(p, again) {
			t.Errorf("%v\n%s", err, p.TOML())
		}
	}
}

func TestFilesSavedOnWindowsLoadTheSame(t *testing.T) {
	clean := "# café\n[time]\nhorizon = 15.0\n" + flock
	want, err := parse(clean)
	flocktest.Must(t, err)
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(crlf)
	for _, text := range []string{crlf, "\uFEFF" + crlf, little, big, strings.ReplaceAll(clean, "é", "\xe9"), strings.ReplaceAll(clean, "15.0", "15")} {
		if got, err := parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestOverrides(t *testing.T) {
	p, err := parse("cost.budget_total = 7\n"+flock,
		"cost.budget=.5", "interaction.method=mesh", "initial.particles=1e4", "initial.cluster.1.position.spread=[1,2]", "solver.step=0.1")
	flocktest.Must(t, err)
	if p.Cost.Budget != 0.5 || !math.IsInf(p.Cost.BudgetTotal, 1) || p.Interaction.Method != problem.Mesh ||
		p.Initial.Particles != 10_000 || p.Initial.Clusters[0].Position.Spread[1] != 2 || p.Solver.Step != 0.1 {
		t.Errorf("%+v", p)
	}
	p, err = parse(tracked, "initial.where.frame=31")
	flocktest.Must(t, err)
	if where := p.Initial.File.Where; len(where) != 3 || where[2] != (problem.Condition{Column: "frame", Value: "31"}) {
		t.Errorf("%+v", where)
	}
}

func TestAListOfClustersReplacesThemIfEachHasAPlace(t *testing.T) {
	const two = `initial.particles = 9
initial.cluster = [{position.center = [0], velocity.center = [-2], weight = 2}, {position.center = [1]}]`
	const alone = `[{position.center = [5], count = 4}]`
	for want, settings := range map[string][]string{
		"initial.cluster = " + alone:                        {"initial.cluster=" + alone, "initial={cluster=" + alone + "}"},
		strings.Replace(two, "weight = 2", "weight = 3", 1): {"initial.cluster=[{weight=3}]"},
		strings.Replace(two, "[0]", "[5]", 1):               {"initial.cluster.1.position.center=[5]", "initial.cluster=[{position.center=[5]}, {weight=1}]"},
	} {
		written, err := parse(want)
		flocktest.Must(t, err)
		for _, setting := range settings {
			p, err := parse(two, setting)
			flocktest.Must(t, err)
			if p.TOML() != written.TOML() {
				t.Errorf("%s gives\n%s", setting, p.TOML())
			}
		}
	}
}

func TestBadProblemsNameThePlaceAndTheCause(t *testing.T) {
	for _, c := range []struct{ text, set, want string }{
		{"[cost]\nbetta = 1\n" + flock, "", `p.toml: line 2: unknown key "cost.betta"; did you mean "cost.beta"?`},
		{"[model]\nbeta = 1\n" + flock, "", `did you mean "cost.beta"?`},
		{"[solver]\ntol = 1\n" + flock, "", `did you mean "solver.tolerance"?`},
		{"[sovler]\n" + flock, "", `unknown table "sovler"; did you mean "solver"?`},
		{flock + "position.sigma = 1", "", `did you mean "initial.cluster.1.position.spread"?`},
		{"[cost]\n\nalpha = -1\n" + flock, "", "line 3: cost.alpha must be a finite number, 0 or above, not -1"},
		{"model.kappa = nan\n" + flock, "", "model.kappa must be a finite number, 0 or above"},
		{"time.dt = inf\n" + flock, "", "time.dt must be a finite"},
		{"time.horizon = 1.1\n" + flock, "", "not a whole number of steps"},
		{"time.dt = 1e-9\n" + flock, "", "the limit is 100000"},
		{"cost = { budget = 1, budget_total = 2 }\n" + flock, "", "keep one"},
		{"cost.beta = 0,1\n", "", "line 1, column 14"},
		{"seed = 1\nseed = 2\n", "", "line 2"},
		{"", "", "initial needs a file"},
		{flock + "velocity.center = [1]", "", "line 5: initial.cluster.1.velocity.center has 1 numbers"},
		{flock, "cost.beta=lots", `the override cost.beta=lots: cost.beta must be a number, not the text "lots"`},
		{flock, "solver.step=0", `"auto" or a number above 0`},
		{flock, "initial.particles=2.5", "a whole number"},
		{flock, "initial.frame_rate=25", "applies to initial.file only"},
		{flock, "interaction.method=grid", "must be one of"},
		{flock, "beta", "expected table.key=value"},
		{tracked, "initial.particles=9", "use initial.resample"},
	} {
		_, err := parse(c.text, strings.Fields(c.set)...)
		if !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q %s: got %v, want %s", c.text, c.set, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range append(exampleTexts(f), flock, tracked) {
		f.Add(text, "cost.beta=1")
	}
	f.Add(herd, "initial.particles=1000002")
	f.Add(herd, "species.dogs.running=")
	f.Add(measuredHerd, "species.7.where={kind=1}")
	f.Add(measuredHerd, "pair.1.weight=exp(-r)")
	f.Fuzz(func(t *testing.T, text, setting string) {
		p, err := parse(text, strings.ToValidUTF8(setting, ""))
		if err == nil {
			checkRoundTrip(t, p)
		} else if !errors.Is(err, problem.ErrInvalid) {
			t.Fatal(err)
		}
	})
}

func TestStructLiteralsGetTheirDefaults(t *testing.T) {
	inf := math.Inf(1)
	for given, want := range map[problem.Cost]problem.Cost{
		{Budget: 1.2}:      {Budget: 1.2, BudgetTotal: inf},
		{BudgetTotal: 120}: {Budget: inf, BudgetTotal: 120},
		{Beta: 0.1}:        {Beta: 0.1, Budget: inf, BudgetTotal: inf},
		{BudgetTotal: inf}: {BudgetTotal: inf},
	} {
		p := &problem.Problem{
			Model: problem.Model{Kappa: 1}, Time: problem.Time{Horizon: 1, Dt: 0.5}, Cost: given, Interaction: problem.Interaction{Method: problem.Mesh},
			Initial: problem.Initial{Particles: 2, Clusters: []problem.Cluster{{Position: problem.Distribution{Center: []float64{0}}}}},
		}
		stored, err := problem.Parse("stored", strings.NewReader(p.TOML()))
		if err := errors.Join(p.Validate(), err); err != nil || stored.Cost != want || p.Cost != given || p.Initial.Clusters[0].Weight != 0 {
			t.Errorf("%+v: %v; stored as\n%s", given, err, p.TOML())
		}
	}
}

func TestTheSplittingsKeysChooseIt(t *testing.T) {
	for c, want := range map[[2]string]problem.SolverMethod{
		{"", ""}:                                    problem.AutoSolver,
		{`step = "auto"`, ""}:                       problem.Splitting,
		{"relaxation = 1", ""}:                      problem.Splitting,
		{"", "solver.step=0.1"}:                     problem.Splitting,
		{`method = "newton"`, "solver.step=auto"}:   problem.Splitting,
		{`step = "auto"`, "solver.method=newton"}:   problem.Newton,
		{`step = "auto"`, "solver.method=auto"}:     problem.AutoSolver,
		{"step = 0.1", "solver.method=newton"}:      "",
		{"method = 'newton'\nrelaxation = 0.5", ""}: "",
	} {
		p, err := problem.Parse("p.toml", strings.NewReader("initial.file = 'a'\n[solver]\n"+c[0]), strings.Fields(c[1])...)
		if err == nil {
			p, err = problem.Parse("stored.toml", strings.NewReader(p.TOML()))
		}
		if want == "" && !strings.Contains(fmt.Sprint(err), "belong to the splitting") || want != "" && (err != nil || p.Solver.Method != want) {
			t.Errorf("%q: %+v, %v", c, p, err)
		}
	}
}

func TestAnErrorCutsALongOverrideShort(t *testing.T) {
	list := strings.Repeat("1, ", 1000)
	for _, setting := range []string{"cost.beta=[" + list + "]", list} {
		if _, err := parse("", setting); err == nil || !strings.Contains(err.Error(), " "+setting[:97]+"...: ") {
			t.Errorf("an override of %d characters gives %v", len(setting), err)
		}
	}
}
