package levels

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/refine"
)

// Happened is how a level ended.
type Happened struct {
	Status             method.Status
	Iterations, Sweeps int // of all levels
	Residual           float64
	// FirstCost is that of the control that the level began with.
	FirstCost float64
	// BatchCosts are those of its answer under fresh batches. Only a confirmation with batches has them.
	BatchCosts []float64
	// Measurement is of its answer. Only time.accuracy needs one.
	refine.Measurement
}

// Next returns the level that follows. If that is nil, the solve has the ending.
func Next(level Level, asked Asked, h Happened) (*Level, Ending) {
	if asked.Accuracy == 0 {
		return nil, Ending{Status: h.Status}
	}
	outOfIterations := Ending{method.MaxIterations, OutOfIterations, max(h.Estimate.Total(), level.Error)}
	hasIterations := h.Iterations < asked.MaxIterations
	if h.Status == method.MaxIterations && !hasIterations && (!level.IsFinal || h.Residual > asked.looseTolerance()) {
		return nil, outOfIterations
	}
	next := choose(level, asked, h)
	isSolved := level.IsFinal || h.Residual <= asked.finalTolerance()
	switch {
	case next.IsFinal && isSolved && grid.New(next.Grid...).Steps() == h.Grid.Steps():
		return nil, next.ending(asked, h)
	case !hasIterations:
		return nil, outOfIterations
	}
	// To evaluate the control on the new grid counts as an iteration.
	next.Iterations = h.Iterations + 1
	next.Sweeps = h.Sweeps
	return &next, Ending{}
}

// choose returns the level that the accuracy calls for, which may be the present one.
func choose(level Level, asked Asked, h Happened) Level {
	switch {
	case level.Confirms != nil:
		return judge(*level.Confirms, asked, h)
	case level.IsConfirmed && h.Estimate.Total() <= asked.Accuracy:
		return level
	case !h.Estimate.Meets(asked.Accuracy):
		finer := refined(asked, h.Measurement)
		return Level{Grid: finer.Stretches, IsFinal: finer.Steps() == h.Grid.Steps(), Error: level.Error}
	case Confirming(h.Grid).Steps() > asked.MaxSteps:
		return Level{Grid: h.Grid.Stretches, IsFinal: true, Error: level.Error}
	}
	return Level{Grid: Confirming(h.Grid).Stretches, Confirms: &Coarse{h.Grid.Stretches, h.Cost, h.Halved}}
}

// Confirming returns the grid that another is confirmed on: its halves, graded towards both ends.
// There a push may pay for an instant, and yet not over the whole of a half.
func Confirming(g grid.Grid) grid.Grid {
	const timesAtEnds = 3
	return g.Halve(timesAtEnds)
}

// refined cuts the steps that the estimate blames, if it is too large, as far as the limit allows.
func refined(asked Asked, m refine.Measurement) grid.Grid {
	if m.Estimate.Meets(asked.Accuracy) {
		return m.Grid
	}
	parts, _ := refine.Parts(m.Estimate, nil, asked.Accuracy, asked.MaxSteps)
	return m.Grid.Split(parts)
}

// judge compares a grid with its halves. Halving changes the cost of the same control, and lets
// a better one gain. The two may cancel, so their sizes are added. At worst, for an impulse,
// the error is of first order: then as much is left on the halves, and the grid had twice that. With J the
// grid's optimum, J′ its control's cost on the halves, and J″ their own optimum,
//
//	change = (|J − J′| + |J′ − J″|) / |J″|
func judge(coarse Coarse, asked Asked, h Happened) Level {
	const margin = 0.95
	halved, next := h.FirstCost, Level{IsFinal: true, IsConfirmed: true}
	size := h.Yardstick.Size(h.Cost)
	// The halves have batches of their own, whose noise is not the steps' error. Three
	// standard deviations there are two on the grid itself.
	if h.BatchCosts != nil {
		halved = coarse.Halved
		next.Noise = share(max(math.Abs(h.FirstCost-halved), 3*stat.StdDev(h.BatchCosts, nil)), size)
	}
	change := share(math.Abs(coarse.Cost-halved)+math.Abs(h.FirstCost-h.Cost), size)
	switch {
	case 2*change <= margin*asked.Accuracy:
		next.Grid = coarse.Grid
		next.Error = 2 * change
	case change <= margin*asked.Accuracy && h.Estimate.Meets(asked.Accuracy):
		next.Grid = h.Grid.Stretches
		next.Error = change
	default:
		smooth, sudden := h.Blame(grid.New(coarse.Grid...), 2*change)
		parts, left := refine.Parts(smooth, sudden, asked.Accuracy, asked.MaxSteps)
		return Level{Grid: grid.New(coarse.Grid...).Split(parts).Stretches, Error: left}
	}
	return next
}

func share(part, whole float64) float64 {
	if part == 0 {
		return 0
	}
	if part < whole {
		return part / whole
	}
	return 1
}

// ending is that of a final level.
func (l Level) ending(asked Asked, h Happened) Ending {
	end := Ending{h.Status, Confirmed, max(h.Estimate.Total(), l.Error, l.Noise)}
	switch {
	case !l.IsConfirmed:
		end.TimeStatus = OutOfSteps
	case l.Noise > asked.Accuracy:
		end.TimeStatus = NoisyBatches
	}
	return end
}

// NextSimulated is Next for a simulation. It never cuts the steps of a
// control: a run's own must cost what it did in the run.
func NextSimulated(asked Asked, hasControl bool, m refine.Measurement) (*grid.Grid, Ending) {
	if asked.Accuracy == 0 {
		return nil, Ending{}
	}
	finer := refined(asked, m)
	if !hasControl && finer.Steps() > m.Grid.Steps() {
		return &finer, Ending{}
	}
	end := Ending{TimeStatus: OutOfSteps, TimeError: m.Estimate.Total()}
	switch {
	case end.TimeError <= asked.Accuracy:
		end.TimeStatus = Confirmed
	case hasControl:
		end.TimeStatus = ControlsSteps
	}
	return nil, end
}
