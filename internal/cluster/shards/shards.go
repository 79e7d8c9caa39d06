// Package shards is a flock on a team of workers, as the coordinator sees it.
package shards

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/cluster/team"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
	wire "github.com/drover-hpc/drover/proto"
)

// Set is the shards of one plan's flock, each with a worker of a team.
type Set struct {
	Kernel kernel.Set
	team   *team.Team
	plan   *setup.Plan
	disk   *disk.Disk
	// isRescuing lets transfers go on after a stop.
	isRescuing bool
	// members has each particle's number within its species, once that is needed.
	members []int32
	// hasWholeControl says that the species that are not pushed may have been given one.
	hasWholeControl bool
	// noise is what replays and a closed loop's flock meet, as the wire has it.
	noise int32
	// isWindow says that the plan is that of the workers' present window.
	isWindow bool
}

// Handover says what becomes of the control that the workers hold, when they are dealt the same flock on another grid.
type Handover int

// The handovers.
const (
	Discard      Handover = iota
	Carry                 // onto the new grid
	CarryAndKeep          // as it was too, for RescueEarlier, until Forget
)

// Deal gives the workers their shards, in place of any that they had.
func Deal(t *team.Team, p *setup.Plan, d *disk.Disk, kernelName string, handover Handover) (_ *Set, err error) {
	set := &Set{team: t, plan: p, disk: d}
	set.Kernel, err = commonKernel(t, kernelName)
	if err != nil {
		return nil, err
	}
	if err := set.despiteStop(set.sendMembers); err != nil {
		return nil, err
	}
	window := 0
	if p.Windows != nil {
		window = p.Windows.Longest()
	}
	_, err = t.AskAll(&wire.Command{Body: &wire.Command_Setup{Setup: &wire.Setup{
		Problem: p.Stepped().TOML(), Species: codec.EncodeSpecies(p.Frames(), p.Roll.IsPushed), Dimension: int32(p.Layout.Dim),
		Kernel: string(set.Kernel), Carry: handover != Discard, Keep: handover == CarryAndKeep, Window: int64(window),
	}}})
	if err == nil && p.Problem.Initial.File.Path != "" {
		err = set.sendInitial()
	}
	return set, err
}

// commonKernel takes one that every worker has, so that mixed nodes agree to the bit.
func commonKernel(t *team.Team, name string) (kernel.Set, error) {
	common := []kernel.Set{kernel.AVX512, kernel.AVX2, kernel.NEON, kernel.Generic}
	for rank, m := range t.Members {
		common = slices.DeleteFunc(common, func(set kernel.Set) bool {
			return set != kernel.Generic && !slices.Contains(m.GetKernels(), string(set))
		})
		if _, err := kernel.Choose(name, common); err != nil {
			return "", usererr.Input(fmt.Errorf("rank %d on %s: %w", rank, m.GetHost(), err))
		}
	}
	return kernel.Choose(name, common)
}

// slots is a rank's part of a row of the method's arrays.
func (set *Set) slots(rank int) partition.Range {
	return partition.Shard(set.plan.Roll.Slots(), len(set.team.Members), rank)
}

// Calibrate measures what computing and messages cost.
func (set *Set) Calibrate() (c rundir.Calibration, err error) {
	reply, err := set.team.AskAll(&wire.Command{Body: &wire.Command_Calibrate{Calibrate: &wire.Empty{}}})
	sums, n := reply.GetCalibration(), float64(len(set.team.Members))
	c.PairSeconds = sums.GetPairSeconds() / n
	c.CollectiveSeconds = sums.GetCollectiveSeconds() / n
	c.ByteSeconds = sums.GetByteSeconds() / n
	c.CommandSeconds = math.MaxFloat64
	for try := 0; try < 5 && err == nil; try++ {
		start := time.Now()
		_, err = set.team.AskAll(&wire.Command{Body: &wire.Command_Entries{Entries: &wire.Entries{}}})
		c.CommandSeconds = min(c.CommandSeconds, time.Since(start).Seconds())
	}
	return c, err
}

// Begin readies the workers to sweep, by an exchange of sizing.Footprint.ChooseExchange.
func (set *Set) Begin(exchange string, leg int) error {
	_, err := set.team.AskAll(&wire.Command{Body: &wire.Command_Begin{Begin: &wire.Begin{Leg: int32(leg), Share: exchange == "shared"}}})
	return err
}

// ErrDeclined matches a command that the workers could not do, and that left them sound.
var ErrDeclined = errors.New("declined")

type declinedError string

func (e declinedError) Error() string { return string(e) }

func (declinedError) Is(target error) bool { return target == ErrDeclined }

// askAll makes an error of a refusal.
func (set *Set) askAll(command *wire.Command) (*wire.Reply, error) {
	reply, err := set.team.AskAll(command)
	if cause := reply.GetDeclined(); cause != "" {
		return nil, declinedError(cause)
	}
	return reply, err
}

func (set *Set) askArrays(command *wire.Command) (tensor.Archive, error) {
	reply, err := set.askAll(command)
	if err != nil {
		return nil, err
	}
	return codec.DecodeArrays(reply.GetArrays())
}

// Stir has the flock meet the noise of a replicate from now on, but for a method's sweeps.
func (set *Set) Stir(replicate int) { set.noise = int32(replicate) + 1 }

// Replay runs the dynamics, under the summation of other if that is not nil, and returns the timeline.
// The control of a closed loop is that of its ledger.
func (set *Set) Replay(controlled bool, other *problem.Problem) (results.Timeline, error) {
	request := &wire.Replay{Controlled: controlled, Noise: set.noise, InLegs: set.replaysInLegs()}
	if other != nil {
		request.Problem = other.TOML()
	}
	arrays, err := set.askArrays(&wire.Command{Body: &wire.Command_Replay{Replay: request}})
	if err != nil {
		return results.Timeline{}, err
	}
	var timelines []tensor.Dense
	for species, own := range set.plan.Each() {
		timeline := arrays[observe.TimelineArray(species)]
		if !slices.Equal(timeline.Shape, observe.TimelineShape(set.plan.Layout.Steps, own.Objective)) {
			return results.Timeline{}, errors.New("a worker sent a timeline of the wrong shape")
		}
		timelines = append(timelines, timeline)
	}
	return results.NewTimeline(set.plan, timelines), nil
}

// integrate returns dynamics.Flock.Integrate of the workers' control.
func (set *Set) integrate(request *wire.Integrate) (tensor.Dense, error) {
	arrays, err := set.askArrays(&wire.Command{Body: &wire.Command_Integrate{Integrate: request}})
	integral := arrays[dynamics.IntegralArray]
	if err == nil && !slices.Equal(integral.Shape, tensor.Shape{set.plan.Layout.Steps, dynamics.IntegralColumns}) {
		err = errors.New("a worker sent an integral of the wrong shape")
	}
	return integral, err
}

// Audit returns the lattices of the last replay, and if asked the errors of its forces.
func (set *Set) Audit(forces bool) ([]fidelity.Reading, mesh.Coverage, error) {
	reply, err := set.team.AskAll(&wire.Command{Body: &wire.Command_Audit{Audit: &wire.Audit{Forces: forces}}})
	readings, coverage := codec.DecodeAudit(reply.GetAudited())
	return readings, coverage, err
}

// Figures returns the figure data of the last replay.
func (set *Set) Figures() (tensor.Archive, error) {
	return set.askArrays(&wire.Command{Body: &wire.Command_Figures{Figures: &wire.Figures{Snapshots: codec.Ints[int64](set.plan.Snapshots)}}})
}

// Statistics returns what the workers did since the last call.
func (set *Set) Statistics() (ranks []rundir.Rank, collectives []rundir.Collective, err error) {
	reply, err := set.team.AskAll(&wire.Command{Body: &wire.Command_Statistics{Statistics: &wire.Empty{}}})
	all := reply.GetStatistics().GetRanks()
	for rank, s := range all[:min(len(all), len(set.team.Members))] {
		m := set.team.Members[rank]
		ranks = append(ranks, rundir.Rank{
			Host: m.GetHost(), Threads: int(m.GetThreads()),
			Phases:      rundir.Phases{Forward: s.GetForward(), Adjoint: s.GetAdjoint(), Exchange: s.GetExchange(), Prox: s.GetProx()},
			Collectives: s.GetCollectives(), Messages: s.GetMessages(), Bytes: s.GetBytes(), Commands: s.GetCommands(),
			PeakMemory: s.GetPeakMemory(), Repeated: s.GetRepeated(), Busy: s.GetBusy(), Hashing: s.GetHashing(),
		})
		for shape := s.GetShapes(); len(shape) >= 3; shape = shape[3:] {
			collectives = append(collectives, rundir.Collective{Items: int(shape[0]), Width: int(shape[1]), Count: shape[2]})
		}
	}
	return ranks, collectives, err
}
