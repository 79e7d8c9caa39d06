package coordinator_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestSpeciesMatchTheirReference(t *testing.T) {
	checkReferenceModel(t, "species", "auto", "splitting")
}

// A zoo has two small species and two large ones, mixed in the flock's order. Each kind of crossing is among its pairs.
type zoo struct {
	isFirstOrder, isHeun bool
	states               [][]float64 // x, y, vx, vy
	kinds                []int
	sizes                [4]float64
}

const zooSteps, zooDt, zooParticles = 3, 0.1, 600

const zooKeys = `
pair = [
  { on = "c", from = "a", potential = "-log(1 + r^2)", kappa = 1 },
  { on = "b", from = "c", potential = "exp(-r^2)", strength = 0.5 },
  { on = "a", from = "b", kappa = 2 },
  { on = "c", from = "d", weight = "exp(-r^2)", potential = "0.1*r^2" },
  { on = "d", from = "d", potential = "0.3*r^2" },
]
model.strength = 0.7
cost.position_weight = 0.5
`

// pull is the weights with which a particle of one kind is drawn to the velocity and the position of another.
func (zoo) pull(on, from int, square float64) (velocity, position float64) {
	switch [2]int{on, from} {
	case [2]int{2, 0}:
		return 1 / (1 + square), -2 / (1 + square)
	case [2]int{1, 2}:
		return 0.5 / (1 + square), -2 * math.Exp(-square)
	case [2]int{0, 1}:
		return 1 / (1 + square) / (1 + square), 0
	case [2]int{2, 3}:
		return math.Exp(-square), 0.2
	case [2]int{3, 3}:
		return 0, 0.6
	case [2]int{0, 0}, [2]int{1, 1}, [2]int{2, 2}:
		return 0.7 / (1 + square), 0
	}
	return 0, 0
}

func newZoo(isFirstOrder, isHeun bool) zoo {
	z := zoo{isFirstOrder: isFirstOrder, isHeun: isHeun, states: flocktest.Normals(3, zooParticles, 4)}
	for i, state := range z.states {
		kind := 2 + i%2
		if i%250 == 7 {
			kind = 0
		} else if i%300 == 20 {
			kind = 1
		}
		z.kinds = append(z.kinds, kind)
		z.sizes[kind]++
		if isFirstOrder {
			copy(state[2:], state)
		}
	}
	return z
}

func (z zoo) problem(t *testing.T, overrides ...string) *problem.Problem {
	var members [4][]string
	var x, v [][]float64
	for i, state := range z.states {
		members[z.kinds[i]] = append(members[z.kinds[i]], fmt.Sprint(i))
		x, v = append(x, state[:2]), append(v, state[2:])
	}
	text := zooKeys + fmt.Sprintf("time = { horizon = %v, dt = %v }\ninitial.file = 'none'\n", 0.3, zooDt)
	for kind, own := range []string{"force = ['sin(y)', 't']", "final = 'x*y'", "target_position = [1, 2]", "spacing = 'exp(-r^2)'"} {
		text += fmt.Sprintf("[[species]]\nname = '%c'\nparticles = [%s]\n%s\n", 'a'+kind, strings.Join(members[kind], ", "), own)
	}
	if z.isHeun {
		overrides = append(overrides, "time.scheme=heun")
	}
	if z.isFirstOrder {
		overrides = append(overrides, "model.order=1")
		v = nil
	}
	p, err := problem.Parse("zoo.toml", strings.NewReader(text), overrides...)
	flocktest.Must(t, err)
	p.Initial = problem.Initial{Positions: x, Velocities: v}
	return p
}

func squareApart(a, b []float64) float64 { return (a[0]-b[0])*(a[0]-b[0]) + (a[1]-b[1])*(a[1]-b[1]) }

func (z zoo) euler(states [][]float64, u []float64, time float64) (next [][]float64) {
	for i, own := range states {
		rate := slices.Clone(u[2*i:][:2])
		if z.kinds[i] == 0 {
			floats.Add(rate, []float64{math.Sin(own[1]), time})
		}
		for j, other := range states {
			velocity, position := z.pull(z.kinds[i], z.kinds[j], squareApart(own, other))
			for axis := range rate {
				rate[axis] += (velocity*(other[2+axis]-own[2+axis]) + position*(other[axis]-own[axis])) / z.sizes[z.kinds[j]]
			}
		}
		moved := floats.AddScaledTo(make([]float64, 4), own, zooDt, slices.Concat(own[2:], rate))
		if z.isFirstOrder {
			copy(moved, moved[2:])
		}
		next = append(next, moved)
	}
	return next
}

func (z zoo) stateCost(states [][]float64) (cost float64) {
	var means [4][4]float64
	for i, own := range states {
		floats.AddScaled(means[z.kinds[i]][:], 1/z.sizes[z.kinds[i]], own)
	}
	copy(means[2][:], []float64{1, 2})
	for i, own := range states {
		kind := z.kinds[i]
		cost += 0.5 * squareApart(own, means[kind][:]) / z.sizes[kind]
		if !z.isFirstOrder {
			cost += squareApart(own[2:], means[kind][2:]) / z.sizes[kind]
		}
		for j, other := range states {
			if kind == 3 && z.kinds[j] == 3 && j != i {
				cost += math.Exp(-squareApart(own, other)) / z.sizes[3] / z.sizes[3]
			}
		}
	}
	return cost
}

// cost is J without its β term, and the final states.
func (z zoo) cost(u []float64) (cost float64, states [][]float64) {
	states = z.states
	for step := range zooSteps {
		own, time := u[step*2*zooParticles:][:2*zooParticles], float64(step)*zooDt
		before, next := z.stateCost(states), z.euler(states, own, time)
		if z.isHeun {
			next = z.euler(next, own, time+zooDt)
			for i := range next {
				floats.Scale(0.5, floats.AddTo(next[i], next[i], states[i]))
			}
			before = (before + z.stateCost(next)) / 2
		}
		cost += zooDt * before
		for k, push := range own {
			cost += zooDt * 0.01 * push * push / z.sizes[z.kinds[k/2]]
		}
		states = next
	}
	for i, own := range states {
		if z.kinds[i] == 1 {
			cost += own[0] * own[1] / z.sizes[1]
		}
	}
	return cost, states
}

func TestModelsOfSpeciesMatchAPlainCalculation(t *testing.T) {
	flocktest.SkipIfShort(t)
	u := flocktest.Normals(1, 1, zooSteps*zooParticles*2)[0]
	for _, z := range []zoo{newZoo(false, false), newZoo(false, true), newZoo(true, false), newZoo(true, true)} {
		p := z.problem(t, "control.species=['a', 'd']")
		p.StartControl = u
		got := simulate(t, p, coordinator.Options{Gradient: true, Workers: 3})
		want, states := z.cost(u)
		near(t, "the cost", got.CostAlignment+got.CostEnergy, want, 1e-10)
		for i, state := range slices.Collect(slices.Chunk(finalStates(t, got), len(finalStates(t, got))/zooParticles)) {
			if !floats.EqualApprox(state, states[i][:len(state)], 1e-10) {
				t.Fatalf("particle %d ends at %v, not %v", i, state, states[i])
			}
		}
		gradient, err := got.Gradient()
		flocktest.Must(t, err)
		for kind, size := range z.sizes {
			direction := flocktest.Normals(2, 1, len(u))[0]
			for k := range direction {
				if z.kinds[k/2%zooParticles] != kind {
					direction[k] = 0
				}
			}
			const h = 1e-4
			above, _ := z.cost(floats.AddScaledTo(make([]float64, len(u)), u, h, direction))
			below, _ := z.cost(floats.AddScaledTo(make([]float64, len(u)), u, -h, direction))
			near(t, fmt.Sprint("the slope in species ", kind), zooDt/size*floats.Dot(gradient, direction), (above-below)/(2*h), 1e-6)
		}
	}
}

func TestSpeciesHaveTheSameBitsOnAnyWorkers(t *testing.T) {
	for _, keys := range flocktest.Sample(t,
		[]string{"control.species=['a', 'b']", "interaction.method=batch"},
		[]string{"control.species=['c']", "interaction.method=all-pairs", "solver.method=splitting"},
	) {
		p := newZoo(false, true).problem(t, append(keys, "cost.beta=0.001", "solver.max_iterations=4")...)
		want := solve(t, p, coordinator.Options{Threads: 1, Gradient: true, Dir: t.TempDir()})
		for _, options := range []coordinator.Options{{Workers: 2, Projection: "gather"}, {Workers: 3, Projection: "reduce"}, {Workers: 5, Threads: 2, Exchange: "lookahead"}} {
			options.Gradient = true
			options.Dir = t.TempDir()
			got := solve(t, p, options)
			if fmt.Sprint(answers(t, got)) != fmt.Sprint(answers(t, want)) {
				t.Errorf("%s on %s has other bits", keys, described(options))
			}
		}
	}
}

func TestOneSpeciesIsThePlainProblem(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, summation := range []string{"batch", "mesh"} {
		keys := []string{"initial.particles=600", "solver.max_iterations=3", "interaction.method=" + summation}
		want := solve(t, example(t, "mean-field-1d", keys...), coordinator.Options{})
		got := solve(t, example(t, "mean-field-1d", append(keys, "species.1={name='all', rest=true}")...), coordinator.Options{Workers: 2, Exchange: "lookahead"})
		if got.Cost != want.Cost || got.ControlDigest != want.ControlDigest {
			t.Errorf("by the %s one species costs %v, and the plain flock %v", summation, got.Cost, want.Cost)
		}
	}
}

func TestWorkersReadTheirOwnMembersFromArrays(t *testing.T) {
	flocktest.SkipIfShort(t)
	z := newZoo(false, false)
	u := flocktest.Normals(1, 1, zooSteps*zooParticles*2)[0]
	p := z.problem(t, "control.species=['b', 'c']", "solver.max_iterations=2")
	p.StartControl = u
	simulated, solved := simulate(t, p, coordinator.Options{}), solve(t, p, coordinator.Options{})
	p.StartControl = nil
	p.Solver.Start = saveArray(t, u, zooSteps, zooParticles, 2)
	p.Initial = problem.Initial{File: problem.File{Path: saveArray(t, slices.Concat(z.states...), zooParticles, 4)}}
	options := coordinator.Options{Workers: 3, Projection: "reduce"}
	if got := simulate(t, p, options); got.Cost != simulated.Cost || got.ControlDigest != simulated.ControlDigest {
		t.Errorf("the simulation costs %v, and from memory %v", got.Cost, simulated.Cost)
	}
	sameRun(t, solve(t, p, options), solved)
	checkConstraints(t, p, solved)
}

func TestCheckpointsTakeNoRoomForSheep(t *testing.T) {
	sizeWith := func(particles string) (size int) {
		options := coordinator.Options{Dir: t.TempDir()}
		interrupt(t, example(t, "sheepdogs", "initial.particles="+particles, "time.horizon=1"), options, 0)
		for name, content := range contents(t, options.Dir) {
			if strings.HasSuffix(name, ".bin") {
				size += len(content)
			}
		}
		return size
	}
	if few, many := sizeWith("200"), sizeWith("5000"); few == 0 || many != few {
		t.Errorf("they take %d bytes, and with more sheep %d", few, many)
	}
}

func TestAStoredHerdingGoesOn(t *testing.T) {
	p, options := stored(t, "format-5", "two-pushed", "solver.max_iterations=500")
	options, log := logged(options)
	resumed, whole := solve(t, p, options), solve(t, p, coordinator.Options{Kernel: "generic"})
	near(t, "the resumed cost", resumed.Cost, whole.Cost, 1e-9)
	if !strings.Contains(log.String(), "resuming from a checkpoint") {
		t.Error(log)
	}
}

func TestASpeciesWithoutALawTakesNoLattice(t *testing.T) {
	cost := func(summation string) float64 {
		p := meadow(t, 600, [2]int{0, 1}, "model.strength=0", "interaction.method="+summation)
		result := solve(t, p, coordinator.Options{Workers: 2})
		if result.Lattice != nil {
			t.Errorf("it has the lattice %+v", result.Lattice)
		}
		return result.Cost
	}
	near(t, "the cost by the mesh", cost("mesh"), cost("all-pairs"), 1e-13)
}
