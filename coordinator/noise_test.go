package coordinator_test

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/stream"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

const freeNoise = 0.3

// freeParticles feel nothing but the noise, in three dimensions and on steps of two lengths.
func freeParticles(t *testing.T, particles int, overrides ...string) *problem.Problem {
	t.Helper()
	text := fmt.Sprintf(`
seed = 11
model = { strength = 0.0, noise = %v }
time.grid = [{ until = 0.2, dt = 0.1 }, { until = 1.0, dt = 0.4 }]
interaction = { method = "batch", batch = 2 }
initial.particles = %d
initial.cluster = [{ position = { center = [0, 0, 0], spread = 1 } }]`, freeNoise, particles)
	p, err := problem.Parse("free.toml", strings.NewReader(text), overrides...)
	flocktest.Must(t, err)
	return p
}

// drawsOf recovers ξ by step, particle and axis from the trajectory of free particles.
func drawsOf(t *testing.T, p *problem.Problem, options coordinator.Options) (draws [][][]float64) {
	t.Helper()
	options.TrajectoryEvery = 1
	result := simulate(t, p, options)
	trajectory, err := result.Trajectory()
	flocktest.Must(t, err)
	frames := slices.Collect(slices.Chunk(trajectory, len(trajectory)/(result.Steps+1)))
	times, control := result.Times(), controlOf(t, result)
	for step := range result.Steps {
		dt, width := times[step+1]-times[step], len(frames[0])/result.Particles
		gains := floats.SubTo(make([]float64, len(frames[0])), frames[step+1], frames[step])
		var ofStep [][]float64
		for particle := range result.Particles {
			own := gains[particle*width:][width-3 : width]
			floats.AddScaled(own, -dt, control[(step*result.Particles+particle)*3:][:3])
			floats.Scale(1/(freeNoise*math.Sqrt(dt)), own)
			ofStep = append(ofStep, own)
		}
		draws = append(draws, ofStep)
	}
	return draws
}

// plainDraw is that of the first replicate.
func plainDraw(seed int64, step, particle, axis int) float64 {
	word := stream.KeyOf(seed, stream.Noise).Branch(0).Branch(step).Branch(axis / 2).Word(particle)
	radius := math.Sqrt(-2 * math.Log((float64(word>>32)+0.5)/(1<<32)))
	sin, cos := math.Sincos(2 * math.Pi * ((float64(uint32(word))+0.5)/(1<<32) - 0.5))
	return radius * []float64{cos, sin}[axis%2]
}

func TestADrawDependsOnSeedStepParticleAndAxisAlone(t *testing.T) {
	t.Parallel()
	pushed := freeParticles(t, 20)
	pushed.StartControl = slices.Repeat([]float64{1, -2, 0.5}, 4*20)
	for name, c := range map[string]struct {
		p       *problem.Problem
		options coordinator.Options
	}{
		"a few":        {freeParticles(t, 5), coordinator.Options{Kernel: "generic"}},
		"on workers":   {freeParticles(t, 700), coordinator.Options{Workers: 3, Exchange: "lookahead"}},
		"Heun":         {freeParticles(t, 20, "time.scheme=heun"), coordinator.Options{}},
		"first order":  {freeParticles(t, 20, "model.order=1"), coordinator.Options{}},
		"with control": {pushed, coordinator.Options{}},
		"species":      {freeParticles(t, 600, `species=[{name="dogs", particles=[3, 400]}, {name="sheep", rest=true}]`), coordinator.Options{Workers: 2}},
	} {
		worst := 0.0
		for step, ofStep := range drawsOf(t, c.p, c.options) {
			for particle, own := range ofStep {
				for axis, draw := range own {
					worst = max(worst, math.Abs(draw-plainDraw(11, step, particle, axis)))
				}
			}
		}
		near(t, name+": the worst draw's error", worst, 0, 1e-9)
	}
}

func TestTheDrawsAreNormalAndIndependent(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	const particles = 40_000
	draws := drawsOf(t, freeParticles(t, particles+1), coordinator.Options{})
	column := func(step, first, axis int) (values []float64) {
		for _, own := range draws[step][first:][:particles] {
			values = append(values, own[axis])
		}
		return values
	}
	base, chance := column(0, 0, 0), 4/math.Sqrt(particles)
	for name, other := range map[string][]float64{
		"the next step": column(1, 0, 0), "the next particle": column(0, 1, 0), "the same word": column(0, 0, 1), "the third axis": column(0, 0, 2),
	} {
		near(t, "the correlation with "+name, stat.Correlation(base, other, nil), 0, chance)
		squares := func(values []float64) []float64 { return floats.MulTo(make([]float64, particles), values, values) }
		near(t, "that of the squares with "+name, stat.Correlation(squares(base), squares(other), nil), 0, chance)
		gap := 0.0
		for rank, value := range slices.Sorted(slices.Values(other)) {
			gap = max(gap, math.Abs(distuv.UnitNormal.CDF(value)-float64(rank)/particles))
		}
		near(t, "Kolmogorov's distance of "+name, gap, 0, chance/2)
	}
}

func TestTheGradientIsThatUnderTheNoise(t *testing.T) {
	t.Parallel()
	under := func(push float64, options coordinator.Options) *coordinator.Result {
		p := small(t, "initial.particles=30", "interaction.method=all-pairs", "model.noise=0.5", "cost.alpha=0", "cost.beta=0", "cost.budget=inf")
		p.StartControl = make([]float64, 8*30)
		p.StartControl[2*30+7] = push
		return simulate(t, p, options)
	}
	gradient, err := under(0, coordinator.Options{Gradient: true}).Gradient()
	flocktest.Must(t, err)
	const nudge, weight = 1e-4, 0.2 / 30
	slope := (under(nudge, coordinator.Options{}).Cost - under(-nudge, coordinator.Options{}).Cost) / (2 * nudge)
	near(t, "the gradient", gradient[2*30+7]*weight, slope, 1e-7*math.Abs(slope))
}

func TestASolveLeavesTheNoiseOutAndSaysSo(t *testing.T) {
	t.Parallel()
	options, log := logged(coordinator.Options{})
	noisy, still := solve(t, small(t, "model.noise=0.5"), options), solve(t, small(t), coordinator.Options{})
	if noisy.Cost != still.Cost || !slices.Equal(controlOf(t, noisy), controlOf(t, still)) || !strings.Contains(log.String(), "leaves model.noise out") {
		t.Errorf("it costs %v, and %v without noise:\n%s", noisy.Cost, still.Cost, log)
	}
}

func TestReplicatesGiveTheMeanAndItsError(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	const count, particles = 40, 200
	single := simulate(t, freeParticles(t, particles), coordinator.Options{})
	all := simulate(t, freeParticles(t, particles), coordinator.Options{Dir: t.TempDir(), Replicates: count, Workers: 2})
	table, err := rundir.ReadNumbers(nil, filepath.Join(all.Dir, "replicates.csv"))
	flocktest.Must(t, err)
	costs, got := table["cost"], all.Replicates.Cost
	if costs[0] != single.Cost || all.Cost != single.Cost || len(slices.Compact(slices.Sorted(slices.Values(costs)))) != count {
		t.Errorf("the costs are %v, and that of one run %v", costs, single.Cost)
	}
	mean, deviation := stat.MeanStdDev(costs, nil)
	near(t, "the mean", got.Mean, mean, 1e-15)
	near(t, "its standard error", got.StandardError, deviation/math.Sqrt(count), 1e-15)
	// V grows at the rate σ² d, and is charged at the beginning of each step.
	const growth = freeNoise * freeNoise * 3 * (1 - 1.0/particles)
	near(t, "the expected cost", got.Mean, growth*(0.1*0.1+0.2*0.4+0.6*0.4), 4*got.StandardError)
	bands, err := rundir.ReadNumbers(nil, filepath.Join(all.Dir, "bands.csv"))
	flocktest.Must(t, err)
	near(t, "the last band's middle", bands["accrued_cost_mean"][4], mean, 1e-14)
	near(t, "its width", bands["accrued_cost_deviation"][4], deviation, 1e-14)
}

func TestWhatDoesNotGoWithNoiseOrSteeringIsRefused(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		command, setting string
		options          coordinator.Options
		want             string
	}{
		{"solve", "model.noise=1", coordinator.Options{Replicates: 2}, "Options.Replicates is for simulating and steering"},
		{"simulate", "model.noise=0", coordinator.Options{Replicates: 2}, "model.noise is 0"},
		{"simulate", "model.noise=1", coordinator.Options{Replicates: -1}, "Options.Replicates must be from 1"},
		{"simulate", "model.noise=1", coordinator.Options{ContinuousCost: "always"}, "does not go with model.noise"},
		{"steer", "model.noise=0", coordinator.Options{ContinuousCost: "always"}, "does not go with steering"},
		{"steer", "model.noise=1", coordinator.Options{Gradient: true}, "Options.Gradient does not go with steering"},
		{"steer", "time.accuracy=0.01", coordinator.Options{}, "time.accuracy does not go with steering"},
		{"steer", "steer.every=3", coordinator.Options{}, "steer.every is 3 steps, but a steer.window of 0.4 has only 2"},
	} {
		run := coordinator.Steer
		switch c.command {
		case "solve":
			run = coordinator.Solve
		case "simulate":
			run = coordinator.Simulate
		}
		_, err := run(t.Context(), small(t, "steer.window=0.4", c.setting), c.options)
		if !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: got %v, want a refusal with %q", c.command, c.setting, err, c.want)
		}
	}
}
