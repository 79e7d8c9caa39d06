package shards

import (
	"cmp"
	"errors"

	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// readOnWorkers reports whether they have read their own parts: of a control if one is named,
// and else of the flock. If not, the coordinator's own reading will do it, or say what is wrong.
func (set *Set) readOnWorkers(controlPath string, paths ...string) (read bool, err error) {
	request := &wire.Read{Timeout: int64(set.disk.Timeout()), Whole: set.hasWholeControl}
	if controlPath != "" {
		request.Control = []byte(controlPath)
	}
	for _, path := range paths {
		if path == "" {
			continue
		}
		stamp, err := set.disk.Stamp(path)
		if err != nil {
			return false, nil //nolint:nilerr // the coordinator's reading reports it
		}
		request.Files = append(request.Files, &wire.Read_File{Path: []byte(path), Stamp: stamp})
	}
	_, err = set.askAll(&wire.Command{Body: &wire.Command_Read{Read: request}})
	if errors.Is(err, ErrDeclined) {
		return false, nil
	}
	return err == nil, err
}

// Write implements results.Source.
func (set *Set) Write(order results.Order) (_ results.Receipt, err error) {
	request := &wire.Write{
		Content: wire.Write_Content(order.Content), Path: []byte(order.Path), Name: order.Name, Header: order.Header,
		Steps: codec.Ints[int64](order.Steps), Timeout: int64(set.disk.Timeout()),
	}
	if ids := set.plan.Layout.IDs; order.Content == results.Sparse && ids != nil {
		err = set.eachChunk(0, partition.Range{Count: len(ids)}, 8, func(rank, first, count int) error {
			chunk := &wire.Chunk{Array: wire.Chunk_IDS, First: int64(first)}
			for _, id := range ids[set.kept(0, rank).First+first:][:count] {
				chunk.Texts = append(chunk.Texts, []byte(id))
			}
			_, err := set.ask(rank, &wire.Command{Body: &wire.Command_Put{Put: chunk}})
			return err
		})
	}
	if err != nil {
		return results.Receipt{}, err
	}
	reply, err := set.askAll(&wire.Command{Body: &wire.Command_Write{Write: request}})
	if errors.Is(err, ErrDeclined) {
		err = results.ErrUnseen
	}
	written := reply.GetWritten()
	receipt := results.Receipt{Digest: written.GetDigest(), Size: written.GetSize(), Samples: map[int64]byte{}}
	for offset, value := range written.GetSamples() {
		receipt.Samples[offset] = byte(value)
	}
	return receipt, err
}

// readControl reads the control at a path on the coordinator, or for "" the plan's start.
func (set *Set) readControl(path string, take func(control.Entry) error) error {
	p := set.plan.Problem
	if path == "" && p.StartControl != nil {
		return set.plan.ReadStartControl(take)
	}
	return rundir.ReadControl(set.disk, cmp.Or(path, p.Solver.Start), set.plan.Layout, take)
}
