package problem

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/text"
)

// Load reads and validates a problem file. Each override is table.key=value.
// The files that the problem names are not opened until it is solved.
func Load(path string, overrides ...string) (*Problem, error) {
	file, _, err := text.Open(nil, path)
	if err != nil {
		return nil, usererr.Input(fmt.Errorf("%s: %w", path, err))
	}
	defer file.Close()
	return Parse(path, file, overrides...)
}

// Parse is Load for text from anywhere. Paths in it are relative to source.
func Parse(source string, r io.Reader, overrides ...string) (*Problem, error) {
	return parse(source, r, overrides, false)
}

func parse(source string, r io.Reader, overrides []string, isOpen bool) (*Problem, error) {
	l := loader{Problem: Default(), places: map[string]place{}, isOpen: isOpen}
	l.Source = source
	l.fixedKeys = slices.Concat(l.generalKeys(), []key{l.particlesKey()}, l.Initial.File.keys())
	if err := l.load(r, overrides); err != nil {
		return nil, usererr.Input(err)
	}
	return l.Problem, nil
}

type loader struct {
	*Problem
	places    map[string]place // where each key was last set
	fixedKeys []key            // all but those of the arrays
	isOpen    bool             // see ParseOpen
}

func (l *loader) load(r io.Reader, overrides []string) error {
	text, err := readText(r)
	if err != nil {
		return fmt.Errorf("%s: %w", l.Source, err)
	}
	entries, err := flatten(l.Source, text)
	if err != nil {
		return err
	}
	if err := l.setAll(entries, filepath.Dir(l.Source)); err != nil {
		return err
	}
	for _, setting := range overrides {
		setting, err := l.unquoted(setting)
		if err != nil {
			return err
		}
		entries, err = override(setting)
		if err != nil {
			return err
		}
		key := strings.TrimSpace(strings.Split(setting, "=")[0])
		l.displace(key)
		l.displaceClusters(key, entries)
		l.displaceInArray(key)
		for _, e := range entries {
			l.displaceInArray(e.key())
		}
		if err := l.setAll(entries, ".", filepath.Dir(l.Source)); err != nil {
			return err
		}
	}
	if l.Solver.Method == AutoSolver && (l.isSet("solver.step") || l.isSet("solver.relaxation")) {
		l.Solver.Method = Splitting
	}
	for _, pair := range [][2]string{{"time.dt", "time.grid"}, {"model.kappa", "model.weight"}} {
		if l.isSet(pair[0]) && l.isSet(pair[1]) {
			return l.places[pair[1]].blame(fmt.Errorf("%s takes the place of %s; keep one", pair[1], pair[0]))
		}
	}
	l.settleCounts()
	if !l.Model.IsFirstOrder() {
		l.Cost.PositionWeightIsZero = false
	}
	if grid := l.Time.Stretches(); !l.isSet("time.horizon") {
		l.Time.Horizon = grid[len(grid)-1].Until
	}
	checked := l.Problem
	if l.isOpen {
		l.leaveEndOpen()
		checked = l.StartingFrom(nil, nil)
	}
	fault := checked.fault()
	if fault == nil {
		return nil
	}
	// Without an end, one window stands in for the horizon.
	if fault.key == "time.horizon" && !l.isSet(fault.key) && l.isOpen && l.isSet("steer.window") {
		fault.key = "steer.window"
	}
	return l.placeOf(fault.key).blame(fault)
}

func (l *loader) isSet(key string) bool { return l.places[key] != place{} }

// placeOf finds where a key, or else the nearest table around it, was set.
func (l *loader) placeOf(key string) place {
	for parts := strings.Split(key, "."); len(parts) > 0; parts = parts[:len(parts)-1] {
		if name := strings.Join(parts, "."); l.isSet(name) {
			return l.places[name]
		}
	}
	return place{text: l.Source}
}

// displace removes what an override of key is meant to replace.
func (l *loader) displace(key string) {
	switch key {
	case "cost.budget":
		l.Cost.BudgetTotal = math.Inf(1)
	case "cost.budget_total":
		l.Cost.Budget = math.Inf(1)
	case "solver.step", "solver.relaxation":
		if !l.places["solver.method"].isOverride {
			l.Solver.Method = AutoSolver
		}
	case "solver.method":
		for _, key := range []string{"solver.step", "solver.relaxation"} {
			if !l.places[key].isOverride && !l.Solver.tunesSplitting() {
				delete(l.places, key)
			}
		}
	case "time.dt", "time.grid":
		l.Time.Grid = nil
		delete(l.places, "time.dt")
		delete(l.places, "time.grid")
	case "model.kappa", "model.weight":
		l.Model.Weight, l.Model.Kappa = "", 1
		delete(l.places, "model.kappa")
		delete(l.places, "model.weight")
	case "initial.file":
		l.Initial.Particles, l.Initial.Clusters = 0, nil
	case "initial.where":
		l.Initial.File.Where = nil
	case "species":
		l.Species = nil
	case "pair":
		l.Pairs = nil
	}
}

func (l *loader) setAll(entries []entry, directories ...string) error {
	paths := map[string]*string{
		"initial.file": &l.Initial.File.Path, "initial.velocity_file": &l.Initial.File.VelocityPath, "solver.start": &l.Solver.Start,
	}
	for _, e := range entries {
		key, err := l.numbered(e.key(), e.place.isOverride)
		if err != nil {
			return e.place.blame(err)
		}
		if key != e.key() {
			e.path = strings.Split(key, ".")
		}
		if err := l.set(e); err != nil {
			return e.place.blame(err)
		}
		l.places[e.key()] = e.place
		if path := paths[e.key()]; path != nil && *path != "" {
			*path = locate(*path, directories)
		}
	}
	return nil
}

// locate makes a path absolute, by the first directory that has it.
func locate(path string, directories []string) string {
	var candidates []string
	for _, spelling := range []string{path, strings.ReplaceAll(path, `\`, "/")} {
		if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(spelling, "~/") {
			spelling = filepath.Join(home, spelling[2:])
		}
		for _, directory := range directories {
			candidate := spelling
			if !filepath.IsAbs(candidate) {
				candidate = filepath.Join(directory, spelling)
			}
			if absolute, err := filepath.Abs(candidate); err == nil {
				candidate = absolute
			}
			if _, err := os.Stat(candidate); err == nil {
				return candidate
			}
			candidates = append(candidates, candidate)
		}
	}
	return candidates[0]
}

func newCluster() Cluster {
	return Cluster{Weight: 1, Position: Distribution{Shape: Normal}, Velocity: Distribution{Shape: Normal}}
}

func (l *loader) set(e entry) error {
	name := e.key()
	if column, found := strings.CutPrefix(name, "initial.where."); found {
		return require(&l.Initial.File.Where, column, e)
	}
	if strings.HasPrefix(name, "time.grid.") && len(e.path) > 2 {
		l.places["time.grid"] = e.place
		return l.Time.setStretch(e)
	}
	if e.isEmptyArray() {
		return nil
	}
	it := itemOf(name)
	keys, err := l.keysOf(it)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if column, found := strings.CutPrefix(it.name, "where."); found && it.array == "species" && it.number > 0 {
		l.places[it.sibling("where")] = e.place
		return require(&l.Species[it.number-1].Where, column, e)
	}
	isTable := e.value.kind == unstable.Table
	for _, k := range keys {
		switch {
		case isTable && strings.HasPrefix(k.name, name+"."):
			return nil
		case k.name == name:
			if err := k.read(e.value); err != nil {
				return fmt.Errorf("%s %w", name, err)
			}
			return nil
		}
	}
	if it.array == "species" && slices.Contains(pairLaw, it.name) {
		return fmt.Errorf("%s belongs in a [[pair]]; give one whose on and from are both this species", name)
	}
	if it.array == "species" && isTable && !strings.Contains(it.name, ".") {
		return fmt.Errorf("unknown table %s; head each species with [[species]], and give it a name", usererr.Quote("species."+it.name))
	}
	if inner, _, isNested := strings.Cut(it.name, "."); it.array == "species" && isNested {
		return fmt.Errorf("%s names %s, which is no species yet; give the species as a list of tables, each with a name", name, usererr.Quote(inner))
	}
	return unknownKey(e, l.knownKeys(it))
}

// require sets the condition on a column.
func require(where *[]Condition, column string, e entry) error {
	v := e.value
	if v.kind == unstable.Array || v.kind == unstable.Table {
		return fmt.Errorf("%s %w", e.key(), v.mismatch("one number or text"))
	}
	wanted := v.text
	if x, err := v.number(); err == nil && v.kind != unstable.String && math.Abs(x) < 1e15 {
		wanted = strconv.FormatFloat(x, 'f', -1, 64)
	}
	*where = slices.DeleteFunc(*where, func(c Condition) bool { return c.Column == column })
	*where = append(*where, Condition{column, wanted})
	return nil
}

// usualNames maps what people call a key to its name here.
var usualNames = map[string]string{
	"tol": "tolerance", "lambda": "step", "max_iter": "max_iterations", "maxiter": "max_iterations", "iterations": "max_iterations",
	"t": "horizon", "n": "particles", "fps": "frame_rate", "path": "file", "batch_size": "batch", "by": "from",
	"bodypart": "part", "body_part": "part", "leaders": "particles", "normalize": "normalise", "rate": "budget_rate", "bound": "max", "mean": "center", "sigma": "spread", "std": "spread", "radius": "spread", "width": "spread",
}

func unknownKey(e entry, keys []key) error {
	name, kind := e.key(), "key"
	var names, leaves []string
	for _, k := range keys {
		if strings.HasPrefix(k.name, name+".") {
			return fmt.Errorf("%s is a table; set a key in it, such as %s", name, k.name)
		}
		parts := strings.Split(k.name, ".")
		if e.value.kind == unstable.Table {
			kind, parts = "table", parts[:max(1, min(len(parts)-1, len(e.path)))]
		}
		names = append(names, strings.Join(parts, "."))
		leaves = append(leaves, parts[len(parts)-1])
	}
	table := strings.ToLower(strings.TrimSuffix(name, e.path[len(e.path)-1]))
	leaf := strings.ToLower(e.path[len(e.path)-1])
	if usual, found := usualNames[leaf]; found {
		leaf = usual
	}
	near := table + leaf
	if near == "model.spread" { // σ is a cluster's spread, but the model's noise
		near = "model.noise"
	}
	if !slices.Contains(names, near) {
		near = usererr.Nearest(near, names)
		// The right key in the wrong table is likelier than a far misspelling.
		if at := slices.Index(leaves, leaf); at >= 0 && (near == "" || !strings.HasSuffix(near, leaf)) {
			near = names[at]
		} else if at := slices.Index(leaves, usererr.Nearest(leaf, leaves)); near == "" && at >= 0 {
			near = names[at]
		}
	}
	message := fmt.Sprintf("unknown %s %s", kind, usererr.Quote(name))
	if near != "" {
		message += fmt.Sprintf("; did you mean %q?", near)
	}
	return errors.New(message)
}
