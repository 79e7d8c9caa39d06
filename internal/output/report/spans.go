package report

import "github.com/drover-hpc/drover/internal/output/chart"

// leastShare is how much of shared axes a flock must fill. A smaller one would be a dot, so each gets axes of its own.
const leastShare = 0.3

// ownAxesNote ends the caption of a figure whose panels may have them.
const ownAxesNote = " Panels share their axes, unless that would shrink a flock to a dot."

// shareSpans takes what each panel needs along axes of one unit, and returns what each gets.
func shareSpans(needed ...[]chart.Span) [][]chart.Span {
	shared := append([]chart.Span(nil), needed[0]...)
	for _, spans := range needed {
		for axis, span := range spans {
			shared[axis] = shared[axis].With(span.Low).With(span.High)
		}
	}
	given := make([][]chart.Span, len(needed))
	for k, spans := range needed {
		if widest(spans) < leastShare*widest(shared) {
			return needed
		}
		given[k] = shared
	}
	return given
}

func widest(spans []chart.Span) (width float64) {
	for _, span := range spans {
		width = max(width, span.Width())
	}
	return width
}

// limits returns the spans of a view's panel, given what each view needs.
func (r *Run) limits(v view, needs func(view) []chart.Span) []chart.Span {
	var needed [][]chart.Span
	own := 0
	for k, each := range r.views() {
		needed = append(needed, needs(each))
		if each.title == v.title {
			own = k
		}
	}
	return shareSpans(needed...)[own]
}

// limit is limits for one interval of an array.
func (r *Run) limit(v view, name string, index ...int) chart.Span {
	return r.limits(v, func(v view) []chart.Span { return []chart.Span{v.span(name, index...)} })[0]
}

// pathLimits covers the whole paths of a position or a velocity along some axes, and its targets.
func (r *Run) pathLimits(v view, quantity string, axes ...int) []chart.Span {
	return r.limits(v, func(v view) (spans []chart.Span) {
		for _, axis := range axes {
			spans = append(spans, r.withTargets(v.span(quantity+"_range", axis), quantity, axis))
		}
		return spans
	})
}
