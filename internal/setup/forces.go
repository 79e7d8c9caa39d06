package setup

import (
	"cmp"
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

// spacing is the distances within that sample, or between those of two species.
type spacing struct {
	states, others [][]float64 // who feel the forces, and who exert them
	rows           [][]float64 // from each particle to the others
	sorted         []float64   // those above 0, each pair once
}

func (m Meeting) sampleSpacing() spacing {
	s := spacing{states: m.plan.samples[m.on].some(sampledParticles), others: m.plan.samples[m.from].some(sampledParticles)}
	s.rows = make([][]float64, len(s.states))
	for k, own := range s.states {
		for j, other := range s.others {
			if j == k && !m.isLink() {
				continue
			}
			r := floats.Distance(m.Shape.PositionOf(own), m.Shape.PositionOf(other), 2)
			s.rows[k] = append(s.rows[k], r)
			if r > 0 && (j < k || m.isLink()) {
				s.sorted = append(s.sorted, r)
			}
		}
	}
	slices.Sort(s.sorted)
	return s
}

// load is what the pairs of a Meeting do to the species that feels them.
type load struct {
	Meeting
	// The weights of the alignment: their mean at time 0, and the most that a particle's may come to.
	meanWeight, rate float64
	stiffness        float64
	isWeak           bool // as the user has been warned
}

func (p *Plan) examineForces() error {
	for _, alone := range p.Alone() {
		if err := alone.examineSpecies(); err != nil {
			return err
		}
	}
	return nil
}

// examineSpecies judges the step by all that the species feels, from others too.
func (m Meeting) examineSpecies() error {
	sample, s := &m.plan.samples[m.on], m.sampleSpacing()
	if len(s.sorted) > 0 {
		sample.apart = s.sorted[len(s.sorted)/4]
	}
	own, err := m.examineLaws(s)
	if err != nil {
		return m.blame(err)
	}
	sample.meanWeight = own.meanWeight
	sample.alignment = own.meanWeight
	loads := []load{own}
	for _, link := range m.plan.linksTo(m.on) {
		felt, err := link.examineLaws(link.sampleSpacing())
		if err != nil {
			return link.blame(err)
		}
		sample.alignment += felt.meanWeight
		loads = append(loads, felt)
	}
	warnOfAligningStep(loads)
	m.warnOfInstability(loads)
	if model := m.Own.Model; own.isWeak || model.K() == 0 || model.Normalise || m.areFew() {
		return nil
	}
	return m.warnOfIsolation(m.lawOf(dynamics.Velocity), s)
}

// areFew reports whether the species is some agents beside a flock, who need not be within reach of each other.
func (m Meeting) areFew() bool { return m.IsSmall() && 2*m.Particles <= m.plan.Layout.Particles }

func (m Meeting) examineLaws(s spacing) (load, error) {
	found, model := load{Meeting: m}, m.Own.Model
	if m.areFew() && len(s.rows[0]) == 0 {
		return found, nil // a lone agent has no pair
	}
	weight := m.lawOf(dynamics.Velocity)
	if model.Weight != "" && model.K() > 0 {
		if err := m.examineFormula(weightCurve(model), weight, s); err != nil {
			return found, err
		}
	}
	if model.Potential != "" {
		if err := m.examineFormula(potentialCurve(model), m.lawOf(dynamics.Position), s); err != nil {
			return found, err
		}
	}
	if law := m.Objective.PairLaw(); law != nil {
		if err := m.examineFormula(spacingCurve(m.Own), law, s); err != nil {
			return found, err
		}
	}
	m.warnOfTwins(s.states)
	if err := m.examineNormalising(weight, s); err != nil {
		return found, err
	}
	if model.K() > 0 {
		found = m.examineWeight(weight, s)
	}
	if law := m.lawOf(dynamics.Position); law != nil {
		found.stiffness = m.stiffness(law, s)
	}
	return found, nil
}

// lawOf returns that of the term which aligns a field, or nil.
func (m Meeting) lawOf(field dynamics.Field) kernel.Law {
	for _, term := range m.Model.Terms {
		if term.Of == field {
			return term.Law
		}
	}
	return nil
}

func (m Meeting) examineFormula(c curve, law kernel.Law, s spacing) error {
	low, high := c.unit, c.unit
	if len(s.sorted) > 0 {
		low, high = s.sorted[0], s.sorted[len(s.sorted)-1]
	}
	if err := c.faultWithin(low, high); err != nil {
		return fmt.Errorf("%s %w, and the flock has such distances", m.Keys.In(c.key), err)
	}
	if err := c.faultWithin(low/100, high*100); err != nil {
		pitfall := fmt.Sprintf("%s %v", c.key, err)
		m.plan.Pitfall = m.Keys.In(pitfall)
		m.note(c.key+" is not finite", pitfall+"; the run fails if two particles come to such a distance", 0)
	}
	breaks := c.breaks()
	for _, b := range breaks {
		// A kink in a potential is a jump in its force.
		if b.IsJump || b.IsKink && c.key == "model.potential" {
			m.warnOfJump(c, b.R)
			break
		}
	}
	if table, _ := law.(*kernel.Table); len(breaks) == 0 && table.RoughFrom < high {
		m.warn(c.key+" changes too fast to be tabulated to 1e-6, from a distance of %g", table.RoughFrom)
	}
	return nil
}

// warnOfJump takes its place in the curve's own unit.
func (m Meeting) warnOfJump(c curve, r float64) {
	what := "force"
	if c.key == "cost.spacing" {
		what = "cost"
	}
	m.warn(c.key+" makes the "+what+" jump at a distance of %g. The gradient cannot see a jump, so a solve may stall short of the optimum; "+
		`a steep smooth edge does better, such as "1/(1 + (r/%g)^16)" for "r < %g ? 1 : 0"`, r*c.unit, r, r)
}

// examineNormalising refuses a weight whose sum could vanish.
func (m Meeting) examineNormalising(weight kernel.Law, s spacing) error {
	model := m.Own.Model
	if !model.Normalise || model.Weight == "" || weight == nil {
		return nil
	}
	if !(weight.Own() > 0) {
		return errors.New(m.Keys.In("model.normalise counts each particle's weight on itself, so model.weight must be finite and above 0 at r = 0"))
	}
	widest := max(model.Length, slices.Max(append(s.sorted, 0)))
	switch r := weightCurve(model).firstNegative(100 * widest); {
	case r <= widest:
		return errors.New(m.Keys.In(withNumbers("model.normalise divides by the sum of the weights, so model.weight must not be negative, as it is at a distance of %g", r)))
	case !math.IsInf(r, 1):
		m.warn("model.weight is negative at a distance of %g; if the flock spreads so far, the sum that model.normalise divides by may vanish", r)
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

func (m Meeting) examineWeight(law kernel.Law, s spacing) load {
	model, horizon := m.Own.Model, m.plan.Problem.Time.Horizon
	mean := 0.0
	largest := 0.0
	for _, row := range s.rows {
		total := 0.0
		for _, r := range row {
			if r > 0 || law.Own() != 0 {
				total += law.Weight(r*r) / float64(len(row))
			}
		}
		if model.Normalise && total > 0 {
			total /= total + law.Own()/float64(len(row))
		}
		mean, largest = mean+total/float64(len(s.rows)), max(largest, total)
	}
	if model.Weight == "" || model.Normalise {
		largest = 1 // which it nears as the flock gathers
	}
	found := load{Meeting: m, meanWeight: model.K() * mean, rate: model.K() * largest}
	// Left alone, the variance falls by about twice this share. Two species may well begin far apart.
	switch effect := math.Abs(found.meanWeight) * horizon; {
	case len(s.sorted) == 0 || m.isLink() || m.areFew():
	case math.Abs(mean) < 0.02 && effect < 0.25:
		found.isWeak = true
		median := s.sorted[len(s.sorted)/2]
		m.warn("the flock hardly interacts: the mean weight at t = 0 is %g, as particles are about %g apart and model.length is %g; try model.length = %g",
			found.meanWeight, median, model.Length, oneDigit(median))
	case model.K() < 0.1 && effect < 0.01:
		m.warn("the flock hardly interacts: the mean weight at t = 0 is %g, over a horizon of %g; try model.strength = %g", found.meanWeight, horizon, oneDigit(1/(mean*horizon)))
	}
	return found
}

// warnOfAligningStep takes the loads of one species, and names the strongest.
func warnOfAligningStep(loads []load) {
	rate := 0.0
	for _, l := range loads {
		rate += l.rate
	}
	m := slices.MaxFunc(loads, func(a, b load) int { return cmp.Compare(a.rate, b.rate) })
	switch dt, time := m.plan.Layout.Grid.Longest(), m.plan.Problem.Time; {
	case dt*rate <= 1:
	case rate == 1 && time.Grid == nil:
		m.warn("time.dt = %g is above 1, where the Euler step may be unstable", dt)
	default:
		const format = "at model.strength = %g a step of %g may be unstable; try time.dt = %g"
		m.note(format, withNumbers(format, m.Own.Model.K(), dt, stepBelow(time.Horizon, 1/rate)), rate)
	}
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
