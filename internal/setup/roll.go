package setup

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/census"
	"github.com/drover-hpc/drover/problem"
)

// unclaimed is the label of a particle that no species has yet.
const unclaimed = 0xff

// rollCall gives out the labels.
type rollCall struct {
	*Plan
	labels census.Labels
}

// callRoll sets Labels and the Roll's sizes. Who is pushed is left to findLeaders.
func (p *Plan) callRoll() error {
	p.Roll = census.Whole(p.Layout.Particles)
	all := p.Problem.Species
	if len(all) == 0 {
		return nil
	}
	call := rollCall{p, slices.Repeat(census.Labels{unclaimed}, p.Layout.Particles)}
	if err := call.claimClusters(); err != nil {
		return err
	}
	for species := range all {
		if err := call.claimListed(species); err != nil {
			return err
		}
	}
	if err := call.claimMatches(); err != nil {
		return err
	}
	sizes, err := call.count()
	if err != nil {
		return err
	}
	p.Labels = call.labels
	p.Roll = census.Roll{Sizes: sizes, IsPushed: slices.Repeat([]bool{true}, len(all))}
	p.setDigest()
	return nil
}

// setDigest covers a file's species too, since those may change while its states do not.
func (p *Plan) setDigest() {
	p.Digest = p.statesDigest
	if p.Digest != "" && p.Labels != nil {
		p.Digest += fmt.Sprintf("-%016x", xxhash.Sum64(p.Labels))
	}
}

func speciesKey(species int, name string) string {
	return fmt.Sprintf("species.%d.%s", species+1, name)
}

// claim gives a particle to the species whose key names it.
func (c rollCall) claim(particle, species int, key string) error {
	if other := int(c.labels[particle]); other != unclaimed && other != species {
		names := c.Problem.SpeciesNames()
		return fmt.Errorf("%s gives %s to %s, but it is also in %s; each particle is of one species",
			speciesKey(species, key), c.Flock.Name(particle), usererr.Quote(names[species]), usererr.Quote(names[other]))
	}
	c.labels[particle] = uint8(species)
	return nil
}

// claimClusters goes through the flock once for all the species.
func (c rollCall) claimClusters() error {
	in := c.Problem.Initial
	if len(in.Clusters) == 0 {
		return nil
	}
	owners := make([][]int, len(in.Clusters))
	for species, s := range c.Problem.Species {
		for _, cluster := range s.Clusters {
			owners[cluster-1] = append(owners[cluster-1], species)
		}
	}
	clusterOf := initial.ClusterOf(in.Clusters)
	for particle := range c.labels {
		for _, species := range owners[clusterOf(particle)] {
			if err := c.claim(particle, species, "clusters"); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c rollCall) claimListed(species int) error {
	s := c.Problem.Species[species]
	if err := c.checkIndices(speciesKey(species, "particles"), s.Particles); err != nil {
		return err
	}
	byID, err := c.findIDs(speciesKey(species, "ids"), s.IDs)
	if err != nil {
		return err
	}
	for _, list := range []struct {
		key       string
		particles []int
	}{{"particles", s.Particles}, {"ids", byID}} {
		for _, particle := range list.particles {
			if err := c.claim(particle, species, list.key); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c rollCall) claimMatches() error {
	for particle, set := range c.Flock.Matches {
		for species := range c.Problem.Species {
			if !set.Has(species) {
				continue
			}
			if err := c.claim(particle, species, "where"); err != nil {
				return err
			}
		}
	}
	return nil
}

// count gives the rest to the species that takes them, and returns the sizes.
func (c rollCall) count() ([]int, error) {
	all := c.Problem.Species
	rest := slices.IndexFunc(all, func(s problem.Species) bool { return s.IsRest })
	var sizes [unclaimed + 1]int
	for particle, label := range c.labels {
		if label == unclaimed && rest >= 0 {
			label = uint8(rest)
			c.labels[particle] = label
		}
		sizes[label]++
	}
	if empty := slices.Index(sizes[:len(all)], 0); empty >= 0 {
		return nil, fmt.Errorf("species.%d, %s, is empty: %s", empty+1, usererr.Quote(all[empty].Name), whyEmpty(all[empty], empty))
	}
	if sizes[unclaimed] > 0 {
		return nil, fmt.Errorf("species: %s is in none (%d of %d particles are in none); add it to one, or give one rest = true",
			c.Flock.Name(slices.Index(c.labels, unclaimed)), sizes[unclaimed], len(c.labels))
	}
	return sizes[:len(all):len(all)], nil
}

func whyEmpty(s problem.Species, species int) string {
	switch {
	case len(s.Clusters) > 0:
		return "no particle falls to " + speciesKey(species, "clusters") + "; give those a count"
	case len(s.Where) > 0:
		return "no particle that is kept meets all of " + speciesKey(species, "where")
	case s.IsRest:
		return "the others leave no particle for " + speciesKey(species, "rest")
	}
	return "give it clusters, particles, ids, where or rest = true"
}

// Notes say how the flock was read, and how large its species are.
func (p *Plan) Notes() []string {
	if p.Labels == nil {
		return p.Flock.Notes
	}
	var sizes []string
	for species, name := range p.Problem.SpeciesNames() {
		sizes = append(sizes, fmt.Sprintf("%q %d", name, p.Roll.Sizes[species]))
	}
	return append(slices.Clip(p.Flock.Notes), "species: "+strings.Join(sizes, ", "))
}
