package quasi

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// leastCurvature is the share of the model's curvature along a step that a remembered pair keeps at least.
const leastCurvature = 0.2

// passes implements method.Passes. Every rank with a pushed particle has the whole flock's vectors, and does the same sums.
type passes struct {
	layout
	memory
	limits *limits

	u, g          []float64 // of the iterate, which is also the shard's Control
	trial, trialG []float64
	stateCost     exact.Sum // the shard's share of the trial's
	model         *hessian  // that proposed the trial; nil for the start
	s, y          []float64 // the trial's pair

	loaded map[int][]float64 // the shard's parts of the stored arrays, until they are joined
}

// Passes implements method.Method.
func (Method) Passes(shard *method.Shard) method.Passes {
	return &passes{layout: layout{shard: shard, own: ownPushed(shard)}}
}

// Apply implements method.Space.
func (p *passes) Apply(message method.Message) (method.Tally, error) {
	switch m := message.(type) {
	case begin:
		return method.Tally{}, p.begin()
	case restore:
		return method.Tally{}, p.restore(m.Pairs)
	case propose:
		return method.Tally{}, p.propose(m)
	case evaluate:
		return p.evaluate()
	case conclude:
		return p.conclude(m), nil
	}
	return method.Tally{}, method.ErrMessage
}

// reset leaves no memory, and Shard.Control in u.
func (p *passes) reset() (err error) {
	p.limits, err = p.survey()
	if err != nil {
		return err
	}
	p.memory = memory{algebra: algebra{p.shard.Set, p.limits.weights}}
	p.model = nil
	p.u, err = p.join(p.take(p.shard.Control))
	return err
}

func (p *passes) begin() error {
	if err := p.reset(); err != nil {
		return err
	}
	p.trial = slices.Clone(p.u)
	p.limits.shrink(p.trial, 0)
	return p.sweep()
}

func (p *passes) propose(m propose) error {
	p.model = p.hessian(m.Curvature)
	p.trial = minimum(p.model, p.limits, p.u, p.g)
	step := p.combine(p.vector(), p.trial, p.u, -1)
	if length := math.Sqrt(p.dot(step, step)); m.Reach > 0 && length > m.Reach {
		p.combine(p.trial, p.u, step, m.Reach/length)
	}
	return p.sweep()
}

func (p *passes) sweep() (err error) {
	work := p.shard.Work
	p.spread(work, p.trial)
	p.stateCost, err = p.shard.Sweep(method.Sweep{Control: work, Work: work})
	return err
}

func (p *passes) evaluate() (tally method.Tally, err error) {
	s := p.shard
	tally = method.NewTally(sums, 0)
	tally.Sums[method.SumState] = p.stateCost
	p.trialG, err = p.join(p.take(s.Work))
	if err != nil {
		return tally, err
	}
	p.add(p.trialG, p.trial, 2*s.Goal.Alpha)
	var values [sums]float64
	p.assess(&values)
	if p.model != nil {
		p.compare(&values)
	}
	// One rank speaks for all.
	if p.pushed > 0 && p.first == 0 {
		for i, value := range values {
			tally.Sums[i].Add(value)
		}
	}
	return tally, nil
}

// assess gives the trial's cost and residual.
func (p *passes) assess(values *[sums]float64) {
	if square := p.dot(p.trialG, p.trialG); !(square < math.MaxFloat64) {
		values[method.SumExcess] = math.NaN()
		return
	}
	values[method.SumSpent] = p.limits.spent(p.trial)
	values[method.SumSquare] = p.dot(p.trial, p.trial)
	miss := p.combine(p.vector(), p.trial, p.trialG, -1)
	values[sumPrice] = p.limits.shrink(miss, p.shard.Goal.Beta)
	p.add(miss, p.trial, -1)
	values[method.SumDistance] = p.dot(miss, miss)
}

// compare makes the trial's pair. Where the cost curves too little or the wrong way, y is mixed with the model's Bs,
// as Powell does, which keeps the model convex.
func (p *passes) compare(values *[sums]float64) {
	p.s = p.combine(p.vector(), p.trial, p.u, -1)
	p.y = p.combine(p.vector(), p.trialG, p.g, -1)
	bs := p.model.times(p.vector(), p.s)
	sbs, sy := p.dot(p.s, bs), p.dot(p.s, p.y)
	if sy < leastCurvature*sbs {
		p.add(p.y, p.combine(bs, bs, p.y, -1), (float64(leastCurvature*sbs)-sy)/(sbs-sy))
	}
	values[sumSlope] = p.dot(p.g, p.s)
	values[sumSS] = p.dot(p.s, p.s)
	values[sumSY] = p.dot(p.s, p.y)
}

func (p *passes) conclude(m conclude) method.Tally {
	if m.Learns && p.pushed > 0 {
		p.remember(p.s, p.y)
	}
	if m.Accepts {
		p.u, p.g = p.trial, p.trialG
		p.spread(p.shard.Control, p.u)
	}
	return method.Tally{Maxima: []float64{float64(len(p.pairs))}}
}
