package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// This file has the keys that go beyond the paper's problem. Each is written only when
// it is not at its default.

var (
	length = bounds{"from 1e-20 to 1e20", func(x float64) bool { return x >= 1e-20 && x <= 1e20 }}
	finite = bounds{"a finite number", func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }}
	noise  = bounds{"from 0 to 1e100", func(x float64) bool { return x >= 0 && x <= 1e100 }}
	bound  = bounds{"above 0, or inf for no bound", func(x float64) bool { return x > 0 }}
)

// oneIfNil binds a number whose default is 1, and that may be 0.
func oneIfNil(name string, target **float64) key {
	k := number(name, new(orOne(*target)), nonNegative).omitting("1.0")
	k.read = func(v value) error {
		x, err := v.number()
		*target = &x
		if x == 1 {
			*target = nil
		}
		return err
	}
	return k
}

func orOne(x *float64) float64 {
	if x == nil {
		return 1
	}
	return *x
}

func (m *Model) keys() []key {
	kappa := number("model.kappa", &m.Kappa, nonNegative)
	if m.Weight != "" {
		kappa.write = func() string { return "" }
	}
	return []key{
		m.orderKey(),
		kappa,
		oneIfNil("model.strength", &m.Strength),
		number("model.length", &m.Length, length).omitting("1.0"),
		formulaKey("model.weight", &m.Weight, checkPairFormula),
		bind("model.normalise", &m.Normalise, value.boolean, strconv.FormatBool).omitting("false"),
		formulaKey("model.potential", &m.Potential, checkPairFormula),
		number("model.propulsion", &m.Propulsion, finite).omitting("0.0"),
		number("model.friction", &m.Friction, nonNegative).omitting("0.0"),
		m.forceKey("model.force", &m.Force),
		number("model.noise", &m.Noise, noise).omitting("0.0"),
	}
}

func targetKey(name string, target **Vector) key {
	return key{
		name: name,
		read: func(v value) error {
			list, err := listOf(value.number)(v)
			*target = nil
			if list != nil {
				*target = new(Vector(list))
			}
			return err
		},
		write: func() string { return formatList(formatNumber)((*target).List()) },
		axes:  func() int { return len((*target).List()) },
		check: func() error {
			if list := (*target).List(); *target != nil && (len(list) < 1 || len(list) > 3 || slices.ContainsFunc(list, func(x float64) bool { return !(math.Abs(x) <= 1e100) })) {
				return fmt.Errorf("must be a finite number for each axis, not %v", list)
			}
			return nil
		},
	}
}

func (c *Cost) rateKey() key {
	k := number("cost.budget_rate", new(c.Rate()), budget).omitting("inf")
	k.read = func(v value) error {
		rate, err := v.number()
		c.BudgetRate = &rate
		if math.IsInf(rate, 1) {
			c.BudgetRate = nil
		}
		return err
	}
	return k
}

func (p *Problem) stateKeys() []key {
	c := &p.Cost
	return []key{
		oneIfNil("cost.velocity_weight", &c.VelocityWeight),
		p.positionWeightKey(),
		targetKey("cost.target_velocity", &c.TargetVelocity),
		targetKey("cost.target_position", &c.TargetPosition),
		formulaKey("cost.running", &c.Running, p.Model.checkParticleFormula),
		formulaKey("cost.spacing", &c.Spacing, checkPairFormula),
		formulaKey("cost.final", &c.Final, p.Model.checkParticleFormula),
		number("cost.terminal", &c.Terminal, nonNegative).omitting("0.0"),
	}
}

func (c *Control) keys() []key {
	return []key{
		choice("control.norm", &c.Norm, string(L1), string(Euclidean)).omitting(`"l1"`),
		number("control.max", &c.Max, bound).omitting("inf"),
		{
			name:  "control.particles",
			read:  func(v value) (err error) { c.Particles, c.IDs, err = v.leaders(); return err },
			write: func() string { return formatLeaders(c.Particles, c.IDs) },
			check: func() error { return allFrom(c.Particles, 0) },
		},
		clustersKey("control.clusters", &c.Clusters, value.leaders),
		bind("control.species", &c.Species, value.leadingSpecies, formatList(formatString)),
	}
}

func clustersKey(name string, target *[]int, list func(value) ([]int, []string, error)) key {
	return key{
		name: name,
		read: func(v value) (err error) {
			var texts []string
			*target, texts, err = list(v)
			if texts != nil {
				return errors.New("must be numbers of clusters, from 1")
			}
			return err
		},
		write: func() string { return formatLeaders(*target, nil) },
		check: func() error { return allFrom(*target, 1) },
	}
}

// leaders reads a list of whole numbers and texts, or "all" for no list.
func (v value) leaders() (numbers []int, texts []string, _ error) {
	switch {
	case v.kind == unstable.String && v.text == "all":
		return nil, nil, nil
	case v.kind == unstable.Array && len(v.items) == 0:
		return nil, nil, errors.New(`names no leader; for no list, give "all"`)
	}
	return v.numbersAndTexts()
}

func (v value) leadingSpecies() ([]string, error) {
	numbers, names, err := v.leaders()
	if numbers != nil {
		return nil, errors.New("must be names of species, in quotes")
	}
	return names, err
}

func (v value) numbersAndTexts() (numbers []int, texts []string, _ error) {
	items := v.items
	if v.kind != unstable.Array {
		items = []value{v}
	}
	for _, item := range items {
		if item.kind == unstable.String {
			texts = append(texts, item.text)
			continue
		}
		whole, err := item.whole()
		if err != nil {
			return nil, nil, err
		}
		numbers = append(numbers, int(whole))
	}
	return numbers, texts, nil
}

func formatLeaders(numbers []int, ids []string) string {
	var texts []string
	for _, number := range numbers {
		texts = append(texts, strconv.Itoa(number))
	}
	for _, id := range ids {
		texts = append(texts, formatString(id))
	}
	if texts == nil {
		return ""
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

func allFrom(numbers []int, least int) error {
	if len(numbers) > 0 && slices.Min(numbers) < least {
		return fmt.Errorf("counts from %d, so has no %d", least, slices.Min(numbers))
	}
	return nil
}

func (p *Problem) leadersFault() *keyError {
	c, in := p.Control, p.Initial
	return cmp.Or(in.clustersFault("control.clusters", c.Clusters, "control.particles"), in.idsFault("control.particles", c.IDs))
}

// clustersFault checks a key that lists clusters. The other key lists particles.
func (in Initial) clustersFault(key string, clusters []int, other string) *keyError {
	switch {
	case len(clusters) > 0 && in.File.Path != "":
		return &keyError{key, fmt.Errorf("does not go with initial.file, which has no clusters; use %s", other)}
	case len(clusters) > 0 && slices.Max(clusters) > len(in.Clusters):
		return &keyError{key, fmt.Errorf("names cluster %d, and there are %d", slices.Max(clusters), len(in.Clusters))}
	}
	return nil
}

func (in Initial) idsFault(key string, ids []string) *keyError {
	if len(ids) > 0 && (in.File.Path == "" || in.File.Resample > 0) {
		return &keyError{key, errors.New("has ids as text, but a flock that is drawn or resampled has none; give indices from 0")}
	}
	return nil
}
