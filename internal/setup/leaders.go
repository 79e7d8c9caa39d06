package setup

import (
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/problem"
)

// findLeaders looks up those that control.particles names, counts all, and marks the species that have one.
func (p *Plan) findLeaders() error {
	c := p.Problem.Control
	byID, err := p.findIDs("control.particles", c.IDs)
	if err != nil {
		return err
	}
	if err := p.checkIndices("control.particles", c.Particles); err != nil {
		return err
	}
	p.listed = slices.Concat(c.Particles, byID)
	slices.Sort(p.listed)
	p.listed = slices.Compact(p.listed)
	if !c.HasLeaders() {
		return nil
	}
	for species, count := range p.leadersBySpecies() {
		p.Roll.IsPushed[species] = count > 0
		p.leaderCount += count
	}
	if p.leaderCount == 0 {
		smallest := slices.Index(p.Roll.Sizes, slices.Min(p.Roll.Sizes))
		p.Roll.IsPushed[smallest] = true // a method needs some slots
	}
	return nil
}

func (p *Plan) leadersBySpecies() []int {
	counts := make([]int, len(p.Roll.Sizes))
	if isLeader := Leaders(p.Stepped()).Has; isLeader != nil {
		for particle := range p.Layout.Particles {
			if isLeader(particle) {
				counts[p.Labels.Of(particle)]++
			}
		}
	}
	for _, name := range p.Problem.Control.Species {
		species := p.Problem.SpeciesIndex(name)
		counts[species] = p.Roll.Sizes[species]
	}
	return counts
}

// findIDs returns the indices of the particles whose ids a key lists.
func (p *Plan) findIDs(key string, ids []string) ([]int, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	if p.Layout.IDs == nil {
		return nil, fmt.Errorf("%s has ids as text, but the flock's file has no id column; set initial.id, or give indices from 0", key)
	}
	places := make(map[string]int, len(ids))
	for _, id := range ids {
		places[id] = -1
	}
	for particle, id := range p.Layout.IDs {
		if _, isWanted := places[id]; isWanted {
			places[id] = particle
		}
	}
	particles := make([]int, len(ids))
	for i, id := range ids {
		particles[i] = places[id]
		if particles[i] < 0 {
			return nil, fmt.Errorf("%s: the flock has no id %s; its first is %s", key, usererr.Quote(id), usererr.Quote(p.Layout.IDs[0]))
		}
	}
	return particles, nil
}

func (p *Plan) checkIndices(key string, particles []int) error {
	if len(particles) > 0 && slices.Max(particles) >= p.Layout.Particles {
		return fmt.Errorf("%s has %d, but indices run from 0 to %d; write an id in quotes", key, slices.Max(particles), p.Layout.Particles-1)
	}
	return nil
}

func (p *Plan) warnOfNoLeaders() {
	c := p.Problem.Control
	switch {
	case !c.HasLeaders() && (c.Particles != nil || c.IDs != nil || c.Clusters != nil || c.Species != nil):
		p.warn("the list of leaders is empty, which is taken for no list, so every particle may be pushed; see control.particles")
	case c.HasLeaders() && p.leaderCount == 0:
		p.warn("there are no leaders, so nothing can be pushed: no particle falls to the clusters of control.clusters; raise their weight, or initial.particles")
	}
}

// Leaders says who may be pushed by the lists of particles and clusters. Those of control.species come on top.
func Leaders(p *problem.Problem) observe.Leaders {
	if len(p.Control.Particles)+len(p.Control.IDs)+len(p.Control.Clusters) == 0 {
		return observe.Leaders{}
	}
	c, clusterOf := p.Control, initial.ClusterOf(p.Initial.Clusters)
	return observe.Leaders{Listed: c.Particles, Has: func(particle int) bool {
		_, found := slices.BinarySearch(c.Particles, particle)
		return found || len(c.Clusters) > 0 && slices.Contains(c.Clusters, clusterOf(particle)+1)
	}}
}

// LeaderCount is their number, or 0 if all may be pushed.
func (p *Plan) LeaderCount() int { return p.leaderCount }
