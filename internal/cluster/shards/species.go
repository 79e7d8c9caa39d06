package shards

import (
	"github.com/drover-hpc/drover/internal/numerics/census"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// This file finds a flock's particles among the workers, who keep them by species.

// kept is a rank's members of a species.
func (set *Set) kept(species, rank int) partition.Range {
	return set.plan.Roll.Shard(species, len(set.team.Members), rank)
}

// locate returns a particle's species, and its number within that.
func (set *Set) locate(particle int) (species, member int) {
	labels := set.plan.Labels
	if labels == nil {
		return 0, particle
	}
	if set.members == nil {
		set.members = labels.Members()
	}
	return labels.Of(particle), int(set.members[particle])
}

// slotOf returns a particle's in the method's arrays, if it has one.
func (set *Set) slotOf(particle int) (slot int, isPushed bool) {
	species, member := set.locate(particle)
	return set.plan.Roll.FirstSlot(species) + member, set.plan.Roll.IsPushed[species]
}

// numbering is that of a worker who keeps the whole flock.
func (set *Set) numbering() setup.Numbering {
	if set.plan.Labels == nil {
		return func(_, i int) int { return i }
	}
	particles := map[int][]int{}
	return func(species, i int) int {
		if particles[species] == nil {
			particles[species] = set.plan.Labels.Particles(species)
		}
		return particles[species][i]
	}
}

// sendMembers tells the workers which particles they keep of each species, if there are several.
func (set *Set) sendMembers() error {
	if len(set.plan.Species) <= 1 {
		return nil
	}
	for species, size := range set.plan.Roll.Sizes {
		next := 0 // particle
		err := set.eachChunk(species, partition.Range{Count: size}, 2, func(rank, _, count int) error {
			members := &wire.Members{Species: int32(species)}
			members.Runs, next = runsOf(set.plan.Labels, species, next, count)
			_, err := set.ask(rank, &wire.Command{Body: &wire.Command_Members{Members: members}})
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// runsOf returns those of so many members of a species from a particle on, and the particle that follows them.
func runsOf(labels census.Labels, species, particle, count int) (runs []int64, next int) {
	for ; count > 0; particle++ {
		if labels.Of(particle) != species {
			continue
		}
		if runs == nil || labels.Of(particle-1) != species {
			runs = append(runs, int64(particle), 0)
		}
		runs[len(runs)-1]++
		count--
	}
	return runs, particle
}
