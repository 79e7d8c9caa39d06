package observe

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Figures has these of the sampled particles: 1 for a leader, if there are any, and the species, if there are several.
const (
	LeadersArray = "sample_leader"
	SpeciesArray = "sample_species"
)

// Leaders says who may be pushed. The zero value is everyone.
type Leaders struct {
	Has     func(particle int) bool
	Listed  []int // those that were named one by one, in order
	Species []int // those whose members are all leaders
}

// sampled is a member of a species.
type sampled struct{ species, member int }

// shares deals out the sample one at a time, so that a small species is in it whole, and the large ones have equal parts of the rest.
func (o *observer) shares(count int) []int {
	shares := make([]int, len(o.species))
	for turn := 0; count > 0; turn++ {
		if species := turn % len(shares); shares[species] < o.species[species].Particles {
			shares[species]++
			count--
		}
	}
	return shares
}

// membersAmong returns the numbers within a species of those particles that it has. It is collective, unless there are none.
func membersAmong(r *dynamics.Replay, particles []int) (members []int, err error) {
	if len(particles) == 0 {
		return nil, nil
	}
	successors := make([]int64, len(particles)) // 0 for no member
	for k, particle := range particles {
		if r.Has(particle) {
			successors[k] = int64(r.Range.First + r.Below(particle) + 1)
		}
	}
	err = r.Group.SumInts(successors)
	for _, successor := range successors {
		if successor > 0 {
			members = append(members, int(successor-1))
		}
	}
	return members, err
}

// choose spreads each species' share evenly over its members.
func (o *observer) choose(count int, leaders []int) (chosen []sampled, err error) {
	if len(leaders) > count/5 {
		leaders = nil
	}
	for species, share := range o.shares(count) {
		size := o.species[species].Particles
		listed, err := membersAmong(o.species[species], leaders)
		if err != nil {
			return nil, err
		}
		for k := range share {
			// One from each equal part, at a varying place, so as not to beat with a period in the flock.
			from, to := k*size/share, (k+1)*size/share
			member := from + k*k%(to-from)
			if at, _ := slices.BinarySearch(listed, from); at < len(listed) && listed[at] < to {
				member = listed[at] // a few leaders would else be missed
			}
			chosen = append(chosen, sampled{species, member})
		}
	}
	return chosen, nil
}

// locate returns its place in its species' shard, if this rank keeps it.
func (o *observer) locate(s sampled) (r *dynamics.Replay, i int, isKept bool) {
	r = o.species[s.species]
	i = s.member - r.Range.First
	return r, i, i >= 0 && i < r.Range.Count
}

// sample follows some particles. Each rank fills in its own and leaves zeros for the rest, so a sum of the bits gathers them.
func (o *observer) sample(frames []int, leaders Leaders) error {
	count := len(o.arrays["sample_particle"].Data)
	chosen, err := o.choose(count, leaders.Listed)
	if err != nil {
		return err
	}
	size := len(frames) * count * o.Dim
	bits := make([]int64, 3*size+count)
	particles := bits[3*size:]
	for frame, step := range frames {
		if err := o.Seek(step); err != nil {
			return err
		}
		for k, s := range chosen {
			r, i, isKept := o.locate(s)
			if !isKept {
				continue
			}
			particles[k] = int64(r.Number(i))
			block := i / kernel.Block
			for axis := range o.Dim {
				for kind, row := range [3][]float64{r.Position(block, axis), r.Velocity(o.step, block, axis), r.Control(o.step, block, axis)} {
					bits[kind*size+(frame*count+k)*o.Dim+axis] = int64(math.Float64bits(row[i%kernel.Block]))
				}
			}
		}
	}
	if err := o.Group.SumInts(bits); err != nil {
		return err
	}
	for kind, name := range []string{"sample_position", "sample_velocity", "sample_control"} {
		if kind == velocity && o.IsFirstOrder {
			continue
		}
		for i, word := range bits[kind*size:][:size] {
			o.arrays[name].Data[i] = math.Float64frombits(uint64(word))
		}
	}
	o.identify(chosen, particles, leaders)
	return nil
}

// identify says who the sampled particles are.
func (o *observer) identify(chosen []sampled, particles []int64, leaders Leaders) {
	species, areLeaders := tensor.NewDense(len(chosen)), tensor.NewDense(len(chosen))
	for k, s := range chosen {
		o.arrays["sample_particle"].Data[k] = float64(particles[k])
		species.Data[k] = float64(s.species)
		isLeader := slices.Contains(leaders.Species, s.species) || leaders.Has != nil && leaders.Has(int(particles[k]))
		areLeaders.Data[k] = simd.Pick(isLeader, 1, 0)
	}
	if len(o.species) > 1 {
		o.arrays[SpeciesArray] = species
	}
	if leaders.Has != nil || leaders.Species != nil {
		o.arrays[LeadersArray] = areLeaders
	}
}
