package codec

import (
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/census"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	wire "github.com/drover-hpc/drover/proto"
)

// EncodeSpecies puts on the wire the frames of a flock's, and which are pushed.
func EncodeSpecies(frames []dynamics.Frame, isPushed []bool) (all []*wire.Species) {
	for index, frame := range frames {
		species := &wire.Species{Size: int64(frame.Particles), Pushed: isPushed[index], Apart: frame.Apart}
		for column := range frame.Width() {
			field, axis := frame.Locate(column)
			species.Reference = append(species.Reference, frame.Reference[field][axis])
		}
		all = append(all, species)
	}
	return all
}

// DecodeSpecies is the inverse of EncodeSpecies, given what the frames share.
func DecodeSpecies(all []*wire.Species, shape state.Shape, steps grid.Grid) (frames []dynamics.Frame, roll census.Roll) {
	for _, species := range all {
		frame := dynamics.Frame{Particles: int(species.GetSize()), Shape: shape, Grid: steps, Apart: species.GetApart()}
		frame.SetReference(species.GetReference()[:min(shape.Width(), len(species.GetReference()))])
		frames = append(frames, frame)
		roll.Sizes = append(roll.Sizes, frame.Particles)
		roll.IsPushed = append(roll.IsPushed, species.GetPushed())
	}
	return frames, roll
}
