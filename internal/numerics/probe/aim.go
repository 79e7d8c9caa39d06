package probe

import (
	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// aim is the plain law of one species.
type aim struct {
	sweeper *dynamics.Sweeper
	gains   [state.MaxFields]float64
	targets [state.MaxFields][]float64 // nil for the mean
	centre  dynamics.Mean              // x* and v* at the present step
}

func aimOf(s *dynamics.Sweeper, gain float64) aim {
	a := aim{sweeper: s}
	a.gains[dynamics.Velocity] = gain
	for _, charge := range s.Objective {
		distance := charge.Cost.Traits().Distance
		if distance == nil || distance.Of == dynamics.Position && charge.Weight == 0 {
			continue
		}
		if distance.Of == dynamics.Position {
			a.gains[dynamics.Position] = gain * gain / 4
		}
		if a.targets[distance.Of] == nil {
			a.targets[distance.Of] = distance.Target
		}
	}
	if a.targets[dynamics.Position] != nil && a.targets[dynamics.Velocity] == nil {
		a.targets[dynamics.Velocity] = make([]float64, s.Dim)
	}
	return a
}

// findCentre is collective.
func (a *aim) findCentre() (err error) {
	for field, target := range a.targets {
		if target == nil && a.gains[field] != 0 {
			a.centre, err = a.sweeper.MeanNow()
			break
		}
	}
	for field, target := range a.targets {
		copy(a.centre[field][:], target)
	}
	return err
}
