package dynamics

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// The columns of an integral, which has a row for each step. All are means over the flock.
const (
	Simpson   = iota // ∫ L dt over the step, with the state linear between substeps
	Trapezoid        // the same, from the ends of the substeps alone
	EndCost          // L at its end
	Gap              // |v − v*|² between Heun's step and Euler's, summed over the substeps
	Change           // |u_{n+1} − u_n|²
	IntegralColumns
)

// IntegralArray names it among the arrays of an observation.
const IntegralArray = "integral"

// substeps is Heun's scheme, several times in each step. It only goes forwards and keeps
// no trajectory: the rows of the adjoint hold the state that a substep began with.
type substeps struct {
	Heun
	count int
}

func (r substeps) Stages() int { return 2 * r.count }

func (r substeps) Forward(s *Sweeper, b Block, pass Pass, forces *Forces) {
	dt := s.Grid.Dt(pass.Step) / float64(r.count)
	for axis := range s.Dim {
		x, v, u, start := b.Row(Position, axis), b.Row(Velocity, axis), b.Part(s.control, pass.Step, axis), b.Row(VelocityAdjoint, axis)
		if pass.Stage%2 == 0 {
			copy(b.Row(PositionAdjoint, axis), x)
			eulerForwardOn(s.Set, x, v, start, u, forces.Row(axis), dt, forces.Velocity)
			continue
		}
		// This swaps the start with v*, which is wanted in the row of the force.
		heunForwardOn(s.Set, x, v, forces.Row(s.Dim+axis), start, u, forces.Row(axis), dt, forces.Velocity)
		copy(forces.Row(axis), start)
		copy(start, forces.Row(s.Dim+axis))
	}
}

// What is summed in a substep, before the offsets of its end.
const (
	sumMiddle = iota
	sumEnd
	sumGap
	sumChange
	substepSums
)

type integralScratch struct {
	sums   [substepSums]exact.Sum
	middle State
}

// Integrate runs forwards under a control with so many substeps in each step, and returns
// the state cost as Δt → 0 would have it. It is collective, and ends any Replay.
//
// Means are not known while it runs. So the costs are taken about the Reference, and put
// right afterwards, which is exact for a cost that is quadratic about the mean.
func (s *Sweeper) Integrate(control []float64, count int) (tensor.Dense, error) {
	defer func(own Scheme) { s.Scheme = own }(s.Scheme)
	s.Scheme, s.byLanes = substeps{count: count}, true
	s.restart(control, control)
	width, integral := substepSums+s.meanRows(), tensor.NewDense(s.Steps, IntegralColumns)
	s.Pool.Run(s.Blocks(), s.observeEnd)
	sums := s.appendSums(nil)
	for first, step := 0, 0; step < s.Steps; step++ {
		for stage := range 2 * count {
			if err := s.run(Pass{Step: step, Stage: stage}, s.Blocks(), s.integrateBlock); err != nil {
				return integral, err
			}
			if stage%2 == 1 {
				sums = s.appendSums(sums)
			}
		}
		// Exact sums are large, so they are settled a few thousand at a time.
		if len(sums) < 1<<13 && step < s.Steps-1 {
			continue
		}
		last := slices.Clone(sums[len(sums)-width:])
		if err := s.Group.SumExact(sums); err != nil {
			return integral, err
		}
		for k := range len(sums)/width - 1 {
			s.addSubstep(integral.At(first+k/count), sums[k*width:], sums[(k+1)*width:], s.Grid.Dt(first+k/count)/float64(count))
		}
		sums, first = append(sums[:0], last...), step+1
	}
	return integral, nil
}

func (s *Sweeper) appendSums(sums []exact.Sum) []exact.Sum {
	sums = append(sums, make([]exact.Sum, substepSums+s.meanRows())...)
	own := sums[len(sums)-substepSums-s.meanRows():]
	for thread := range s.scratch {
		for i := range substepSums {
			own[i].Merge(&s.scratch[thread].integral.sums[i])
		}
		s.scratch[thread].integral.sums = [substepSums]exact.Sum{}
	}
	s.collectOffsets(own[substepSums:])
	return sums
}

func (s *Sweeper) observeEnd(thread, index int) {
	own := &s.scratch[thread]
	s.totalBlock(thread, index)
	s.Block(index).view(&own.state)
	s.Objective.Cost(s, &own.state, &s.Reference, 1, &own.integral.sums[sumEnd])
}

func (s *Sweeper) integrateBlock(thread, index int) {
	block, own, step := s.Block(index), &s.scratch[thread], s.pass.Step
	forces, sums := s.forcesOn(thread, block), &own.integral.sums
	if s.Scheme.Forward(s, block, s.pass, forces); s.pass.Stage%2 == 0 {
		return
	}
	s.observeEnd(thread, index)
	for axis := range s.Dim {
		sums[sumGap].Add(s.distance(block.Row(Velocity, axis), forces.Row(axis)))
		if s.pass.Stage == 1 && step+1 < s.Steps {
			sums[sumChange].Add(s.distance(block.Part(s.control, step, axis), block.Part(s.control, step+1, axis)))
		}
		for field, start := range [2]Field{Position: PositionAdjoint, Velocity: VelocityAdjoint} {
			own.integral.middle[field][axis] = kernel.Row(own.term.Rows, field*s.Dim+axis)[:block.Lanes]
			halveOn(s.Set, own.integral.middle[field][axis], block.Row(Field(field), axis), block.Row(start, axis))
		}
	}
	s.Objective.Cost(s, &own.integral.middle, &s.Reference, 1, &sums[sumMiddle])
}

//drover:vectorise
func halve(middle, a, b []float64) {
	for i := range middle {
		middle[i] = 0.5 * (a[i] + b[i])
	}
}

func (s *Sweeper) addSubstep(row []float64, before, after []exact.Sum, dt float64) {
	n, from, to, between := float64(s.Particles), s.meanOf(before[substepSums:]), s.meanOf(after[substepSums:]), Mean{}
	for field := range between {
		halve(between[field][:], from[field][:], to[field][:])
	}
	start, middle, end := s.aboutMean(&before[sumEnd], &from), s.aboutMean(&after[sumMiddle], &between), s.aboutMean(&after[sumEnd], &to)
	row[Simpson] += float64(dt / 6 * (start + float64(4*middle) + end))
	row[Trapezoid] += float64(dt / 2 * (start + end))
	row[EndCost] = end
	row[Gap] += after[sumGap].Value() / n
	row[Change] += after[sumChange].Value() / n
}

// aboutMean takes from a cost about the Reference what a lone particle at the mean would be charged too much.
func (s *Sweeper) aboutMean(aboutReference *exact.Sum, mean *Mean) float64 {
	var lone State
	for field := range lone {
		for axis := range lone[field] {
			lone[field][axis] = mean[field][axis:][:1]
		}
	}
	var excess exact.Sum
	s.Objective.Cost(s, &lone, &s.Reference, 1, &excess)
	s.Objective.Cost(s, &lone, mean, -1, &excess)
	return max(0, aboutReference.Value()/float64(s.Particles)-excess.Value())
}
