package coordinator_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/partition"
)

func TestEachSpeciesHasItsOwnResults(t *testing.T) {
	result := solve(t, meadow(t, 30, [2]int{4, 9}), coordinator.Options{Dir: t.TempDir()})
	stored, err := npy.ReadFile(nil, filepath.Join(result.Dir, "species.npy"), npy.COrder)
	flocktest.Must(t, err)
	timeline, err := rundir.ReadNumbers(nil, filepath.Join(result.Dir, "timeline.csv"))
	flocktest.Must(t, err)
	if !slices.Equal(result.SpeciesNames(), []string{"sheep", dogsName}) || result.PositionDistance != nil || timeline["position_distance"] != nil {
		t.Errorf("the species are %q, and the flock has the distance %v", result.SpeciesNames(), result.PositionDistance)
	}
	final, targets, sizes := finalStates(t, result), [][]float64{{2, 1}, {-1, 0}}, []float64{30, 2}
	var squares, running [2]float64
	for particle, species := range result.Species() {
		if (species == 1) != (particle == 4 || particle == 9) || stored.Data[particle] != float64(species) {
			t.Fatalf("particle %d is of species %d, and of %v in the file", particle, species, stored.Data[particle])
		}
		state := final[4*particle:]
		squares[species] += squareApart(state, targets[species]) / sizes[species]
		running[species] += 0.1 * state[1] * state[1] / sizes[species]
	}
	for species, own := range result.Summary.Species {
		near(t, "the summary's distance", own.PositionDistance.Final, math.Sqrt(squares[species]), 1e-12)
		near(t, "the timeline's", timeline[rundir.SpeciesColumn(species, "position_distance")][4], math.Sqrt(squares[species]), 1e-12)
		near(t, "the running cost", timeline[rundir.SpeciesColumn(species, "cost_running")][4], running[species], 1e-12)
	}
	sheep, dogs := result.Summary.Species[0], result.Summary.Species[1]
	near(t, "the flock's running cost", timeline["cost_running"][4], running[0]+running[1], 1e-12)
	near(t, "its part of the cost", result.NamedCosts[0].Cost, sheep.NamedCosts[0].Cost+dogs.NamedCosts[0].Cost, 1e-12)
	near(t, "the state costs", sheep.StateCost+dogs.StateCost, result.CostAlignment, 1e-12)
	near(t, "those left alone", sheep.UncontrolledCost+dogs.UncontrolledCost, result.UncontrolledCost, 1e-12)
	near(t, "the dogs' spending", dogs.BudgetUsed, result.BudgetUsed, 1e-12)
	if len(result.NamedCosts) != 2 || sheep.IsPushed || !dogs.IsPushed || sheep.ActiveControls != 0 || result.Pushes.Possible != 4*2*2 {
		t.Errorf("the summary has %+v, %+v and %+v", result.Summary.Species, result.NamedCosts, result.Pushes)
	}
}

func TestOnlyBoundedSpeciesCountAsAtTheirBound(t *testing.T) {
	p := meadow(t, 6, [2]int{0, 1}, "control.species=all")
	p.StartControl = slices.Repeat([]float64{0.2}, 4*8*2)
	p.StartControl[0] = 0.1
	result := simulate(t, p, coordinator.Options{})
	if result.AtBoundFraction == nil || *result.AtBoundFraction != 15.0/16 || result.Summary.Species[0].AtBoundFraction != nil {
		t.Errorf("the summary has %v and %+v", result.AtBoundFraction, result.Summary.Species)
	}
}

func figureData(t *testing.T, directory string) tensor.Archive {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(directory, "figures.npz"))
	flocktest.Must(t, err)
	archive, err := npy.ReadArchive(bytes.NewReader(data), int64(len(data)))
	flocktest.Must(t, err)
	return archive
}

func TestFiguresAndBatchesKnowTheSpecies(t *testing.T) {
	flocktest.SkipIfShort(t)
	z := newZoo(false, false)
	p := z.problem(t, "control.species=['a']", "control.particles=[598]", "interaction.method=batch", "interaction.batch=8")
	result := simulate(t, p, coordinator.Options{Dir: t.TempDir(), Workers: 3})
	figures := figureData(t, result.Dir)
	if !reflect.DeepEqual(figures, figureData(t, simulate(t, p, coordinator.Options{Dir: t.TempDir()}).Dir)) {
		t.Error("the figure data depend on the workers")
	}
	var counts [4]int
	leaders := 0.0
	for k, number := range figures["controlled_sample_particle"].Data {
		particle := int(number)
		counts[z.kinds[particle]]++
		leaders += figures["controlled_sample_leader"].Data[k]
		if figures["controlled_sample_species"].Data[k] != float64(z.kinds[particle]) || !slices.Equal(figures["controlled_sample_position"].At(0, k), z.states[particle][:2]) {
			t.Fatalf("sample %d is not particle %d", k, particle)
		}
	}
	if counts != [4]int{3, 2, 248, 247} || leaders != 4 {
		t.Errorf("the sample has %v of the species, and %v leaders", counts, leaders)
	}
	span, mass := figures["controlled_position_range"].At(0), 0.0
	for _, density := range figures["controlled_position_density"].At(0, 0) {
		mass += density * (span[1] - span[0]) / 96
	}
	near(t, "the density's integral", mass, 1, 1e-12)

	var members [4][]float64
	for particle, kind := range z.kinds {
		members[kind] = append(members[kind], float64(particle))
	}
	var want []float64
	for step := range zooSteps {
		for _, own := range members[2:] {
			for _, member := range partition.Batch(p.Seed, step, len(own), 8) {
				want = append(want, own[member])
			}
		}
	}
	got, err := npy.ReadFile(nil, filepath.Join(result.Dir, "batches.npy"), npy.COrder)
	flocktest.Must(t, err)
	if !slices.Equal(got.Data, want) || got.Shape[1] != 16 {
		t.Errorf("the batches are %v, not %v", got, want)
	}
}
