package problem

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/drover-hpc/drover/internal/base/limit"
	"github.com/drover-hpc/drover/internal/base/usererr"
)

// Limits of a problem.
const (
	maxParticles = 1_000_000_000
	maxSteps     = limit.Steps
	maxClusters  = 1000
)

// key ties a name in the file to a field. Reading, checking and writing all go
// through the same list of keys.
type key struct {
	name  string
	read  func(value) error
	write func() string // "" leaves the key out
	check func() error  // may be nil
	axes  func() int    // of a vector, and 0 if it is not set; nil for other keys
}

type field interface {
	~string | bool | int | int64 | float64 | Column | []float64 | [][]float64 | []Column | []string
}

func bind[T field](name string, target *T, read func(value) (T, error), write func(T) string) key {
	return key{
		name:  name,
		read:  func(v value) (err error) { *target, err = read(v); return err },
		write: func() string { return write(*target) },
	}
}

// omitting leaves the key out while it has this text.
func (k key) omitting(text string) key {
	write := k.write
	k.write = func() string {
		if written := write(); written != text {
			return written
		}
		return ""
	}
	return k
}

// orWriting writes a text where the key would be left out.
func (k key) orWriting(text string) key {
	write := k.write
	k.write = func() string { return cmp.Or(write(), text) }
	return k
}

// unset is the key while its field holds no value: it can only be read.
func (k key) unset() key {
	return key{name: k.name, read: k.read, write: func() string { return "" }}
}

// checkedWhenRead is for a field whose zero stands for no value, so that a zero in a file would pass for that.
func (k key) checkedWhenRead() key {
	read, check := k.read, k.check
	k.read = func(v value) error {
		if err := read(v); err != nil {
			return err
		}
		return check()
	}
	return k
}

// bounds is a set of numbers, and its description.
type bounds struct {
	want  string
	holds func(float64) bool
}

var (
	positive    = bounds{"a finite number above 0", func(x float64) bool { return x > 0 && x <= math.MaxFloat64 }}
	nonNegative = bounds{"a finite number, 0 or above", func(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }}
	budget      = bounds{"0 or above, or inf for no budget", func(x float64) bool { return x >= 0 }}
	relaxation  = bounds{"above 0 and below 2", func(x float64) bool { return x > 0 && x < 2 }}
	accuracy    = bounds{"from 1e-10 to 0.01", func(x float64) bool { return x >= 1e-10 && x <= limit.CoarsestAccuracy }}
)

func number(name string, target *float64, b bounds) key {
	k := bind(name, target, value.number, formatNumber)
	k.check = func() error {
		if !b.holds(*target) {
			return fmt.Errorf("must be %s, not %v", b.want, *target)
		}
		return nil
	}
	return k
}

func count(name string, target *int, least, most int) key {
	k := bind(name, target, func(v value) (int, error) {
		whole, err := v.whole()
		return int(whole), err
	}, strconv.Itoa)
	k.check = func() error {
		if *target < least || *target > most {
			return fmt.Errorf("must be from %d to %d, not %d", least, most, *target)
		}
		return nil
	}
	return k
}

func textKey(name string, target *string) key {
	return bind(name, target, value.string, formatString).omitting(`""`)
}

func choice[T ~string](name string, target *T, choices ...string) key {
	k := bind(name, target, func(v value) (T, error) {
		word, err := v.string()
		return T(strings.ToLower(word)), err
	}, func(word T) string { return formatString(string(word)) }).omitting(`""`)
	k.check = func() error {
		if slices.Contains(choices, string(*target)) {
			return nil
		}
		return fmt.Errorf("must be one of %q, not %s", slices.DeleteFunc(choices, func(c string) bool { return c == "" }), usererr.Quote(string(*target)))
	}
	return k
}

func vector(name string, target *[]float64) key {
	return bind(name, target, listOf(value.number), formatList(formatNumber))
}

func (p *Problem) stepKey() key {
	k := number("solver.step", &p.Solver.Step, positive)
	readNumber := k.read
	k.read = func(v value) error {
		if v.kind == unstable.String && strings.EqualFold(v.text, "auto") {
			p.Solver.Step = 0
		} else if readNumber(v) != nil || p.Solver.Step == 0 {
			return v.mismatch(`"auto" or a number above 0`)
		}
		return nil
	}
	if p.Solver.Step == 0 {
		k.check, k.write = nil, func() string { return `"auto"` }
	}
	return k
}

// ofSplitting leaves a key out for other methods, since to set it is to choose the splitting.
func (p *Problem) ofSplitting(k key) key {
	if p.Solver.Method != Splitting {
		k.write = func() string { return "" }
	}
	return k
}

func (p *Problem) generalKeys() []key {
	budgetKey := number("cost.budget", &p.Cost.Budget, budget)
	if !math.IsInf(p.Cost.BudgetTotal, 1) {
		budgetKey = budgetKey.omitting("inf")
	}
	seed := bind("seed", &p.Seed, value.whole, func(seed int64) string { return strconv.FormatInt(seed, 10) })
	return slices.Concat([]key{seed}, p.Model.keys(), p.Time.keys(), []key{
		number("cost.alpha", &p.Cost.Alpha, nonNegative),
		number("cost.beta", &p.Cost.Beta, nonNegative),
		budgetKey,
		number("cost.budget_total", &p.Cost.BudgetTotal, budget).omitting("inf"),
		p.Cost.rateKey(),
	}, p.stateKeys(), p.Control.keys(), []key{
		choice("interaction.method", &p.Interaction.Method, string(Batch), string(AllPairs), string(Mesh), string(Auto)),
		count("interaction.batch", &p.Interaction.Batch, 1, maxParticles),
		number("interaction.accuracy", &p.Interaction.Accuracy, accuracy),
		choice("solver.method", &p.Solver.Method, string(Newton), string(Feedback), string(QuasiNewton), string(Splitting), string(AutoSolver)),
		p.ofSplitting(p.stepKey()),
		p.ofSplitting(number("solver.relaxation", &p.Solver.Relaxation, relaxation)),
		choice("solver.precision", &p.Solver.Precision, string(AutoPrecision), string(DoublePrecision)).omitting(`"auto"`),
		number("solver.tolerance", &p.Solver.Tolerance, nonNegative),
		count("solver.max_iterations", &p.Solver.MaxIterations, 0, 1_000_000_000),
		textKey("solver.start", &p.Solver.Start),
	}, p.Steer.keys())
}

func (p *Problem) particlesKey() key {
	return count("initial.particles", &p.Initial.Particles, 1, maxParticles)
}

func clusterKeyName(index int, name string) string { return itemKeyName(clusterArray, index, name) }

func (d *Distribution) keys(name string) []key {
	return []key{
		choice(name+".shape", &d.Shape, string(Normal), string(Box), string(Ball)),
		vector(name+".center", &d.Center),
		vector(name+".spread", &d.Spread),
	}
}

func (c *Cluster) keys(index int) []key {
	return append(c.positionKeys(index), c.velocityKeys(index)...)
}

func (c *Cluster) positionKeys(index int) []key {
	return append(c.shareKeys(index), c.Position.keys(clusterKeyName(index, "position"))...)
}

func (c *Cluster) velocityKeys(index int) []key {
	name := clusterKeyName(index, "velocity")
	return append(c.Velocity.keys(name),
		bind(name+".linear", &c.Linear, listOf(listOf(value.number)), formatList(formatList(formatNumber))),
		vector(name+".quadratic", &c.Quadratic))
}

// keys lists the keys that apply to this problem, in the order of a file.
func (p *Problem) keys() []key {
	if p.Initial.File.Path != "" {
		return slices.Concat(p.generalKeys(), p.Initial.File.keys(), p.speciesKeys())
	}
	keys := append(p.generalKeys(), p.particlesKey())
	for i := range p.Initial.Clusters {
		keys = append(keys, p.Initial.Clusters[i].positionKeys(i)...)
		if !p.Model.IsFirstOrder() {
			keys = append(keys, p.Initial.Clusters[i].velocityKeys(i)...)
		}
	}
	return append(keys, p.speciesKeys()...)
}
