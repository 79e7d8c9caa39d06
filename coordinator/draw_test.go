package coordinator_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// features are drawn in this order, so each may look at what the ones before it chose. A new feature joins here.
var features = []func(*mixture){drawFlock, drawForces, drawSummation, drawTime, drawCost, drawFormulas, drawControl, drawSolver, drawSpecies, drawSteering}

// mixture is a small problem file that is drawn from a seed.
type mixture struct {
	*rand.Rand
	t     *testing.T
	lines []string
	keys  []string
	// What later features need to know.
	dim, particles, clusters int
	hasIDs, isFirstOrder     bool
}

func drawMixture(t *testing.T, seed uint64) *mixture {
	m := &mixture{Rand: rand.New(rand.NewPCG(seed, 0)), t: t}
	for _, draw := range features {
		draw(m)
	}
	return m
}

func (m *mixture) String() string { return strings.Join(m.lines, "\n") }

func (m *mixture) problem() *problem.Problem {
	p, err := problem.Parse("mixture.toml", strings.NewReader(m.String()))
	flocktest.Must(m.t, err)
	return p
}

// options draws a way to run, which must change no bit.
func (m *mixture) options() coordinator.Options {
	return coordinator.Options{
		Workers: oneOf(m, 0, 1, 2, 3, 5), Threads: oneOf(m, 1, 2, 3),
		Projection: oneOf(m, "gather", "reduce"), Exchange: oneOf(m, "step", "lookahead", "shared"),
	}
}

func oneOf[T any](m *mixture, choices ...T) T { return choices[m.IntN(len(choices))] }

func (m *mixture) oneIn(n int) bool { return m.IntN(n) == 0 }

func (m *mixture) has(key string) bool { return slices.Contains(m.keys, key) }

func (m *mixture) is(key, value string) bool { return slices.Contains(m.lines, key+" = "+value) }

// set gives a key one of some values, which are TOML.
func (m *mixture) set(key string, values ...string) {
	m.keys = append(m.keys, key)
	m.lines = append(m.lines, key+" = "+oneOf(m, values...))
}

// maybe does so one time in three.
func (m *mixture) maybe(key string, values ...string) {
	if m.oneIn(3) {
		m.set(key, values...)
	}
}

func (m *mixture) list(entry func() string) string {
	entries := make([]string, m.dim)
	for axis := range entries {
		entries[axis] = entry()
	}
	return "[" + strings.Join(entries, ", ") + "]"
}

func (m *mixture) vector(size float64) string {
	return m.list(func() string { return fmt.Sprintf("%.3f", size*m.NormFloat64()) })
}

// variables names the numbers of a particle's state.
func (m *mixture) variables() []string {
	positions := []string{"x", "y", "z"}[:m.dim]
	if m.isFirstOrder {
		return positions
	}
	return slices.Concat(positions, []string{"vx", "vy", "vz"}[:m.dim])
}

// formula draws one of some, with a variable for each letter A and B.
func (m *mixture) formula(forms ...string) string {
	names := strings.NewReplacer("A", oneOf(m, m.variables()...), "B", oneOf(m, m.variables()...))
	return `"` + names.Replace(oneOf(m, forms...)) + `"`
}

func (m *mixture) file(name, text string) string {
	path := filepath.Join(m.t.TempDir(), name)
	flocktest.Must(m.t, os.WriteFile(path, []byte(text), 0o600))
	return fmt.Sprintf("%q", path)
}

func drawFlock(m *mixture) {
	m.set("seed", fmt.Sprint(m.IntN(1000)))
	m.dim = oneOf(m, 1, 1, 2, 2, 3)
	m.particles = 257 + m.IntN(500) // two or three blocks, so that several workers have some
	if m.oneIn(5) {
		m.particles = 3 + m.IntN(30)
	}
	m.isFirstOrder = m.oneIn(4)
	if m.isFirstOrder {
		m.set("model.order", "1")
	}
	if m.oneIn(3) {
		drawTable(m)
	} else {
		drawClusters(m)
	}
}

func drawClusters(m *mixture) {
	m.clusters = 1 + m.IntN(3)
	shape := func() string { return oneOf(m, "normal", "box", "ball") }
	var clusters []string
	for range m.clusters {
		position := fmt.Sprintf("shape = %q, center = %s, spread = 0.5", shape(), m.vector(1))
		velocity := fmt.Sprintf("shape = %q, center = %s, spread = 0.6", shape(), m.vector(0.7))
		if m.oneIn(3) {
			velocity += fmt.Sprintf(", linear = %s, quadratic = %s", m.list(func() string { return m.vector(0.2) }), m.vector(0.03))
		}
		cluster := fmt.Sprintf("weight = %d, position = { %s }", 1+m.IntN(2), position)
		if !m.isFirstOrder {
			cluster += fmt.Sprintf(", velocity = { %s }", velocity)
		}
		clusters = append(clusters, "{ "+cluster+" }")
	}
	m.set("initial.particles", fmt.Sprint(m.particles))
	m.set("initial.cluster", "["+strings.Join(clusters, ", ")+"]")
}

func drawTable(m *mixture) {
	rows := m.particles
	if m.oneIn(3) {
		rows = 12
		m.set("initial.resample", fmt.Sprint(m.particles))
	}
	m.hasIDs = !m.has("initial.resample")
	columns := m.variables()
	table := "id," + strings.Join(columns, ",")
	for row := range rows {
		table += fmt.Sprint("\nbird-", row)
		for range columns {
			table += fmt.Sprint(",", 0.7*m.NormFloat64())
		}
	}
	m.set("initial.file", m.file("flock.csv", table+"\n"))
}

func drawForces(m *mixture) {
	if m.oneIn(4) {
		m.set("model.weight", `"exp(-r^2)"`, `"1/(2 + r^2)"`, `"exp(-r)"`)
	} else {
		m.maybe("model.kappa", "0", "0.5", "0.8", "2")
	}
	m.maybe("model.strength", "0", "0.4", "2")
	m.maybe("model.length", "0.7", "3")
	m.maybe("model.potential", `"0.1*r^2"`, `"0.3*exp(-r^2)"`, `"0.3*exp(-r)"`)
	if m.oneIn(4) {
		m.set("model.normalise", "true")
	}
	if !m.isFirstOrder && m.oneIn(4) {
		m.set("model.propulsion", "-0.3", "0", "0.3")
		m.set("model.friction", "0.05")
	}
}

func drawSummation(m *mixture) {
	switch {
	case m.oneIn(5):
		m.set("interaction.method", `"mesh"`)
		m.set("interaction.accuracy", "1e-2", "3e-3")
	case m.oneIn(4):
		m.maybe("interaction.method", `"all-pairs"`)
	default:
		m.set("interaction.method", `"batch"`)
		m.set("interaction.batch", "1", "7", "40")
	}
}

func drawTime(m *mixture) {
	if m.oneIn(3) {
		m.set("time.grid", "[{ until = 0.2, dt = 0.1 }, { until = 1, dt = 0.2 }]", "[{ until = 0.5, dt = 0.25 }, { until = 0.8, dt = 0.1 }]")
	} else {
		m.set("time.horizon", "0.8", "1.2")
		m.set("time.dt", "0.1", "0.2")
	}
	if m.oneIn(4) {
		m.set("time.accuracy", "0.003", "0.0005")
		m.set("time.max_steps", "16", "50")
	} else {
		m.maybe("time.scheme", `"heun"`)
	}
}

func drawCost(m *mixture) {
	m.maybe("cost.alpha", "0", "0.2")
	m.set("cost.beta", "0", "0.01", "0.05")
	if m.oneIn(2) {
		m.set("cost.budget", "0.02", "0.2")
	} else if !m.has("time.grid") {
		m.maybe("cost.budget_total", "5", "100")
	}
	if m.oneIn(4) {
		m.set("cost.budget_rate", "0.05", "0.3")
	}
	if !m.isFirstOrder {
		m.maybe("cost.velocity_weight", "0.5", "3")
		m.maybe("cost.target_velocity", m.vector(1))
	}
	m.maybe("cost.position_weight", "0.3", "2")
	if m.has("cost.position_weight") && m.oneIn(2) {
		m.set("cost.target_position", m.vector(2))
	}
	m.maybe("cost.terminal", "0.5", "4")
}

func drawFormulas(m *mixture) {
	if m.oneIn(4) {
		m.set("model.force", m.list(func() string {
			return m.formula("0.5*sin(A + t)", "-0.2*A - 0.1*tanh(A*B)", "-1", "t < 0.45 ? exp(-A^2) : 0")
		}))
	}
	if m.oneIn(4) {
		m.set("cost.running", m.formula("3*exp(-(A - 1)^2 - B^2)", "(A - cos(t))^2 - 2", "-0.3*sin(A)*B"))
	}
	if m.oneIn(6) {
		m.set("cost.final", m.formula("(A - t)^2", "-cos(A + B)"))
	}
	if m.oneIn(5) {
		m.set("cost.spacing", `"2*exp(-r^2)"`, `"-0.3/(1 + r^2)"`, `"max(0, 1 - r)^3"`)
	}
}

func drawControl(m *mixture) {
	if !m.oneIn(3) {
		m.maybe("control.max", "0.3", "2")
	}
	m.maybe("control.norm", `"euclidean"`)
	if m.oneIn(4) {
		form := "[0, %d, %d]"
		if m.hasIDs && m.oneIn(2) {
			form = `["bird-0", "bird-%d", "bird-%d"]`
		}
		m.set("control.particles", fmt.Sprintf(form, m.particles/2, m.particles-1))
	}
	if m.clusters > 1 {
		m.maybe("control.clusters", "[1]", "[2]")
	}
}

func drawSolver(m *mixture) {
	switch {
	case m.oneIn(6):
		m.set("solver.step", "0.05", "0.3")
		m.set("solver.relaxation", "1", "0.8")
	case m.oneIn(5):
		m.set("solver.method", `"splitting"`)
	case m.oneIn(4):
		m.set("solver.method", `"feedback"`)
	case m.oneIn(7):
		m.set("solver.method", `"quasi-newton"`)
	case m.dim == 1:
		m.maybe("solver.method", `"newton"`)
	}
	switch {
	case m.dim == 3 && m.is("interaction.method", `"mesh"`): // its transforms are slow, however small the flock
		m.set("solver.tolerance", "0.5")
		m.set("solver.max_iterations", "3")
	case m.has("time.accuracy"): // each grid must converge for the next to begin
		m.set("solver.tolerance", "1e-2")
		m.set("solver.max_iterations", "40")
	case m.is("interaction.batch", "1") || m.is("interaction.batch", "7"): // rough and quick, so that methods take turns
		m.set("solver.tolerance", "0", "1e-6")
		m.set("solver.max_iterations", "9", "9", "70")
	default:
		m.set("solver.tolerance", "0", "1e-6")
		m.set("solver.max_iterations", "3", "9")
	}
	if m.oneIn(5) {
		m.set("solver.precision", `"double"`)
	}
	// The start may break any constraint.
	if m.oneIn(4) {
		header := "step,particle," + strings.Join([]string{"ux", "uy", "uz"}[:m.dim], ",")
		m.set("solver.start", m.file("start.csv", header+"\n0,1"+strings.Repeat(",7.5", m.dim)+"\n2,2"+strings.Repeat(",-0.4", m.dim)+"\n"))
	}
}

func drawSteering(m *mixture) {
	if !m.oneIn(4) {
		m.set("model.noise", "0.05", "0.3")
	}
	if !m.oneIn(4) {
		m.set("steer.window", "0.3", "0.55", "5")
	}
	m.maybe("steer.every", "2")
	m.maybe("steer.iterations", "3")
}
