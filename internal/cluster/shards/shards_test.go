package shards_test

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/cluster/team"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
	"github.com/drover-hpc/drover/worker"
)

const (
	steps = 4
	dt    = 0.25
	dim   = 2
)

func convene(t *testing.T, workers int) *team.Team {
	t.Helper()
	config := team.Config{Size: workers, Network: launch.Network{Loopback: true}, Timeout: time.Minute, JoinTimeout: time.Minute}
	assembled, err := team.Assemble(t.Context(), config, team.Goroutines(func(ticket io.Reader, rank int) error {
		return worker.Run(context.Background(), worker.Options{Ticket: ticket, Rank: rank, Threads: 1, Loopback: true})
	}))
	flocktest.Must(t, err)
	t.Cleanup(func() { assembled.Close(nil) })
	return assembled
}

// freeFlight plans a flock with no forces, and a control to start from whose entries all differ.
func freeFlight(t *testing.T, particles int, overrides ...string) *setup.Plan {
	t.Helper()
	settings := []string{"model.strength=0", "time.horizon=1", "time.dt=0.25", "interaction.method=batch", "interaction.batch=2", "cost.alpha=0", "cost.beta=0"}
	p, err := problem.Load(flocktest.Path("examples", "micro.toml"), append(settings, overrides...)...)
	flocktest.Must(t, err)
	p.Initial.Positions = flocktest.Normals(1, particles, dim)
	p.Initial.Velocities = flocktest.Normals(2, particles, dim)
	p.StartControl = slices.Concat(flocktest.Normals(3, steps*particles, dim)...)
	plan, err := setup.New(nil, p, nil, nil)
	flocktest.Must(t, err)
	return plan
}

func deal(t *testing.T, workers *team.Team, plan *setup.Plan, handover shards.Handover) *shards.Set {
	t.Helper()
	set, err := shards.Deal(workers, plan, nil, "auto", handover)
	flocktest.Must(t, err)
	flocktest.Must(t, set.Begin("step", 0))
	return set
}

// started has dealt the flock and its control.
func started(t *testing.T, workers *team.Team, plan *setup.Plan) *shards.Set {
	t.Helper()
	set := deal(t, workers, plan, shards.Discard)
	flocktest.Must(t, set.Reduce().Read(""))
	return set
}

func spaceOf(t *testing.T, set *shards.Set, projection string) shards.Space {
	t.Helper()
	if projection == "reduce" {
		return set.Reduce()
	}
	space, err := set.Gather()
	flocktest.Must(t, err)
	t.Cleanup(space.Close)
	return space
}

func rescued(t *testing.T, set *shards.Set, space shards.Space) []float64 {
	t.Helper()
	control, err := set.Rescue(space)
	flocktest.Must(t, err)
	return control
}

// streamed joins the runs of a stream, which must come in the particles' order.
func streamed(t *testing.T, stream func(int, func(int, []float64) error) error, step, width int) (all []float64) {
	t.Helper()
	flocktest.Must(t, stream(step, func(first int, values []float64) error {
		if first*width != len(all) {
			t.Errorf("particle %d comes after %d", first, len(all)/width)
		}
		all = append(all, values...)
		return nil
	}))
	return all
}

// velocitiesAt is v(t) = v(0) + ∫ u, by axis and particle.
func velocitiesAt(p *problem.Problem, time float64) (velocities [dim][]float64) {
	particles := len(p.Initial.Velocities)
	for axis := range dim {
		for i, v := range p.Initial.Velocities {
			now := v[axis]
			for step := range steps {
				now += p.StartControl[(step*particles+i)*dim+axis] * max(0, min(time-float64(step)*dt, dt))
			}
			velocities[axis] = append(velocities[axis], now)
		}
	}
	return velocities
}

func TestAControlComesBackAsItWent(t *testing.T) {
	// Two of three workers are idle in the first, and no shard fits a message in the second.
	for _, particles := range []int{5, link.ChunkValues + 300} {
		plan, workers := freeFlight(t, particles), convene(t, 3)
		for _, projection := range []string{"reduce", "gather"} {
			set := deal(t, workers, plan, shards.Discard)
			space := spaceOf(t, set, projection)
			flocktest.Must(t, space.Read(""))
			if !slices.Equal(rescued(t, set, space), plan.Problem.StartControl) {
				t.Errorf("%d particles by %s: another control", particles, projection)
			}
		}
	}
}

func TestAReplayStreamsByParticle(t *testing.T) {
	const particles = 700
	plan := freeFlight(t, particles)
	set := started(t, convene(t, 3), plan)
	_, err := set.Replay(true, nil)
	flocktest.Must(t, err)
	if got := streamed(t, set.Controls, 2, dim); !slices.Equal(got, plan.Problem.StartControl[2*particles*dim:][:particles*dim]) {
		t.Error("another control at step 2")
	}
	want := velocitiesAt(plan.Problem, 1)
	states := streamed(t, set.States, steps, plan.Shape.Width())
	for i, state := range slices.Collect(slices.Chunk(states, plan.Shape.Width())) {
		if got := plan.Shape.VelocityOf(state); !floats.EqualApprox(got, []float64{want[0][i], want[1][i]}, 1e-14) {
			t.Fatalf("particle %d ends at the velocity %v, want (%v, %v)", i, got, want[0][i], want[1][i])
		}
	}
}

func TestTheContinuousCostOfFreeFlight(t *testing.T) {
	plan := freeFlight(t, 600)
	variance := func(time float64) float64 {
		v := velocitiesAt(plan.Problem, time)
		return stat.PopVariance(v[0], nil) + stat.PopVariance(v[1], nil)
	}
	want := 0.0
	for step := range steps { // the variance is quadratic in each, so Simpson's rule is exact
		from := float64(step) * dt
		want += dt / 6 * (variance(from) + 4*variance(from+dt/2) + variance(from+dt))
	}
	set := started(t, convene(t, 2), plan)
	timeline, err := set.Replay(true, nil)
	flocktest.Must(t, err)
	got, err := set.ContinuousCost(timeline, 100, func(int) {})
	flocktest.Must(t, err)
	if math.Abs(*got-want) > 1e-12 {
		t.Errorf("%v, want %v", *got, want)
	}
	if _, err := set.ContinuousCost(timeline, 1, func(int) {}); !errors.Is(err, shards.ErrTooLong) {
		t.Errorf("with one pass allowed: %v", err)
	}
}

func TestAControlIsCarriedOntoFinerStepsAndKept(t *testing.T) {
	const particles = 600
	plan, workers := freeFlight(t, particles, "time.accuracy=0.01"), convene(t, 2)
	control, coarse := plan.Problem.StartControl, plan.Layout.Grid
	started(t, workers, plan)
	plan.SetGrid(coarse.Halve(0))
	set := deal(t, workers, plan, shards.CarryAndKeep)
	var want []float64
	for step := range slices.Chunk(control, particles*dim) {
		want = slices.Concat(want, step, step)
	}
	if !slices.Equal(rescued(t, set, set.Reduce()), want) {
		t.Error("the halves of a step do not have its pushes")
	}
	plan.SetGrid(coarse)
	if earlier, err := set.RescueEarlier(); err != nil || !slices.Equal(earlier, control) {
		t.Errorf("the earlier control is lost: %v", err)
	}
}

func TestACheckpointLoadsInAnySpaceUnlessItIsDamaged(t *testing.T) {
	plan, directory := freeFlight(t, 900), t.TempDir()
	flocktest.Must(t, plan.SetMethod(problem.Splitting))
	owner, iterate := plan.Method.Name(), []int{0}
	writers, err := started(t, convene(t, 3), plan).Reduce().Save(directory, owner, iterate)
	flocktest.Must(t, err)
	others := convene(t, 2)
	for _, projection := range []string{"reduce", "gather"} {
		set := deal(t, others, plan, shards.Discard)
		space := spaceOf(t, set, projection)
		flocktest.Must(t, space.Load(directory, owner, iterate, writers))
		if !slices.Equal(rescued(t, set, space), plan.Problem.StartControl) {
			t.Errorf("%s: another control", projection)
		}
	}
	flocktest.Must(t, os.Truncate(filepath.Join(directory, "shard-00001.bin"), 1000))
	for _, projection := range []string{"reduce", "gather"} {
		space := spaceOf(t, deal(t, others, plan, shards.Discard), projection)
		if err := space.Load(directory, owner, iterate, writers); !errors.Is(err, checkpoint.ErrDamaged) {
			t.Errorf("%s: %v", projection, err)
		}
	}
}

func TestTheKernelIsOneThatEveryWorkerHas(t *testing.T) {
	old := team.Embedded(func(reply func(*wire.Reply)) (*wire.Hello, func(*wire.Command), func()) {
		hello, command, stop := worker.Embed(1, reply)
		hello.Host = "old-node"
		hello.Kernels = nil
		return hello, command, stop
	}, usererr.Phrase{})
	defer old.Close(nil)
	plan := freeFlight(t, 5)
	if got := deal(t, old, plan, shards.Discard).Kernel; got != kernel.Generic {
		t.Errorf("%s was chosen", got)
	}
	if _, err := shards.Deal(old, plan, nil, "avx2", shards.Discard); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "rank 0 on old-node") {
		t.Errorf("asked for avx2: %v", err)
	}
}

func TestAllPairsStandInForAMeshThatIsDeclined(t *testing.T) {
	workers := convene(t, 1)
	for particles, want := range map[int]error{6_000: nil, 31_000: shards.ErrTooLarge} {
		var tried []string
		err := deal(t, workers, freeFlight(t, particles), shards.Discard).EachOtherSummation(func(_ string, other *problem.Problem) error {
			tried = append(tried, string(other.Interaction.Method))
			if other.Interaction.Method == problem.Mesh {
				return shards.ErrDeclined
			}
			return nil
		})
		order := "batch batch batch batch mesh mesh"
		if want == nil {
			order += " all-pairs"
		}
		if !errors.Is(err, want) || strings.Join(tried, " ") != order {
			t.Errorf("%d particles: %v, and then %v", particles, tried, err)
		}
	}
}
