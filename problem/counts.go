package problem

import (
	"errors"
	"fmt"
	"slices"
)

// This file has the clusters that give a count in the place of a weight.

// Counted is the number of particles in the clusters that have a Count. They are the flock's first.
func (in Initial) Counted() (particles int) {
	for _, cluster := range in.Clusters {
		particles += cluster.Count
	}
	return particles
}

func (in Initial) isAllCounted() bool {
	return len(in.Clusters) > 0 && !slices.ContainsFunc(in.Clusters, func(c Cluster) bool { return c.Count == 0 })
}

// shareKeys are the weight and the count, of which one applies.
func (c *Cluster) shareKeys(index int) []key {
	weight := number(clusterKeyName(index, "weight"), &c.Weight, positive)
	size := count(clusterKeyName(index, "count"), &c.Count, 1, maxParticles).checkedWhenRead()
	if c.Count == 0 {
		return []key{weight, size.unset()}
	}
	if c.Weight != 0 {
		size.check = func() error { return errors.New("takes the place of the cluster's weight; keep one") }
	}
	return []key{weight.unset(), size}
}

func (in Initial) countsFault() *keyError {
	counted := in.Counted()
	switch {
	case in.isAllCounted() && in.Particles != counted:
		return &keyError{"initial.particles", fmt.Errorf("is %d, but the clusters' counts add up to %d; leave it out", in.Particles, counted)}
	case !in.isAllCounted() && counted > 0 && in.Particles <= counted:
		return &keyError{"initial.particles", fmt.Errorf("is the total, so must be above the %d of the clusters' counts, to leave some for the clusters without one", counted)}
	}
	return nil
}

// settleCounts has the total follow the counts. If it is an override, the largest count follows it.
func (l *loader) settleCounts() {
	in := &l.Initial
	largest, hasOverride := 0, false
	for i := range in.Clusters {
		if in.Clusters[i].Count != 0 && !l.isSet(clusterKeyName(i, "weight")) {
			in.Clusters[i].Weight = 0
		}
		if in.Clusters[i].Count > in.Clusters[largest].Count {
			largest = i
		}
		hasOverride = hasOverride || l.places[clusterKeyName(i, "count")].isOverride
	}
	if !in.isAllCounted() {
		return
	}
	if !l.places["initial.particles"].isOverride {
		if hasOverride || !l.isSet("initial.particles") {
			in.Particles = in.Counted()
		}
		return
	}
	others := in.Counted() - in.Clusters[largest].Count
	if in.Particles > others && !l.places[clusterKeyName(largest, "count")].isOverride {
		in.Clusters[largest].Count = in.Particles - others
	}
}
