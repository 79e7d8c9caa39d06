// Package ledger records the control that a closed loop applies, as it is made. Each worker has its own slots, in rows by
// step and axis, as in an array of control size.
package ledger

import (
	"github.com/cespare/xxhash/v2"

	"github.com/drover-hpc/drover/internal/base/block"
	"github.com/drover-hpc/drover/internal/base/stream"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/partition"
)

// Ledger is one worker's end.
type Ledger interface {
	// Write adds the next steps, from a first one.
	Write(first int, rows []float64) error
	// Read fills rows with the steps from a first one.
	Read(first int, rows []float64) error
	// Sync makes what was written last.
	Sync() error
	Close()
}

// Part says which values a worker has.
type Part struct {
	Dim      int
	AllSlots int
	Slots    partition.Range
}

// stepSize counts its values in a step.
func (p Part) stepSize() int { return p.Dim * p.Slots.Count }

// Checksum is that of the steps from a first one. Those of all steps and workers add up to one number, however they are divided.
func (p Part) Checksum(first int, rows []float64) (sum uint64) {
	for row := first * p.Dim; len(rows) > 0; row++ {
		for slot := 0; slot < p.Slots.Count; slot += block.Size {
			values := rows[slot:min(slot+block.Size, p.Slots.Count)]
			sum += stream.Key(xxhash.Sum64(npy.Bytes(values))).Branch(row).Word(p.Slots.First + slot)
		}
		rows = rows[p.Slots.Count:]
	}
	return sum
}

// inMemory is for a run without a directory, whose result holds the whole control anyway.
type inMemory struct {
	Part
	rows []float64
}

// InMemory returns an empty one that writes no file.
func InMemory(part Part) Ledger { return &inMemory{Part: part} }

func (m *inMemory) Write(first int, rows []float64) error {
	m.rows = append(m.rows[:first*m.stepSize()], rows...)
	return nil
}

func (m *inMemory) Read(first int, rows []float64) error {
	copy(rows, m.rows[first*m.stepSize():])
	return nil
}

func (*inMemory) Sync() error { return nil }

func (*inMemory) Close() {}
