package coordinator_test

import (
	"fmt"
	"slices"
	"strings"
)

// row is one table of an array, such as [[species]].
type row struct {
	*mixture
	array   string
	entries []string
}

func (r *row) set(key string, values ...string) {
	r.keys = append(r.keys, r.array+"."+key)
	r.entries = append(r.entries, key+" = "+oneOf(r.mixture, values...))
}

func (r *row) maybe(key string, values ...string) {
	if r.oneIn(3) {
		r.set(key, values...)
	}
}

func (m *mixture) setRows(array string, rows []*row) {
	var tables []string
	for _, r := range rows {
		tables = append(tables, "{ "+strings.Join(r.entries, ", ")+" }")
	}
	m.set(array, "["+strings.Join(tables, ", ")+"]")
}

// drawSpecies has a few dogs, perhaps goats that are mixed among the sheep, and the sheep.
func drawSpecies(m *mixture) {
	if m.has("cost.budget_total") || m.has("initial.resample") || m.particles < 12 || !m.oneIn(2) {
		return
	}
	names := []string{`"dogs"`, `"=goats, <b>"`, `"sheep"`}
	if m.oneIn(3) {
		names = slices.Delete(names, 1, 2)
	}
	var species, pairs []*row
	for k, name := range names {
		r := &row{mixture: m, array: "species"}
		r.set("name", name)
		drawMembers(r, k == 0, k == len(names)-1)
		drawOwnKeys(r)
		species = append(species, r)
		for _, from := range names {
			if len(pairs) == 0 || m.oneIn(2) {
				pairs = append(pairs, drawPair(m, name, from))
			}
		}
	}
	m.setRows("species", species)
	m.setRows("pair", pairs)
	if !m.oneIn(3) {
		m.set("control.species", names[0], names[len(names)-1], "["+names[0]+", "+names[1]+"]")
	}
	if !m.has("solver.method") && !m.has("solver.step") && m.is("control.species", names[0]) {
		m.maybe("solver.method", `"quasi-newton"`)
	}
}

func drawMembers(r *row, areDogs, areSheep bool) {
	switch {
	case areSheep:
		r.set("rest", "true")
	case areDogs && r.hasIDs:
		r.set("ids", `["bird-1"]`)
		r.set("where", `{ id = "bird-10" }`)
	case !areDogs && r.clusters > 1:
		r.set("clusters", "[2]")
	case areDogs:
		r.set("particles", "[4, 9]") // which fall to the first cluster, whatever the weights
	default:
		var every []string
		for particle := 2; particle < r.particles; particle += 3 {
			every = append(every, fmt.Sprint(particle))
		}
		r.set("particles", "["+strings.Join(every, ", ")+"]")
	}
}

func drawOwnKeys(r *row) {
	if !r.isFirstOrder {
		r.maybe("propulsion", "-1", "0")
		r.maybe("friction", "0.1")
		r.maybe("velocity_weight", "0", "2")
		r.maybe("target_velocity", r.vector(1))
	}
	if r.oneIn(3) {
		r.set("position_weight", "0.5")
		r.maybe("target_position", r.vector(2))
	}
	r.maybe("force", r.list(func() string { return r.formula("0.3*cos(A - t)", "0") }))
	r.maybe("running", r.formula("exp(-A^2 - B^2)", ""))
	r.maybe("final", r.formula("(A - 1)^2"))
	r.maybe("spacing", `"exp(-r^2)"`, `""`)
	r.maybe("max", "0.1", "1", "inf")
}

func drawPair(m *mixture, on, from string) *row {
	r := &row{mixture: m, array: "pair"}
	r.set("on", on)
	r.set("from", from)
	if m.oneIn(3) {
		r.set("weight", `"exp(-r^2)"`)
	} else {
		r.maybe("kappa", "0.5", "1")
	}
	r.maybe("strength", "0", "0.6")
	r.maybe("length", "2")
	r.maybe("potential", `"-0.5*log(1 + r^2)"`, `"0.2*r^2"`)
	if on == from {
		r.maybe("normalise", "true")
	}
	return r
}
