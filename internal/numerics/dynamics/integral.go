package dynamics

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/exact"
)

// This file prices a control as Δt → 0. Each step is cut into substeps of a length h. With L₀ and L₁
// the state cost at a substep's ends, and L½ that of the mean of those two states,
//
//	Simpson   = Σ h/6 (L₀ + 4 L½ + L₁)
//	Trapezoid = Σ h/2 (L₀ + L₁)
//
// The flock's mean m is not known while the substeps run. So costs are taken about the Reference c,
// and put right afterwards by
//
//	mean_i |v_i − m|² = mean_i |v_i − c|² − |m − c|²

// The columns of an integral, which has a row for each step. All are means over a species, and the species add up.
const (
	Simpson = iota
	Trapezoid
	EndCost   // L at the step's end
	Gap       // |v − v*|² between Heun's step and Euler's, summed over the substeps
	Change    // |u_{n+1} − u_n|²
	FinalCost // what the final charges add to J, in the last row alone
	IntegralColumns
)

// IntegralArray names it among the arrays of an observation.
const IntegralArray = "integral"

// What is summed in a substep, before the offsets of its end.
const (
	sumMiddle = iota // N L½ about the Reference
	sumEnd           // N L₁ likewise
	sumGap
	sumChange
	substepSums
)

// heldSums bounds the exact sums that wait to be settled, for they are large.
const heldSums = 1 << 13

// integration is a sweeper while it integrates.
type integration struct {
	*Sweeper
	scheme   substeps
	partial  [][substepSums]exact.Sum // for each thread
	integral tensor.Dense
	// sums has those of the last substep that was settled, and then of each since the step first began.
	sums  []exact.Sum
	first int
}

// beginIntegration changes the sweeper's Scheme, and charges the initial state.
func beginIntegration(s *Sweeper, control []float64, count int) *integration {
	in := &integration{
		Sweeper: s, scheme: substeps{count: count},
		partial: make([][substepSums]exact.Sum, s.Pool.Threads()), integral: tensor.NewDense(s.Steps, IntegralColumns),
	}
	s.Scheme = in.scheme
	s.byLanes = true
	s.arrays = nil
	s.restart(control, control)
	s.Pool.Run(s.Blocks(), func(thread, index int) { in.observeEnd(thread, s.Block(index), 0) })
	return in
}

// width is the number of a substep's sums.
func (in *integration) width() int { return substepSums + in.meanRows }

// collect appends the threads' sums of a substep.
func (in *integration) collect() {
	in.sums = append(in.sums, make([]exact.Sum, in.width())...)
	own := in.sums[len(in.sums)-in.width():]
	for thread := range in.partial {
		for i := range substepSums {
			own[i].Merge(&in.partial[thread][i])
		}
	}
	clear(in.partial)
	in.collectOffsets(own[substepSums:])
}

// chargePairs adds their cost, at a block's state as it stands, to one of a substep's sums.
func (in *integration) chargePairs(thread, index, sum int) {
	if in.pairLaw == nil {
		return
	}
	cost := in.sumPairCost(thread, in.Block(index))
	for _, c := range in.charges {
		if c.PairLaw != nil {
			in.partial[thread][sum].Add(c.Weight * cost)
		}
	}
}

// goMidway moves a block to the middle of the substep that it has ended.
// The adjoint's rows, which had that substep's start, keep its end meanwhile.
func (in *integration) goMidway(_, index int) {
	for axis := range in.Dim {
		x, kept := in.Block(index).Row(Position, axis), in.Block(index).Row(PositionAdjoint, axis)
		for i, end := range x {
			x[i] = 0.5 * (end + kept[i])
			kept[i] = end
		}
	}
}

// comeBack undoes goMidway.
func (in *integration) comeBack(_, index int) {
	for axis := range in.Dim {
		copy(in.Block(index).Row(Position, axis), in.Block(index).Row(PositionAdjoint, axis))
	}
}

func (in *integration) chargeFinal() error {
	if in.finals == nil {
		return nil
	}
	in.Pool.Run(in.Blocks(), func(thread, index int) { in.addFinalCosts(thread, in.Block(index), 1) })
	total := []exact.Sum{in.collectCost()}
	err := in.Group.SumExact(total)
	in.integral.At(in.Steps - 1)[FinalCost] = total[0].Value() / float64(in.Particles)
	return err
}

// settle adds up the ranks' sums, and turns them into the rows of the steps before end.
func (in *integration) settle(end int) error {
	width := in.width()
	last := slices.Clone(in.sums[len(in.sums)-width:])
	if err := in.Group.SumExact(in.sums); err != nil {
		return err
	}
	for k := range len(in.sums)/width - 1 {
		in.addSubstep(in.first+k/in.scheme.count, in.sums[k*width:], in.sums[(k+1)*width:])
	}
	in.sums = append(in.sums[:0], last...)
	in.first = end
	return nil
}

func (in *integration) observeEnd(thread int, block Block, time float64) {
	in.totalBlock(thread, block.Index)
	in.charges.add(in.view(thread, block, time), &in.Reference, 1, &in.partial[thread][sumEnd])
}

func (in *integration) advanceBlock(thread, index int) {
	block, step := in.Block(index), in.pass.Step
	forces := in.forcesOn(thread, block)
	in.scheme.Forward(in.Sweeper, block, in.pass, forces)
	if in.pass.Stage%2 == 0 {
		return
	}
	end := in.scheme.Time(&in.Grid, in.pass)
	in.observeEnd(thread, block, end)
	sums := &in.partial[thread]
	middle := in.view(thread, block, end-float64(in.scheme.length(&in.Grid, step)/2))
	for axis := range in.Dim {
		sums[sumGap].Add(in.distance(block.Row(Velocity, axis), forces.unscaled(Velocity, axis)))
		if in.pass.Stage == 1 && step+1 < in.Steps {
			sums[sumChange].Add(in.distance(in.controlOf(block, step, axis), in.controlOf(block, step+1, axis)))
		}
		for _, field := range in.Fields() {
			row := in.scratch[thread].term.unscaled(field, axis)[:block.Lanes]
			halveOn(in.Set, row, block.Row(field, axis), block.Row(adjointOf(field), axis))
			middle.setRow(field, axis, row)
		}
	}
	in.charges.add(middle, &in.Reference, 1, &sums[sumMiddle])
}

//drover:vectorise
func halve(middle, a, b []float64) {
	for i := range middle {
		middle[i] = 0.5 * (a[i] + b[i])
	}
}

// addSubstep takes the whole flock's sums of a substep, and of the one before it.
func (in *integration) addSubstep(step int, before, after []exact.Sum) {
	from, to := in.meanOf(before[substepSums:]), in.meanOf(after[substepSums:])
	var between Mean
	for field := range between {
		halve(between[field][:], from[field][:], to[field][:])
	}
	start := in.aboutMean(&before[sumEnd], &from)
	middle := in.aboutMean(&after[sumMiddle], &between)
	end := in.aboutMean(&after[sumEnd], &to)
	row, h := in.integral.At(step), in.scheme.length(&in.Grid, step)
	row[Simpson] += float64(h / 6 * (start + float64(4*middle) + end))
	row[Trapezoid] += float64(h / 2 * (start + end))
	row[EndCost] = end
	row[Gap] += after[sumGap].Value() / float64(in.Particles)
	row[Change] += after[sumChange].Value() / float64(in.Particles)
}

// aboutMean turns N L about the Reference into L. |m − c|² is what a lone particle at m is charged about c.
func (in *integration) aboutMean(aboutReference *exact.Sum, mean *Mean) float64 {
	lone := View{Shape: in.Shape, Set: in.Set, Mean: &in.Reference, byLanes: true}
	for _, field := range in.Fields() {
		for axis := range in.Dim {
			lone.setRow(field, axis, mean[field][axis:][:1])
		}
	}
	var excess exact.Sum
	floor := 0.0 // against rounding
	for _, c := range in.charges {
		if c.UsesMean {
			c.Cost.Add(&lone, c.Weight, &excess)
		}
		if c.Weight < 0 || !c.NeverNegative {
			floor = math.Inf(-1)
		}
	}
	return max(floor, aboutReference.Value()/float64(in.Particles)-excess.Value())
}
