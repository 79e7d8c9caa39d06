package shards

import (
	"errors"
	"path/filepath"

	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/rundir"
	wire "github.com/drover-hpc/drover/proto"
)

// Space is where a method's arrays lie: with the workers, or with the coordinator.
type Space interface {
	method.Space
	// Read sets the control, which must be zero, from a file; or for "" from the plan's start. It leaves out the species that are not pushed.
	Read(path string) error
	// Save writes some arrays of the method of a name into a checkpoint, and Load reads them back.
	Save(directory, owner string, arrays []int) (writers int, err error)
	Load(directory, owner string, arrays []int, writers int) error
	// Deliver leaves the settled control with the workers.
	Deliver() error
	// Collect sets the control to the one that they hold.
	Collect() error
	// Waits returns how long the workers waited for the coordinator since the last call.
	Waits() rundir.Phases
	Close()
}

// reduceSpace leaves the arrays with the workers; only sums and thresholds travel.
type reduceSpace struct{ shards *Set }

// Reduce returns the Space on the workers.
func (set *Set) Reduce() Space { return reduceSpace{set} }

func (s reduceSpace) Apply(message method.Message) (method.Tally, error) {
	encoded, err := codec.EncodeMessage(message)
	if err != nil {
		return method.Tally{}, err
	}
	reply, err := s.shards.team.AskAll(&wire.Command{Body: &wire.Command_Apply{Apply: encoded}})
	if err != nil {
		return method.Tally{}, err
	}
	return codec.DecodeTally(reply.GetTally())
}

func (s reduceSpace) Read(path string) error {
	// Only the coordinator knows every particle's species, by which a control is carried over from another flock.
	if p := s.shards.plan.Problem; path == "" && (p.StartControl != nil || s.shards.plan.CarriedFrom != nil) {
		return s.send(path)
	} else if path == "" {
		path = p.Solver.Start
	}
	origin, err := rundir.FindControl(s.shards.disk, path)
	if err != nil {
		return err
	}
	// Only the coordinator knows all the ids and species that a table may go by.
	if plan := s.shards.plan; plan.Layout.IDs == nil && plan.Labels == nil || filepath.Ext(origin.File) == ".npy" {
		if read, err := s.shards.readOnWorkers(path, origin.File, origin.GridFile); read || err != nil {
			return err
		}
		if _, err := s.shards.askAll(&wire.Command{Body: &wire.Command_Entries{Entries: &wire.Entries{Clear: true}}}); err != nil {
			return err
		}
	}
	return s.send(path)
}

// ReadWholeStart gives the workers the plan's start as it is, for a simulation: also what it has for the species that are not pushed.
func (set *Set) ReadWholeStart() error {
	set.hasWholeControl = true
	return set.Reduce().Read("")
}

func (s reduceSpace) send(path string) error {
	team, layout, roll := s.shards.team, s.shards.plan.Layout, s.shards.plan.Roll
	pending, held := make([]*wire.Entries, len(team.Members)), 0
	flush := func() error {
		held = 0
		for rank, entries := range pending {
			pending[rank] = nil
			if entries == nil {
				continue
			}
			if _, err := s.shards.ask(rank, &wire.Command{Body: &wire.Command_Entries{Entries: entries}}); err != nil {
				return err
			}
		}
		return nil
	}
	err := s.shards.readControl(path, func(e control.Entry) error {
		species, member := s.shards.locate(e.Particle)
		if !roll.IsPushed[species] && !s.shards.hasWholeControl {
			return nil
		}
		rank := roll.Owner(species, len(team.Members), member)
		if pending[rank] == nil {
			pending[rank] = &wire.Entries{}
		}
		entries := pending[rank]
		entries.Places = append(entries.Places, int64((e.Step*layout.Dim+e.Axis)*layout.Particles+e.Particle))
		entries.Values = append(entries.Values, e.Value)
		held++
		if held == link.ChunkValues {
			return flush()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

func (s reduceSpace) request(directory, owner string, arrays []int, writers int) *wire.Checkpoint {
	return &wire.Checkpoint{
		Directory: []byte(directory), Method: owner, Writers: int32(writers), Arrays: codec.Ints[int32](arrays), Timeout: int64(s.shards.disk.Timeout()),
	}
}

func (s reduceSpace) Save(directory, owner string, arrays []int) (int, error) {
	_, err := s.shards.askAll(&wire.Command{Body: &wire.Command_Save{Save: s.request(directory, owner, arrays, 0)}})
	return len(s.shards.team.Members), err
}

func (s reduceSpace) Load(directory, owner string, arrays []int, writers int) error {
	_, err := s.shards.askAll(&wire.Command{Body: &wire.Command_Load{Load: s.request(directory, owner, arrays, writers)}})
	if errors.Is(err, ErrDeclined) {
		return checkpoint.Damaged(err)
	}
	return err
}

func (reduceSpace) Deliver() error { return nil }

func (reduceSpace) Collect() error { return nil }

func (reduceSpace) Waits() rundir.Phases { return rundir.Phases{} }

func (reduceSpace) Close() {}
