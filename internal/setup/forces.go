package setup

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// This file tries the forces on a sample of the flock at time 0.

const sampledParticles = 200

// spacing is the distances within that sample.
type spacing struct {
	states [][]float64
	rows   [][]float64 // from each particle to the others
	sorted []float64   // those above 0
}

// someStates are spread evenly over the sample.
func (p *Plan) someStates(count int) [][]float64 {
	states := make([][]float64, count)
	for k := range states {
		states[k] = p.Sample[k*len(p.Sample)/count]
	}
	return states
}

func (p *Plan) sampleSpacing() (s spacing) {
	count := min(p.Layout.Particles, sampledParticles)
	states := p.someStates(count)
	s.states = states
	s.rows = make([][]float64, count)
	for k := range states {
		for j := range k {
			r := floats.Distance(p.Shape.PositionOf(states[k]), p.Shape.PositionOf(states[j]), 2)
			s.rows[k], s.rows[j] = append(s.rows[k], r), append(s.rows[j], r)
			if r > 0 {
				s.sorted = append(s.sorted, r)
			}
		}
	}
	slices.Sort(s.sorted)
	return s
}

func (p *Plan) examineForces() error {
	m, s := p.Problem.Model, p.sampleSpacing()
	if len(s.sorted) > 0 {
		p.apart = s.sorted[len(s.sorted)/4]
	}
	weight := p.lawOf(dynamics.Velocity)
	if m.Weight != "" && m.K() > 0 {
		if err := p.examineFormula(weightCurve(m), weight, s); err != nil {
			return err
		}
	}
	if m.Potential != "" {
		if err := p.examineFormula(potentialCurve(m), p.lawOf(dynamics.Position), s); err != nil {
			return err
		}
	}
	if law := p.Objective.PairLaw(); law != nil {
		if err := p.examineFormula(spacingCurve(p.Problem), law, s); err != nil {
			return err
		}
		p.warnOfTwins(s.states)
	}
	if err := p.examineNormalising(weight, s); err != nil {
		return err
	}
	isWeak := m.K() == 0 || p.examineWeight(weight, s)
	p.warnOfInstability(s.states)
	if isWeak || m.Normalise {
		return nil
	}
	return p.warnOfIsolation(weight, s)
}

// lawOf returns that of the term which aligns a field, or nil.
func (p *Plan) lawOf(field dynamics.Field) kernel.Law {
	for _, term := range p.Model.Terms {
		if term.Of == field {
			return term.Law
		}
	}
	return nil
}

func (p *Plan) examineFormula(c curve, law kernel.Law, s spacing) error {
	low, high := c.unit, c.unit
	if len(s.sorted) > 0 {
		low, high = s.sorted[0], s.sorted[len(s.sorted)-1]
	}
	if err := c.faultWithin(low, high); err != nil {
		return fmt.Errorf("%s %w, and the flock has such distances", c.key, err)
	}
	if err := c.faultWithin(low/100, high*100); err != nil {
		p.Pitfall = fmt.Sprintf("%s %v", c.key, err)
		p.warn(p.Pitfall + "; the run fails if two particles come to such a distance")
	}
	breaks := c.breaks()
	for _, b := range breaks {
		// A kink in a potential is a jump in its force.
		if b.IsJump || b.IsKink && c.key == "model.potential" {
			p.warnOfJump(c, b.R)
			break
		}
	}
	if table, _ := law.(*kernel.Table); len(breaks) == 0 && table.RoughFrom < high {
		p.warn(c.key+" changes too fast to be tabulated to 1e-6, from a distance of %g", table.RoughFrom)
	}
	return nil
}

func (p *Plan) warnOfTwins(states [][]float64) {
	for k, own := range states {
		if slices.ContainsFunc(states[:k], func(other []float64) bool { return slices.Equal(own, other) }) {
			p.Warnings = append(p.Warnings, "some particles start at the very same state, where cost.spacing has no slope to part them by; "+
				"give their cluster a position.spread, or move them apart in the flock's file")
			return
		}
	}
}

// warnOfJump takes its place in the curve's own unit.
func (p *Plan) warnOfJump(c curve, r float64) {
	what := "force"
	if c.key == "cost.spacing" {
		what = "cost"
	}
	p.warn(c.key+" makes the "+what+" jump at a distance of %g. The gradient cannot see a jump, so a solve may stall short of the optimum; "+
		`a steep smooth edge does better, such as "1/(1 + (r/%g)^16)" for "r < %g ? 1 : 0"`, r*c.unit, r, r)
}

// examineNormalising refuses a weight whose sum could vanish.
func (p *Plan) examineNormalising(weight kernel.Law, s spacing) error {
	m := p.Problem.Model
	if !m.Normalise || m.Weight == "" || weight == nil {
		return nil
	}
	if !(weight.Own() > 0) {
		return errors.New("model.normalise counts each particle's weight on itself, so model.weight must be finite and above 0 at r = 0")
	}
	widest := max(m.Length, slices.Max(append(s.sorted, 0)))
	switch r := weightCurve(m).firstNegative(100 * widest); {
	case r <= widest:
		return fmt.Errorf("model.normalise divides by the sum of the weights, so model.weight must not be negative, as it is at a distance of %.3g", r)
	case !math.IsInf(r, 1):
		p.warn("model.weight is negative at a distance of %g; if the flock spreads so far, the sum that model.normalise divides by may vanish", r)
	}
	return nil
}

func (c curve) faultWithin(low, high float64) error {
	for r := low; ; r = min(high, r*1.01) {
		if err := c.Fault(r / c.unit); err != nil || r >= high {
			return err
		}
	}
}

// examineWeight reports whether it has warned that model.length is too short.
func (p *Plan) examineWeight(law kernel.Law, s spacing) (isWeak bool) {
	m := p.Problem.Model
	time := p.Problem.Time
	mean := 0.0
	largest := 0.0
	for _, row := range s.rows {
		total := 0.0
		for _, r := range row {
			if r > 0 || law.Own() != 0 {
				total += law.Weight(r*r) / float64(len(row))
			}
		}
		if m.Normalise && total > 0 {
			total /= total + law.Own()/float64(len(row))
		}
		mean, largest = mean+total/float64(len(s.rows)), max(largest, total)
	}
	p.MeanWeight = m.K() * mean
	if m.Weight == "" || m.Normalise {
		largest = 1 // which it nears as the flock gathers
	}
	// Left alone, the variance falls by about twice this share.
	switch effect := math.Abs(p.MeanWeight) * time.Horizon; {
	case len(s.sorted) == 0:
	case math.Abs(mean) < 0.02 && effect < 0.25:
		isWeak = true
		median := s.sorted[len(s.sorted)/2]
		p.warn("the flock hardly interacts: the mean weight at t = 0 is %g, as particles are about %g apart and model.length is %g; try model.length = %g",
			p.MeanWeight, median, m.Length, oneDigit(median))
	case m.K() < 0.1 && effect < 0.01:
		p.warn("the flock hardly interacts: the mean weight at t = 0 is %g, over a horizon of %g; try model.strength = %g", p.MeanWeight, time.Horizon, oneDigit(1/(mean*time.Horizon)))
	}
	switch dt, rate := p.Layout.Grid.Longest(), m.K()*largest; {
	case dt*rate <= 1:
	case rate == 1 && time.Grid == nil:
		p.warn("time.dt = %g is above 1, where the Euler step may be unstable", dt)
	default:
		p.warn("at model.strength = %g a step of %g may be unstable; try time.dt = %g", m.K(), dt, stepBelow(time.Horizon, 1/rate))
	}
	return isWeak
}

func oneDigit(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 1, 64), 64)
	return rounded
}

// stepBelow returns a round step that divides the horizon, if one does.
func stepBelow(horizon, limit float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(limit)))
	for _, digit := range []float64{5, 2, 1, 0.5, 0.2} {
		if steps := horizon / (digit * decade); digit*decade <= limit && math.Abs(steps-math.Round(steps)) < 1e-9*steps {
			return digit * decade
		}
	}
	return decade / 10
}
