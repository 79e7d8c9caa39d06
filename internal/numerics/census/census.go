// Package census says which species each particle is of, and which worker keeps it.
//
// A species numbers its members from 0, in the order of the flock, and is cut into shards by those numbers. So a block
// has one species. The arrays of a method have a slot for each member of the species that are pushed: one species
// after another, each from the start of a block. Those arrays are sharded as a whole, and their species with them.
package census

import (
	"github.com/drover-hpc/drover/internal/base/block"
	"github.com/drover-hpc/drover/partition"
)

// Roll is the species of a flock. A flock that names none is one, which is pushed.
type Roll struct {
	Sizes    []int
	IsPushed []bool // at least one is
}

// Whole is the Roll of a flock that names no species.
func Whole(particles int) Roll { return Roll{Sizes: []int{particles}, IsPushed: []bool{true}} }

// Particles is the size of the whole flock.
func (r Roll) Particles() (particles int) {
	for _, size := range r.Sizes {
		particles += size
	}
	return particles
}

// FirstSlot is that of a pushed species' first member.
func (r Roll) FirstSlot(species int) (slot int) {
	for earlier, size := range r.Sizes[:species] {
		if r.IsPushed[earlier] {
			slot += block.Count(size) * block.Size
		}
	}
	return slot
}

// Slots is their number, with the empty ones between two species.
func (r Roll) Slots() (slots int) {
	for species, size := range r.Sizes {
		if r.IsPushed[species] {
			slots = r.FirstSlot(species) + size
		}
	}
	return slots
}

// Pushed counts the members of the species that are.
func (r Roll) Pushed() (members int) {
	for species, size := range r.Sizes {
		if r.IsPushed[species] {
			members += size
		}
	}
	return members
}

// Shard is the members of a species that one worker keeps.
func (r Roll) Shard(species, workers, rank int) partition.Range {
	size := r.Sizes[species]
	if !r.IsPushed[species] {
		return partition.Shard(size, workers, rank)
	}
	slots := partition.Shard(r.Slots(), workers, rank)
	member := func(slot int) int { return max(0, min(size, slot-r.FirstSlot(species))) }
	return partition.Range{First: member(slots.First), Count: member(slots.End()) - member(slots.First)}
}

// Owner is the rank that keeps a member.
func (r Roll) Owner(species, workers, member int) int {
	if !r.IsPushed[species] {
		return partition.Owner(r.Sizes[species], workers, member)
	}
	return partition.Owner(r.Slots(), workers, r.FirstSlot(species)+member)
}

// Labels has each particle's species, from 0. It is nil for a flock that names none.
type Labels []uint8

// Of returns that of one.
func (l Labels) Of(particle int) int {
	if l == nil {
		return 0
	}
	return int(l[particle])
}

// Members returns each particle's number within its species.
func (l Labels) Members() []int32 {
	var counts [1 << 8]int32
	members := make([]int32, len(l))
	for particle, species := range l {
		members[particle] = counts[species]
		counts[species]++
	}
	return members
}

// Particles returns those of a species, in order.
func (l Labels) Particles(species int) (particles []int) {
	for particle, label := range l {
		if int(label) == species {
			particles = append(particles, particle)
		}
	}
	return particles
}

// Count returns how many of some consecutive particles are of each of so many species.
func (l Labels) Count(first, count, species int) []int {
	if l == nil {
		return []int{count}
	}
	counts := make([]int, species)
	for _, label := range l[first:][:count] {
		counts[label]++
	}
	return counts
}

// Interleave puts in the flock's order the rows of consecutive particles, which come by species. It uses up that list.
func (l Labels) Interleave(first, width int, bySpecies [][]float64) []float64 {
	size := 0
	for _, rows := range bySpecies {
		size += len(rows)
	}
	if alone := bySpecies[l.Of(first)]; len(alone) == size {
		return alone
	}
	values := make([]float64, 0, size)
	for _, species := range l[first:][:size/width] {
		values = append(values, bySpecies[species][:width]...)
		bySpecies[species] = bySpecies[species][width:]
	}
	return values
}
