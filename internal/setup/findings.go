package setup

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/problem"
)

// This file words what is said of a Meeting: with its species' names, and the keys that the user's problem has.

// finding is a warning that several species may share, since they inherit its key.
type finding struct {
	topic, text string
	gravity     float64
	species     []int
	place       int // among the Warnings
}

func withNumbers(format string, values ...float64) string {
	for _, value := range values {
		format = strings.Replace(format, "%g", strconv.FormatFloat(value, 'g', 3, 64), 1)
	}
	return format
}

// warn takes the keys of a problem without species.
func (m Meeting) warn(format string, values ...float64) {
	m.note(format, withNumbers(format, values...), 0)
}

// note warns once of a topic, in the words of the species for which it is gravest. It too takes the plain keys.
func (m Meeting) note(topic, text string, gravity float64) {
	p, text := m.plan, m.Keys.In(text)
	topic = m.Keys.In(topic)
	index := slices.IndexFunc(p.findings, func(f finding) bool { return f.topic == topic && !slices.Contains(f.species, m.on) })
	if index < 0 {
		p.findings = append(p.findings, finding{topic, text, gravity, m.species(), len(p.Warnings)})
		p.Warnings = append(p.Warnings, p.heading(m.species())+text)
		return
	}
	f := &p.findings[index]
	f.species = append(f.species, m.on)
	if gravity > f.gravity {
		f.text = text
		f.gravity = gravity
	}
	p.Warnings[f.place] = p.heading(f.species) + f.text
}

// blame says whose an error is, which has the user's keys already.
func (m Meeting) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s%w", m.plan.heading(m.species()), err)
}

func (m Meeting) species() []int { return slices.Compact([]int{m.on, m.from}) }

// heading is "" for a problem that names no species.
func (p *Plan) heading(species []int) string {
	if p.Species == nil {
		return ""
	}
	var names []string
	for _, index := range species {
		names = append(names, usererr.Quote(p.Problem.Species[index].Name))
	}
	return "species " + inWords(names, "and") + ": "
}

// inWords joins a list as a sentence does.
func inWords(items []string, conjunction string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " " + conjunction + " " + items[last]
}

// NameOf is what a message calls a particle.
func (p *Plan) NameOf(particle int) string {
	if p.Species == nil {
		return p.Flock.Name(particle)
	}
	return p.Flock.Name(particle) + " of species " + usererr.Quote(p.Problem.Species[p.Labels.Of(particle)].Name)
}

// isGiven says, of each key that a species or a pair may replace, whether a problem has it at other than its default.
func isGiven(p *problem.Problem) map[string]bool {
	m, c, defaults := p.Model, p.Cost, problem.Default()
	_, velocityWeight := c.Weights()
	return map[string]bool{
		"model.kappa": m.Kappa != defaults.Model.Kappa, "model.strength": m.K() != defaults.Model.K(), "model.length": m.Length != defaults.Model.Length,
		"model.weight": m.Weight != "", "model.potential": m.Potential != "", "model.normalise": m.Normalise,
		"model.propulsion": m.Propulsion != 0, "model.friction": m.Friction != 0, "model.force": m.Force.List() != nil,
		"cost.velocity_weight": velocityWeight != 1, "cost.position_weight": c.PositionWeight != 0 && (c.PositionWeight != 1 || !m.IsFirstOrder()),
		"cost.target_velocity": c.TargetVelocity != nil, "cost.target_position": c.TargetPosition != nil,
		"cost.running": c.Running != "", "cost.final": c.Final != "", "cost.spacing": c.Spacing != "",
		"control.max": p.Control.Max < defaults.Control.Max,
	}
}

// heeds reports whether a plain key bears on it. A Link has those of its pair alone.
func (m Meeting) heeds(key string) bool {
	if m.isLink() {
		return m.Keys[key] != ""
	}
	return key != "control.max" || m.plan.Roll.IsPushed[m.on]
}

// GivenKeys lists the user's keys that stand for some of a problem without species, and are given. It is "" for none.
func (p *Plan) GivenKeys(plain ...string) string {
	var keys []string
	for _, key := range plain {
		for _, m := range p.meetings() {
			if own := m.Keys.In(key); m.heeds(key) && isGiven(m.Own)[key] && !slices.Contains(keys, own) {
				keys = append(keys, own)
			}
		}
	}
	return inWords(keys, "or")
}
