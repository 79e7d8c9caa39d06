package mesh_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// The first species fills a block, so that the rows have no empty slot.
const feeling, exerting = kernel.Block, 100

// meeting is two species that sum all pairs within themselves. The second aligns the first, and draws it.
type meeting struct {
	*dynamics.Flock
	t    *testing.T
	link dynamics.Link
}

// newMeeting has the second species begin so far along the first axis, and fly towards the other.
func newMeeting(t *testing.T, dim int, scheme dynamics.Scheme, apart float64) meeting {
	physics := flocktest.Physics(1)
	physics.Scheme = scheme
	var species []*dynamics.Sweeper
	for k, size := range []int{feeling, exerting} {
		states := flocktest.Normals(uint64(size), size, 2*dim)
		for _, state := range states {
			floats.Scale(0.3, state)
			state[0] += float64(k) * apart
			state[dim] -= float64(k)
		}
		s := flocktest.NewRig(t, dynamics.Frame{Grid: grid.Uniform(3, 0.25)}, physics, states, 2).Sweeper
		s.ShareRows(feeling+exerting, k*feeling)
		s.Share = 1 / float64(size)
		species = append(species, s)
	}
	terms := slices.Concat(physicsOf(t, "strength=1.5", dim).Model.Terms, physicsOf(t, "potential=log(1 + r^2)", dim).Model.Terms)
	return meeting{dynamics.NewFlock(species...), t, dynamics.Link{On: 0, From: 1, Terms: terms}}
}

func (m meeting) cross(by dynamics.Crossing) {
	m.SumBy(dynamics.Sums{Within: []dynamics.Summation{m.Species[0].Summation, m.Species[1].Summation}, Between: []dynamics.Crossing{by}})
}

func (m meeting) draw(seed uint64) []float64 {
	return flocktest.Normals(seed, 1, m.Species[0].Steps*m.Species[0].Dim*(feeling+exerting))[0]
}

// evaluate returns the state cost over Δt, the velocities and q.
func (m meeting) evaluate(u []float64) (cost float64, velocities, q []float64) {
	q = slices.Clone(u)
	flocktest.Must(m.t, m.Forward(q, q))
	velocities = slices.Clone(q)
	sum, err := m.Adjoint()
	flocktest.Must(m.t, err)
	return sum.Value(), velocities, q
}

// keepSpecies returns an array with zeros for the other one.
func keepSpecies(species int, array []float64) []float64 {
	kept := slices.Clone(array)
	for row := range slices.Chunk(kept, feeling+exerting) {
		clear([][]float64{row[feeling:], row[:feeling]}[species])
	}
	return kept
}

func TestTheMeshBetweenSpeciesMatchesAllPairs(t *testing.T) {
	for dim, accuracy := range map[int]float64{1: 1e-6, 2: 1e-5, 3: 1e-3} {
		m := newMeeting(t, dim, dynamics.Euler{}, 1)
		m.cross(dynamics.NewPartnerCrossing(m.Flock, m.link))
		_, wantV, wantQ := m.evaluate(m.draw(1))
		m.cross(mesh.NewCrossing(m.Flock, m.link, accuracy))
		_, v, q := m.evaluate(m.draw(1))
		for species := range m.Species {
			errorV := relativeError(keepSpecies(species, v), keepSpecies(species, wantV))
			errorQ := relativeError(keepSpecies(species, q), keepSpecies(species, wantQ))
			t.Logf("%dD, species %d, accuracy %g: velocities %.1e, gradient %.1e", dim, species, accuracy, errorV, errorQ)
			if !(errorV <= accuracy && errorQ <= accuracy) {
				t.Error("outside the accuracy")
			}
		}
	}
}

func TestFiniteDifferencesAgreeWithTheGradientBetweenSpecies(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		for _, scheme := range []dynamics.Scheme{dynamics.Euler{}, dynamics.Heun{}} {
			m := newMeeting(t, dim, scheme, 1)
			// Coarse, so that the gradient of the unmeshed cost would fail.
			m.cross(mesh.NewCrossing(m.Flock, m.link, 1e-1))
			u := m.draw(1)
			_, _, q := m.evaluate(u)
			for species, s := range m.Species {
				direction := keepSpecies(species, m.draw(2))
				want := fd.Derivative(func(h float64) float64 {
					cost, _, _ := m.evaluate(floats.AddScaledTo(make([]float64, len(u)), u, h, direction))
					return cost
				}, 0, &fd.Settings{Formula: fd.Central, Step: 1e-5})
				if got := s.Share * floats.Dot(q, direction); !(math.Abs(got-want) <= 1e-8) {
					t.Errorf("%dD, %T, species %d: the adjoint gives %v, finite differences %v", dim, scheme, species, got, want)
				}
			}
		}
	}
}

func TestSpeciesTooFarApartForALatticeGetACoarserOne(t *testing.T) {
	flocktest.SkipIfShort(t)
	m := newMeeting(t, 1, dynamics.Euler{}, 3e5)
	m.link.Terms = m.link.Terms[:1]
	within, between := mesh.New(m.Species[0], 1e-4), mesh.NewCrossing(m.Flock, m.link, 1e-4)
	m.Species[0].Summation = within
	m.cross(between)
	flocktest.Must(t, m.Forward(m.draw(1), m.draw(1)))
	c := mesh.CoverageOf(m.Sums())
	if within.Coverage().IsCoarsened() || !c.IsCoarsened() || c.Nodes != within.Coverage().Nodes+between.Coverage().Nodes {
		t.Errorf("%+v, of which the first species has %+v", c, within.Coverage())
	}
	between.KeepAccuracy()
	if err := m.Forward(m.draw(1), m.draw(1)); !errors.Is(err, mesh.ErrTooWide) {
		t.Errorf("at a fixed accuracy: %v", err)
	}
}
