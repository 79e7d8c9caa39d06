package setup

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// StartFrom names the control to start from, and sets StartErr. find is rundir.FindControl.
func (p *Plan) StartFrom(d *disk.Disk, path string, find func(*disk.Disk, string) (control.Origin, error)) {
	p.Problem.StartControl = nil
	p.Problem.Solver.Start, p.StartErr = filepath.Abs(path)
	if p.StartErr != nil {
		return
	}
	p.start, p.StartErr = find(d, p.Problem.Solver.Start)
	if p.StartErr != nil {
		return
	}
	p.Inputs = append(p.Inputs, p.start.File)
	p.CarriedFrom, p.StartErr = p.start.OtherFlock(d, p.Layout)
	if p.start.IDs != "" && p.Layout.IDs != nil {
		p.warnOfOtherIDs()
	}
	if p.start.IsSteered && p.Windows == nil && p.Replicates > 1 {
		p.warn(p.start.File + " answers one noise alone, and is applied as it is under the others; for the closed loop's mean cost, steer with replicates")
	}
}

// warnOfOtherIDs is for a control that may push others than it did in its run.
func (p *Plan) warnOfOtherIDs() {
	const advice = `; give the flock in that order, or set initial.id = "none"`
	if p.CarriedFrom == nil {
		// A table has the ids themselves, and its reader checks them.
		if !p.start.IsTable && p.start.IDs != p.IDsDigest() {
			p.warn(p.start.File + " goes by the order of the particles, and its run had other ids or another order" + advice)
		}
		return
	}
	for species, name := range p.Problem.SpeciesNames() {
		if there, isPushed := p.start.MembersIDs[name]; isPushed && there != p.MembersIDsDigest(species) {
			p.warn(p.start.File + " goes by the order of the members of " + usererr.Quote(name) + ", and in its run they had other ids or another order" + advice)
		}
	}
}

// CarryingNote is "" unless the control to start from is that of another flock.
func (p *Plan) CarryingNote() string {
	if p.CarriedFrom == nil {
		return ""
	}
	return fmt.Sprintf("%s: the control is carried over from another flock, of %d particles: in each species, the k-th member's goes to the k-th member",
		p.start.File, len(p.CarriedFrom.Labels))
}

// Fits reports whether a control for other also is one for this plan. It is zero but in the active species.
func (p *Plan) Fits(other control.Layout, active []int) bool {
	// One that is on other steps could be carried over, but a sweep over time.dt is to compare like with like.
	sameSteps := slices.Equal(p.Layout.Grid.Stretches, other.Grid.Stretches) || p.Problem.Time.Accuracy > 0 && p.Layout.Grid.EndsWith(other.Grid)
	if !sameSteps || p.Layout.Dim != other.Dim {
		return false
	}
	own := p.Layout.Species
	if own.Names == nil || other.Species.Names == nil || other.Species.HasMembersOf(own) {
		return p.Layout.Particles == other.Particles && slices.Equal(p.Layout.IDs, other.IDs)
	}
	return !slices.ContainsFunc(active, func(species int) bool {
		_, err := other.Species.Counterpart(species, own)
		return err != nil
	})
}

// IDsDigest identifies the flock's ids in their order. It is "" for none.
func (p *Plan) IDsDigest() string { return p.digestIDs(func(int) bool { return true }) }

// MembersIDsDigest is IDsDigest for one species.
func (p *Plan) MembersIDsDigest(species int) string {
	return p.digestIDs(func(particle int) bool { return p.Labels.Of(particle) == species })
}

func (p *Plan) digestIDs(counts func(particle int) bool) string {
	if p.Layout.IDs == nil {
		return ""
	}
	digest := xxhash.New()
	for particle, id := range p.Layout.IDs {
		if counts(particle) {
			_, _ = digest.WriteString(id)
			_, _ = digest.WriteString("\x00")
		}
	}
	return fmt.Sprintf("%016x", digest.Sum64())
}

// SimulatedGrid is the one to begin a simulation on. With time.accuracy that is the control's own, if it tells of one.
func (p *Plan) SimulatedGrid() (_ grid.Grid, warning string) {
	own := p.start.Grid
	switch {
	case p.Problem.Time.Accuracy == 0:
	case own.Steps() > 0 && own.EndsWith(p.Layout.Grid):
		return own, ""
	case own.Steps() == 0 && p.start.IsTable:
		warning = fmt.Sprintf("%s: a table does not say how long its steps are, so it is applied on the problem's own %d. "+
			"If a run under time.accuracy wrote it, that is wrong: give that run's directory, or its steps as time.grid", p.start.File, p.Layout.Steps)
	}
	return p.Layout.Grid, warning
}
