package worker

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/output/striped"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// This file reads and writes a shard's part of whole flocks' files. What a worker cannot
// see it declines, and that goes through the coordinator.

var errUnseen = errors.New("a worker does not see the coordinator's files")

func (s *shard) read(request *wire.Read) (*wire.Reply, error) {
	d := disk.New(time.Duration(request.GetTimeout()))
	for _, file := range request.GetFiles() {
		if stamp, err := d.Stamp(string(file.GetPath())); err != nil || stamp != file.GetStamp() {
			return declined(errUnseen)
		}
	}
	for _, species := range s.flock.Species {
		err := s.readSpecies(d, request, species)
		if errors.Is(err, dynamics.ErrAbandoned) {
			return nil, err
		} else if err != nil {
			return declined(err)
		}
	}
	return done(nil)
}

// readSpecies reads the part of a file that has all the worker's members of it.
func (s *shard) readSpecies(d *disk.Disk, request *wire.Read, species *dynamics.Sweeper) error {
	if species.Range.Count == 0 {
		return nil
	}
	first := species.Number(0)
	part := partition.Range{First: first, Count: species.Number(species.Range.Count-1) + 1 - first}
	if request.GetControl() == nil {
		return initial.ReadPart(d, s.problem, part, func(i int, state []float64) {
			if species.Has(first + i) {
				species.SetInitial(species.Below(first+i), state)
			}
		})
	}
	if species.Path != nil && !request.GetWhole() {
		return nil
	}
	layout := s.layout
	layout.Part = &part
	return rundir.ReadControl(d, string(request.GetControl()), layout, func(e control.Entry) error {
		switch {
		case s.Stopped():
			return dynamics.ErrAbandoned
		case !species.Has(e.Particle):
			return nil
		}
		return s.addToControl(species, e.Step*s.Dim+e.Axis, e.Particle, e.Value)
	})
}

func (s *shard) write(request *wire.Write) (_ *wire.Reply, err error) {
	isGradient := request.GetContent() == wire.Write_GRADIENT
	if s.replay == nil && !isGradient || slices.ContainsFunc(request.GetSteps(), func(step int64) bool {
		return !within(step, 0, s.layout.Steps) || isGradient && int(step) == s.layout.Steps
	}) {
		return nil, errOutOfTurn
	}
	w := &striped.Writer{Group: s.Group, Header: len(request.GetHeader()), Hashed: request.GetContent() == wire.Write_DENSE}
	if path := string(request.GetPath()); path != "" {
		w.File, err = openEmpty(disk.New(time.Duration(request.GetTimeout())), path)
	}
	written := &wire.Written{}
	if err == nil {
		err = s.abandonable(func() (err error) {
			written.Digest, err = s.writeStriped(w, request)
			if err != nil {
				return err
			}
			written.Size = w.Size
			written.Samples, err = w.Samples()
			return err
		})
	}
	s.clock.hashing += w.Hashing
	if w.File != nil {
		err = cmp.Or(err, w.File.Close())
	}
	switch {
	case errors.Is(err, errUnseen):
		return declined(err)
	case errors.Is(err, disk.ErrFault):
		return nil, fmt.Errorf("cannot write %s: %w; the results there are untouched", request.GetName(), disk.Cause(err))
	}
	return &wire.Reply{Body: &wire.Reply_Written{Written: written}}, err
}

// openEmpty opens the file that the coordinator has just made. It gives nil if there is none
// at that path here, or one with content, which must be another.
func openEmpty(d *disk.Disk, path string) (*disk.File, error) {
	file, err := d.OpenShared(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil || info.Size() > 0 {
		return nil, cmp.Or(err, file.Close())
	}
	return file, nil
}

func (s *shard) writeStriped(w *striped.Writer, request *wire.Write) (_ string, err error) {
	unseen := []int64{0}
	if w.File == nil && len(request.GetPath()) > 0 {
		unseen[0] = 1
	}
	if err := w.Group.SumInts(unseen); err != nil || unseen[0] > 0 {
		return "", cmp.Or(err, errUnseen)
	}
	var starts []int64 // of each step; in a table, of this shard's rows of it
	steps, width := request.GetSteps(), s.Dim
	if request.GetContent() == wire.Write_STATES {
		width = s.Width()
	}
	if request.GetContent() == wire.Write_SPARSE {
		starts, w.Size, err = s.placeRows(int64(w.Header))
	} else {
		for k := range steps {
			starts = append(starts, int64(w.Header+8*width*k*s.layout.Particles))
		}
		w.Size = int64(w.Header + 8*width*len(steps)*s.layout.Particles)
	}
	if w.Group.Rank == 0 && err == nil {
		err = w.Add(0, request.GetHeader())
	}
	for k := 0; k < len(steps) && err == nil; k++ {
		at, step := starts[k], int(steps[k])
		add := func(first int, values []float64) error { return w.Add(at+int64(8*width*first), npy.Bytes(values)) }
		if s.Stopped() {
			return "", dynamics.ErrAbandoned
		}
		switch request.GetContent() {
		case wire.Write_SPARSE:
			err = s.eachRows(step, func(text []byte) error {
				at += int64(len(text))
				return w.Add(at-int64(len(text)), text)
			})
		case wire.Write_STATES:
			err = s.eachRunOf(wire.Chunk_STATE, step, add)
		case wire.Write_GRADIENT:
			err = s.eachRunOf(wire.Chunk_GRADIENT, step, add)
		default:
			err = s.eachRunOf(wire.Chunk_CONTROL, step, add)
		}
	}
	if err != nil {
		return "", err
	}
	return w.Close()
}

// eachRows passes on a step's rows of the sparse table, for a flock of one species.
func (s *shard) eachRows(step int, visit func(text []byte) error) error {
	var text bytes.Buffer
	layout := s.layout
	layout.Part = &s.flock.Species[0].Range
	layout.IDs = s.ids
	table := control.NewSparseRows(&text, layout)
	return s.eachRunOf(wire.Chunk_CONTROL, step, func(first int, values []float64) error {
		text.Reset()
		if err := cmp.Or(table.Write(step, first, values), table.Flush()); err != nil {
			return err
		}
		return visit(text.Bytes())
	})
}

// placeRows finds where those lie in the file, from their lengths on all ranks.
func (s *shard) placeRows(header int64) (starts []int64, size int64, err error) {
	const stepsAtOnce = 64
	g, size := s.Group, header
	for first := 0; first < s.layout.Steps; first += stepsAtOnce {
		lengths := make([]uint64, min(stepsAtOnce, s.layout.Steps-first))
		for k := range lengths {
			if err := s.eachRows(first+k, func(text []byte) error { lengths[k] += uint64(len(text)); return nil }); err != nil {
				return nil, 0, err
			}
		}
		all, err := g.AllGather(lengths)
		if err != nil {
			return nil, 0, err
		}
		for k := range lengths {
			for rank := range g.Size {
				if rank == g.Rank {
					starts = append(starts, size)
				}
				size += int64(all[rank*len(lengths)+k])
			}
		}
	}
	return starts, size, nil
}
