package results

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// This file writes the arrays of integers.

func writeIntegers[T int | uint8](out io.Writer, values []T) error {
	data := make([]byte, 0, 8*len(values))
	for _, value := range values {
		data = binary.LittleEndian.AppendUint64(data, uint64(value))
	}
	_, err := out.Write(data)
	return err
}

func (w *Writer) writeSpecies(out io.Writer) error {
	const atOnce = 1 << 13
	if err := npy.WriteHeader(out, npy.Int64, tensor.Shape{len(w.Plan.Labels)}); err != nil {
		return err
	}
	for labels := range slices.Chunk(w.Plan.Labels, atOnce) {
		if err := writeIntegers(out, labels); err != nil {
			return err
		}
	}
	return nil
}

// batched lists the species that draw a batch.
func (w *Writer) batched() (batched []int) {
	for species, size := range w.Plan.Roll.Sizes {
		if w.Plan.Problem.Interaction.Method == problem.Batch && !setup.IsSmall(w.Plan.Problem, size) {
			batched = append(batched, species)
		}
	}
	return batched
}

// writeBatches sets those of a step side by side, by the particles' numbers in the whole flock.
func (w *Writer) writeBatches(out io.Writer) error {
	p, batched := w.Plan, w.batched()
	members := make([][]int, len(p.Roll.Sizes)) // nil for a flock without species
	for _, species := range batched {
		members[species] = p.Labels.Particles(species)
	}
	err := npy.WriteHeader(out, npy.Int64, tensor.Shape{p.Layout.Steps, len(batched) * p.Partners()})
	for step := 0; step < p.Layout.Steps && err == nil; step++ {
		var row []int
		for _, species := range batched {
			for _, partner := range partition.Batch(p.Problem.Seed, step, p.Roll.Sizes[species], p.Partners()) {
				if members[species] != nil {
					partner = members[species][partner]
				}
				row = append(row, partner)
			}
		}
		err = writeIntegers(out, row)
	}
	return err
}
