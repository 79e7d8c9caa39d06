package shards

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// ask is one of many small commands, between which a stop is noticed.
func (set *Set) ask(rank int, command *wire.Command) (*wire.Reply, error) {
	if set.team.Interrupted() && !set.isRescuing {
		return nil, link.ErrInterrupted
	}
	return set.team.Ask(rank, command)
}

func (set *Set) put(rank int, chunk *wire.Chunk) error {
	_, err := set.ask(rank, &wire.Command{Body: &wire.Command_Put{Put: chunk}})
	return err
}

// element is what a chunk may hold.
type element interface{ float64 | uint8 }

// get asks for a chunk whose content has a size.
func get[T element](set *Set, rank int, chunk *wire.Chunk, size int, content func(*wire.Chunk) []T) ([]T, error) {
	reply, err := set.ask(rank, &wire.Command{Body: &wire.Command_Get{Get: chunk}})
	values := content(reply.GetChunk())
	if err == nil && len(values) != size {
		err = errors.New("a worker sent a chunk of the wrong size")
	}
	return values, err
}

// inChunks covers 0 to total with runs that fit a message at width values an item.
func inChunks(total, width int, visit func(first, count int) error) error {
	size := link.ChunkValues / width
	for first := 0; first < total; first += size {
		if err := visit(first, min(size, total-first)); err != nil {
			return err
		}
	}
	return nil
}

// eachChunk covers some members of a species in order; first counts from the start of the rank's shard of it.
func (set *Set) eachChunk(species int, members partition.Range, width int, visit func(rank, first, count int) error) error {
	for next := members.First; next < members.End(); {
		rank := set.plan.Roll.Owner(species, len(set.team.Members), next)
		kept := set.kept(species, rank)
		count := min(link.ChunkValues/width, kept.End()-next, members.End()-next)
		if err := visit(rank, next-kept.First, count); err != nil {
			return err
		}
		next += count
	}
	return nil
}

// sendInitial sends a flock from a file, unless the workers can draw or read their parts.
func (set *Set) sendInitial() error {
	flock, file := set.plan.Flock, set.plan.Problem.Initial.File
	if flock.Source != nil {
		return inChunks(len(flock.Source), 1, func(first, count int) error {
			_, err := set.askAll(&wire.Command{Body: &wire.Command_Put{Put: &wire.Chunk{Array: wire.Chunk_SOURCE, Values: flock.Source[first:][:count]}}})
			return err
		})
	}
	if flock.InFile() {
		if read, err := set.readOnWorkers("", file.Path, file.VelocityPath); read || err != nil {
			return err
		}
	}
	return set.SendStates(flock.Each)
}

// SendStates makes the initial states those that each passes on, in the flock's order.
func (set *Set) SendStates(each func(visit func(i int, state []float64)) error) (err error) {
	waiting, sent := make([][]float64, len(set.plan.Roll.Sizes)), make([]int, len(set.plan.Roll.Sizes))
	errRead := each(func(i int, state []float64) {
		species := set.plan.Labels.Of(i)
		waiting[species] = append(waiting[species], state...)
		members := partition.Range{First: sent[species], Count: len(waiting[species]) / len(state)}
		if len(waiting[species])+len(state) <= link.ChunkValues && members.End() < set.plan.Roll.Sizes[species] {
			return
		}
		if err == nil {
			err = set.putInitial(species, members, waiting[species])
		}
		sent[species] = members.End()
		waiting[species] = nil
	})
	return cmp.Or(err, errRead)
}

func (set *Set) putInitial(species int, members partition.Range, states []float64) error {
	width := set.plan.Shape.Width()
	return set.eachChunk(species, members, width, func(rank, first, count int) error {
		chunk := &wire.Chunk{Array: wire.Chunk_INITIAL, Species: int32(species), First: int64(first), Values: states[:count*width]}
		states = states[count*width:]
		return set.put(rank, chunk)
	})
}

// Controls passes on the last replay's control at a step, by particle.
func (set *Set) Controls(step int, visit func(first int, values []float64) error) error {
	return set.stream(wire.Chunk_CONTROL, step, set.plan.Layout.Dim, visit)
}

// States does the same for its positions and velocities.
func (set *Set) States(step int, visit func(first int, values []float64) error) error {
	return set.stream(wire.Chunk_STATE, step, set.plan.Shape.Width(), visit)
}

// Differentiate implements results.Source.
func (set *Set) Differentiate() error {
	_, err := set.askAll(&wire.Command{Body: &wire.Command_Differentiate{Differentiate: &wire.Empty{}}})
	if err != nil {
		return err
	}
	if fault := set.FirstFault(); fault != nil {
		return fmt.Errorf("%s: the gradient %w: %w", set.plan.Problem.Source, method.ErrDiverged, fault)
	}
	return nil
}

// Gradients implements results.Source.
func (set *Set) Gradients(step int, visit func(first int, values []float64) error) error {
	return set.stream(wire.Chunk_GRADIENT, step, set.plan.Layout.Dim, visit)
}

// despiteStop lets a transfer finish.
func (set *Set) despiteStop(transfer func() error) error {
	defer func(was bool) { set.isRescuing = was }(set.isRescuing)
	set.isRescuing = true
	return transfer()
}

// Rescue returns the settled control by step, particle and axis, even after a stop.
func (set *Set) Rescue(space Space) ([]float64, error) {
	set.isRescuing = true
	if err := space.Deliver(); err != nil {
		return nil, err
	}
	return set.fetchControl(wire.Chunk_ITERATE, set.plan.Layout.Steps)
}

// RescueEarlier does so for the control that Deal kept. The plan must be back on its grid.
func (set *Set) RescueEarlier() ([]float64, error) {
	set.isRescuing = true
	return set.fetchControl(wire.Chunk_EARLIER, set.plan.Layout.Steps)
}

// Forget frees the control that Deal kept.
func (set *Set) Forget() error {
	_, err := set.askAll(&wire.Command{Body: &wire.Command_Forget{Forget: &wire.Empty{}}})
	return err
}

// fetchControl returns its first steps.
func (set *Set) fetchControl(array wire.Chunk_Array, steps int) ([]float64, error) {
	layout, slots := set.plan.Layout, set.plan.Roll.Slots()
	layout.Steps = steps
	rows := make([]float64, layout.Steps*layout.Dim*slots)
	control := make([]float64, layout.Shape().Size())
	err := gather(set, array, rows, (*wire.Chunk).GetValues)
	for particle := range layout.Particles {
		slot, isPushed := set.slotOf(particle)
		for row := 0; row < layout.Steps*layout.Dim && isPushed; row++ {
			control[(row/layout.Dim*layout.Particles+particle)*layout.Dim+row%layout.Dim] = rows[row*slots+slot]
		}
	}
	return control, err
}

// stream passes on an array at a step in the flock's order.
func (set *Set) stream(array wire.Chunk_Array, step, width int, visit func(first int, values []float64) error) error {
	if err := set.turn(step); err != nil {
		return err
	}
	passed := make([]int, len(set.plan.Roll.Sizes)) // members of each species
	return inChunks(set.plan.Layout.Particles, width, func(first, count int) (err error) {
		bySpecies := make([][]float64, len(passed))
		for species, members := range set.plan.Labels.Count(first, count, len(passed)) {
			bySpecies[species], err = set.fetch(array, step, width, species, partition.Range{First: passed[species], Count: members})
			if err != nil {
				return err
			}
			passed[species] += members
		}
		return visit(first, set.plan.Labels.Interleave(first, width, bySpecies))
	})
}

// fetch returns an array at a step for some members of a species.
func (set *Set) fetch(array wire.Chunk_Array, step, width, species int, members partition.Range) (values []float64, err error) {
	if array == wire.Chunk_CONTROL && !set.plan.Roll.IsPushed[species] && !set.hasWholeControl {
		return make([]float64, members.Count*width), nil
	}
	err = set.eachChunk(species, members, width, func(rank, first, count int) error {
		chunk := &wire.Chunk{Array: array, Step: int64(step), Species: int32(species), First: int64(first), Count: int64(count)}
		got, err := get(set, rank, chunk, count*width, (*wire.Chunk).GetValues)
		values = append(values, got...)
		return err
	})
	return values, err
}

// eachRun maps count elements of a shard's control-size array, from first, on
// the runs of the whole flock's array that they stand for.
func eachRun[T element](set *Set, whole []T, rank, first, count int, visit func(run []T)) {
	shard := set.slots(rank)
	for end := first + count; first < end; {
		row, column := first/shard.Count, first%shard.Count
		n := min(shard.Count-column, end-first)
		visit(whole[row*set.plan.Roll.Slots()+shard.First+column:][:n])
		first += n
	}
}

// scatter sends each worker its part of a control-size array.
func (set *Set) scatter(array wire.Chunk_Array, whole []float64) error {
	return set.team.Each(func(rank int) error {
		return inChunks(set.plan.Goal.Rows()*set.slots(rank).Count, 1, func(first, count int) error {
			values := make([]float64, 0, count)
			eachRun(set, whole, rank, first, count, func(run []float64) { values = append(values, run...) })
			return set.put(rank, &wire.Chunk{Array: array, First: int64(first), Values: values})
		})
	})
}

// gather is the inverse of scatter, for an array of any number of rows.
func gather[T element](set *Set, array wire.Chunk_Array, whole []T, content func(*wire.Chunk) []T) error {
	return set.team.Each(func(rank int) error {
		return inChunks(len(whole)/set.plan.Roll.Slots()*set.slots(rank).Count, 1, func(first, count int) error {
			values, err := get(set, rank, &wire.Chunk{Array: array, First: int64(first), Count: int64(count)}, count, content)
			if err == nil {
				eachRun(set, whole, rank, first, count, func(run []T) { values = values[copy(run, values):] })
			}
			return err
		})
	})
}
