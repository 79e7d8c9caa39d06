package report

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

// mostFollowed is the size up to which a species' members are drawn one by one, with their pushes.
const mostFollowed = 12

// species is one of several, as the figures show it.
type species struct {
	rundir.Species
	number int
	colour color.NRGBA
	// members are its places among the sampled particles, which are the same in both views.
	members []int
}

func (s species) isFollowed() bool { return s.Size <= mostFollowed }

// loadSpecies follows the loading of the figure data. A species that is alone is drawn as any flock.
func (r *Run) loadSpecies(labels []float64) error {
	if len(r.Species) <= 1 {
		return nil
	}
	sampled := 0
	for number, own := range r.Species {
		s := species{Species: own, number: number, colour: chart.SpeciesColour(number)}
		for particle, label := range labels {
			if label == float64(number) {
				s.members = append(s.members, particle)
			}
		}
		sampled += len(s.members)
		r.several = append(r.several, s)
	}
	if sampled != len(labels) || sampled != r.steered.samples() || slices.ContainsFunc(r.several, func(s species) bool { return s.members == nil }) {
		return errors.New("array controlled_" + observe.SpeciesArray + " is missing or damaged")
	}
	return nil
}

// largestFirst is the order to draw them in, so that the few stay in sight.
func (r *Run) largestFirst() []species {
	return slices.SortedStableFunc(slices.Values(r.several), func(a, b species) int { return cmp.Compare(b.Size, a.Size) })
}

// keyOf names the species that a figure shows.
func (r *Run) keyOf(isShown func(s species) bool) (key chart.Key) {
	for _, s := range r.several {
		if isShown(s) {
			key = append(key, chart.SpeciesEntry(s.number, s.Name))
		}
	}
	return key
}

func (r *Run) keyOfAll() chart.Key { return r.keyOf(func(species) bool { return true }) }

// curves returns a species' column of the timeline without the control and with it, or nil if it has none.
func (r *Run) curves(s species, column string) (free, steered []float64) {
	own := rundir.SpeciesColumn(s.number, column)
	free, steered = r.timeline["uncontrolled_"+own], r.timeline[own]
	if free == nil || steered == nil {
		return nil, nil
	}
	return free, steered
}

// curveRow is a column of the timeline, and the label of its axis.
type curveRow struct{ column, label string }

func distanceRow(quantity string) curveRow {
	return curveRow{quantity + "_distance", "distance in " + quantity}
}

// limiter sets a panel's vertical axis for some curves.
type limiter func(panel *chart.Panel, lists [][]float64)

func fromZero(panel *chart.Panel, lists [][]float64) {
	span := chart.SpanOf(lists...).With(0)
	panel.Y.Min, panel.Y.Max = span.Low, span.Padded().High
}

func byDecades(panel *chart.Panel, lists [][]float64) { panel.LogY(chart.Decades(lists...)) }

// speciesFigure draws each column for each species that has it, dashed without the control. One that none has gets no row.
func (r *Run) speciesFigure(name, title, caption string, limit limiter, rows ...curveRow) chart.Figure {
	f := chart.Figure{Name: name, Title: title, Caption: caption + " Dashed lines are without the control."}
	isDrawn := map[int]bool{}
	for _, row := range rows {
		var lists [][]float64
		var strokes []chart.Stroke
		for _, s := range r.several {
			free, steered := r.curves(s, row.column)
			if free == nil {
				continue
			}
			isDrawn[s.number] = true
			lists = append(lists, free)
			strokes = append(strokes, chart.Dashed(s.colour))
			if !r.isLeftAlone() {
				lists = append(lists, steered)
				strokes = append(strokes, chart.Solid(s.colour, 1.3))
			}
		}
		if lists == nil {
			continue
		}
		panel := chart.NewPanel("", "time t", row.label).Grid()
		limit(panel, lists)
		for _, s := range r.several {
			r.addBands(panel, rundir.SpeciesColumn(s.number, row.column), s.colour, s.colour)
		}
		for k, values := range lists {
			panel.Line("", r.timeline["time"], values, strokes[k])
		}
		f.Rows = append(f.Rows, oneRow(2.3, panel)...)
	}
	f.Key = r.keyOf(func(s species) bool { return isDrawn[s.number] })
	if !r.isLeftAlone() {
		f.Key = append(f.Key, chart.Entry{Name: "controlled", Colour: black, Mark: chart.ThinLine})
	}
	f.Key = append(f.Key, chart.Entry{Name: "uncontrolled", Colour: black, Mark: chart.DashedLine})
	return f
}

const distanceCaption = "Each species' root mean square distance from its target, or from its own centre where it has none."

// speciesCurves stands in for the figures of the distances, the named costs and the variance.
func (r *Run) speciesCurves() []chart.Figure {
	var distances, costs []curveRow
	for _, quantity := range r.quantities() {
		distances = append(distances, distanceRow(quantity))
	}
	for _, named := range r.NamedCosts {
		costs = append(costs, curveRow{rundir.CostColumn(named.Name), chart.Printable(named.Name) + " cost"})
	}
	field := r.shape().Pushed()
	return []chart.Figure{
		r.speciesFigure("distance", "Distance from the target", distanceCaption, fromZero, distances...),
		r.speciesFigure("costs", "Parts of the cost", "Each part of each species' cost over time, without its weight.", fromZero, costs...),
		r.speciesFigure("variance", "Variance",
			"The variance of the "+field.Plural()+" within each species. A variance of exactly zero is drawn on the lower edge.",
			byDecades, curveRow{"variance", field.Name() + " variance V(t)"}),
	}
}

// speciesEffortFigure has no rows if nothing is pushed.
func (r *Run) speciesEffortFigure() chart.Figure {
	f := chart.Figure{Name: "effort", Title: "Effort", Caption: "The mean size of the control within each species that is pushed."}
	if r.isLeftAlone() {
		return f
	}
	panel := chart.NewPanel("", "time t", "effort").Grid()
	if r.BudgetRate != nil {
		f.Caption += " cost.budget_rate limits their sum."
		span := r.timeSpan()
		panel.Line("limit", []float64{span.Low, span.High}, []float64{*r.BudgetRate, *r.BudgetRate}, chart.Dashed(chart.Grey))
		times, total := r.stairs("effort")
		panel.Line("sum", times, total, chart.Solid(chart.Grey, 2.6))
	}
	for _, s := range r.several {
		if column := rundir.SpeciesColumn(s.number, "effort"); s.ActiveControls > 0 && r.timeline[column] != nil {
			times, efforts := r.stairs(column)
			panel.Line("", times, efforts, chart.Solid(s.colour, 1.3))
			f.Key = append(f.Key, chart.SpeciesEntry(s.number, s.Name))
		}
	}
	fromZero(panel, [][]float64{{max(0, panel.Y.Max)}})
	f.Rows = oneRow(2.2, panel)
	return f
}

// speciesFacts has a line for each, and under it one for each of its distances and named costs.
func speciesFacts(s *rundir.Summary) (facts []Fact) {
	for _, own := range s.Species {
		line := fmt.Sprintf(`"%s": size %d`, own.Name, own.Size)
		if own.IsPushed || own.ActiveControls > 0 {
			line += fmt.Sprintf(", budget used %.6g", own.BudgetUsed)
		}
		line += fmt.Sprintf("; state cost %.6g, against %.6g uncontrolled", own.StateCost, own.UncontrolledCost)
		facts = append(facts, Fact{"species", line})
		if len(s.Species) == 1 {
			break // the flock's lines are its own
		}
		for _, fact := range targetFacts(own.PositionDistance, own.VelocityDistance, own.NamedCosts, "its centre") {
			facts = append(facts, Fact{"  " + fact.Name, fact.Value})
		}
	}
	return facts
}

// speciesRow is one of the page's table.
type speciesRow struct {
	Name, Colour string
	Cells        []string
}

// speciesTable has each value with the control, and in brackets without.
func (r *Run) speciesTable() (heads []string, rows []speciesRow) {
	if r.several == nil {
		return nil, nil
	}
	for _, s := range r.several {
		rows = append(rows, speciesRow{Name: s.Name, Colour: chart.Hex(s.colour)})
	}
	// A column that no species has is left out.
	add := func(head string, cell func(s species) string) {
		if !slices.ContainsFunc(r.several, func(s species) bool { return cell(s) != "" }) {
			return
		}
		heads = append(heads, head)
		for k, s := range r.several {
			rows[k].Cells = append(rows[k].Cells, cell(s))
		}
	}
	both := func(steered, free float64) string { return fmt.Sprintf("%.3g (%.3g)", steered, free) }
	add("in keys", func(s species) string { return fmt.Sprintf("species.%d", s.number+1) })
	add("in outputs", func(s species) string { return fmt.Sprint(s.number) })
	add("size", func(s species) string { return fmt.Sprint(s.Size) })
	add("budget used", func(s species) string { return fmt.Sprintf("%.3g", s.BudgetUsed) })
	add("state cost", func(s species) string { return both(s.StateCost, s.UncontrolledCost) })
	for _, quantity := range r.quantities() {
		add("distance in "+quantity+" at T", func(s species) string {
			if d := distanceIn(quantity, s.PositionDistance, s.VelocityDistance); d != nil {
				return both(d.Final, d.Uncontrolled)
			}
			return ""
		})
	}
	add("V(T)", func(s species) string { return both(s.FinalVariance, s.UncontrolledFinalVariance) })
	return heads, rows
}
