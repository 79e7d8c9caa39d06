package problem

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// This file finds the keys of the arrays of tables: clusters, species and pairs.

const clusterArray = "initial.cluster"

var arrays = []string{clusterArray, "species", "pair"}

func itemKeyName(array string, index int, name string) string {
	return array + "." + strconv.Itoa(index+1) + "." + name
}

// item is a key's place in one of the arrays.
type item struct {
	array  string // "" for a key outside them
	number int    // from 1, or 0 if the key has none
	name   string // what follows those
}

func itemOf(key string) item {
	for _, array := range arrays {
		rest, found := strings.CutPrefix(key, array+".")
		if !found {
			continue
		}
		first, name, _ := strings.Cut(rest, ".")
		if number, err := strconv.Atoi(first); err == nil && number > 0 {
			return item{array, number, name}
		}
		return item{array, 0, rest}
	}
	return item{}
}

// sibling is another key of the same table.
func (it item) sibling(name string) string { return itemKeyName(it.array, it.number-1, name) }

func (l *loader) lengthOf(array string) int {
	return map[string]int{clusterArray: len(l.Initial.Clusters), "species": len(l.Species), "pair": len(l.Pairs)}[array]
}

// numbered puts the number into a key that goes by a species' name, or that is of a lone table such as [initial.cluster].
func (l *loader) numbered(key string, isOverride bool) (string, error) {
	it := itemOf(key)
	if it.array == "" || it.number > 0 && (it.array != "species" || it.number <= len(l.Species)) {
		return key, nil
	}
	if it.array == "species" && isOverride {
		if named := l.byName(key); named != "" {
			return named, nil
		}
	}
	first, _, isNested := strings.Cut(it.name, ".")
	switch {
	case it.number > 0:
		return key, nil
	case it.array == "species" && isNested && first != "where" && isOverride && len(l.Species) > 0:
		return "", l.nameFault(key, first)
	case l.lengthOf(it.array) <= 1:
		return itemKeyName(it.array, 0, it.name), nil
	}
	return key, nil
}

// byName numbers a key by the longest name that it begins with, since a name may have points. It returns "" for none.
func (l *loader) byName(key string) (numbered string) {
	longest := 0
	for i, s := range l.Species {
		if name, found := strings.CutPrefix(key, "species."+s.Name+"."); found && len(s.Name) > longest {
			numbered, longest = speciesKeyName(i, name), len(s.Name)
		}
	}
	return numbered
}

// unquoted numbers an override that has a species' name in quotes, as one needs that is a number or has an equals sign.
func (l *loader) unquoted(setting string) (string, error) {
	rest, found := strings.CutPrefix(strings.TrimSpace(setting), "species.")
	quoted, err := strconv.QuotedPrefix(rest)
	if !found || err != nil {
		return setting, nil //nolint:nilerr // it has no such name
	}
	name, _ := strconv.Unquote(quoted)
	if fault := l.nameFault("species."+quoted, name); fault != nil {
		return "", place{usererr.Shorten(setting, longestPlace), true}.blame(fault)
	}
	return "species." + strconv.Itoa(l.SpeciesIndex(name)+1) + rest[len(quoted):], nil
}

// reach returns a table of an array, which it adds if that is the next.
func reach[T Cluster | Species | Pair](tables *[]T, number int, fresh T, most int, plural string) (*T, error) {
	if number > most {
		return nil, fmt.Errorf("the limit is %d %s", most, plural)
	}
	if number > len(*tables)+1 {
		return nil, fmt.Errorf("there are %d %s, so the next is number %d", len(*tables), plural, len(*tables)+1)
	}
	if number > len(*tables) {
		*tables = append(*tables, fresh)
	}
	return &(*tables)[number-1], nil
}

// keysOf returns the keys of an item's table, or else all that are in no array.
func (l *loader) keysOf(it item) ([]key, error) {
	switch {
	case it.number == 0:
		return l.fixedKeys, nil
	case it.array == clusterArray:
		cluster, err := reach(&l.Initial.Clusters, it.number, newCluster(), maxClusters, "clusters")
		if err != nil {
			return nil, err
		}
		return cluster.keys(it.number - 1), nil
	case it.array == "species":
		species, err := reach(&l.Species, it.number, Species{}, maxSpecies, "species")
		if err != nil {
			return nil, err
		}
		return species.keys(it.number-1, &l.Model), nil
	}
	pair, err := reach(&l.Pairs, it.number, Pair{}, maxPairs, "pairs")
	if err != nil {
		return nil, err
	}
	return pair.keys(it.number - 1), nil
}

// knownKeys are those that an unknown key may have been meant for, the likeliest first.
func (l *loader) knownKeys(it item) []key {
	index := func(array string) int {
		if array != it.array {
			return 0
		}
		return max(it.number-1, 0)
	}
	species, pair := new(Species).keys(index("species"), &l.Model), new(Pair).keys(index("pair"))
	own := map[string][]key{"species": species, "pair": pair}[it.array]
	return slices.Concat(own, l.fixedKeys, new(newCluster()).keys(index(clusterArray)), species, pair)
}

// isEmptyArray reports whether an entry only opens one of the arrays, or says that it has no tables.
func (e entry) isEmptyArray() bool {
	isEmpty := e.value.kind == unstable.Table || e.value.kind == unstable.Array && len(e.value.items) == 0
	return isEmpty && slices.Contains(arrays, e.key())
}

// displaceInArray is displace for a key of a table that is there.
func (l *loader) displaceInArray(key string) {
	key, err := l.numbered(key, true) // which setAll reports
	it := itemOf(key)
	if err != nil || it.number == 0 || it.number > l.lengthOf(it.array) {
		return
	}
	index := it.number - 1
	switch it.array + "." + it.name {
	case "initial.cluster.weight", "initial.cluster.count":
		l.Initial.Clusters[index].Weight, l.Initial.Clusters[index].Count = 1, 0
		delete(l.places, it.sibling("weight"))
		delete(l.places, it.sibling("count"))
	case "pair.kappa", "pair.weight":
		l.Pairs[index].Kappa, l.Pairs[index].Weight = nil, ""
	case "species.particles", "species.ids":
		l.Species[index].Particles, l.Species[index].IDs = nil, nil
	case "species.where":
		l.Species[index].Where = nil
	}
}

// displaceClusters makes way for a list of clusters that each have a place. Any other list amends those that are there.
func (l *loader) displaceClusters(key string, entries []entry) {
	if key != clusterArray && key != "initial" {
		return
	}
	listed, placed := 0, 0
	for _, e := range entries {
		it := itemOf(e.key())
		if it.array != clusterArray || it.number == 0 {
			continue
		}
		listed = max(listed, it.number)
		if it.name == "position.center" {
			placed++
		}
	}
	if listed == 0 || placed < listed {
		return
	}
	l.Initial.Clusters = nil
	maps.DeleteFunc(l.places, func(key string, _ place) bool { return itemOf(key).array == clusterArray })
}
