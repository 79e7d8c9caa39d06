package results

import (
	"io"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/rundir"
)

// column is one of timeline.csv.
type column struct {
	name string
	at   func(t Timeline, step int) float64
	// isFree says that it is of the flock left alone.
	isFree bool
}

func observed(name string, index int) column {
	return column{name: name, at: func(t Timeline, step int) float64 { return t.At(step, index) }}
}

func listed(name string, values []float64) column {
	return column{name: name, at: func(_ Timeline, step int) float64 { return values[step] }}
}

// both is with the control and without.
func (c column) both() []column { return []column{c, {c.name, c.at, true}} }

func (c column) of(species int) column {
	own := func(t Timeline, step int) float64 { return c.at(t.Of(species), step) }
	return column{rundir.SpeciesColumn(species, c.name), own, c.isFree}
}

// chargeColumns adds up the charges that share a name. The distances of several species make no sum, and are left out.
func (t Timeline) chargeColumns() (columns []column) {
	var names []string
	charges := map[string][]int{}
	for k, charge := range t.objective {
		if charge.Name == "" || charge.IsFinal || charge.IsTarget() && len(t.Species) > 1 {
			continue
		}
		name := rundir.CostColumn(charge.Name)
		if charge.IsTarget() {
			name = charge.Name
		}
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
		charges[name] = append(charges[name], k)
	}
	for _, name := range names {
		total := func(t Timeline, step int) (sum float64) {
			for _, k := range charges[name] {
				sum += t.shown(step, k)
			}
			return sum
		}
		columns = append(columns, column{name: name, at: total}.both()...)
	}
	return columns
}

// curves lists the columns that figures draw over time, for this timeline alone.
func (t Timeline) curves() []column {
	shared := []column{observed("variance", observe.Variance), observed("effort", observe.Effort)}
	columns := slices.Concat([]column{listed(rundir.AccruedColumn, t.accrued())}, shared, t.chargeColumns())
	for species := range t.Plan.Species {
		for _, own := range slices.Concat(shared, t.Of(species).chargeColumns()) {
			columns = append(columns, own.of(species))
		}
	}
	return slices.DeleteFunc(columns, func(c column) bool { return c.isFree })
}

func (w *Writer) timelineColumns() []column {
	layout := w.Plan.Layout
	variances := observed("variance", observe.Variance).both()
	effort := observed("effort", observe.Effort)
	var means []column
	for axis := range layout.Dim {
		means = append(means, observed("mean_"+w.Plan.Shape.Pushed().AxisName(axis), observe.MeanVelocity+axis))
	}
	clock := []column{
		{name: "step", at: func(_ Timeline, step int) float64 { return float64(step) }},
		{name: "time", at: func(_ Timeline, step int) float64 { return layout.Time(step) }},
	}
	pushes := []column{observed("active_controls", observe.ActiveControls), observed("active_particles", observe.ActiveParticles), effort}
	columns := slices.Concat(clock, variances, pushes, means, w.Controlled.chargeColumns())
	for species := range w.Plan.Species {
		for _, own := range slices.Concat(variances, []column{effort}, means, w.Controlled.Of(species).chargeColumns()) {
			columns = append(columns, own.of(species))
		}
	}
	return append(columns, w.Ensemble.noiseColumns()...)
}

func (w *Writer) writeTimeline(out io.Writer) error {
	columns := w.timelineColumns()
	names := make([]string, len(columns))
	for k, c := range columns {
		names[k] = c.name
		if c.isFree {
			names[k] = rundir.UncontrolledPrefix + c.name
		}
	}
	return rundir.WriteNumbers(out, names, w.Plan.Layout.Steps+1, func(step int) (values []float64) {
		for _, c := range columns {
			t := w.Controlled
			if c.isFree {
				t = w.Uncontrolled
			}
			values = append(values, c.at(t, step))
		}
		return values
	})
}
