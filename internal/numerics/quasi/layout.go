package quasi

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// layout leads from a shard's arrays to vectors of the whole flock, and back. A vector has only the particles that may be
// pushed: step after step, and in each step particle after particle, with their axes side by side.
type layout struct {
	shard *method.Shard
	// own lists the shard's particles that may be pushed, counted from its first.
	own []int
	// first is the place of own[0] among the flock's pushed.
	first, pushed int
}

func ownPushed(s *method.Shard) (own []int) {
	for block := range s.Blocks() {
		for lane := range s.Lanes(block) {
			i := block*kernel.Block + lane
			if s.Constraint.Leaders == nil || s.Constraint.Leaders[i] > 0 {
				own = append(own, i)
			}
		}
	}
	return own
}

// allGather joins the values of all ranks.
func (l *layout) allGather(values []float64) ([]float64, error) {
	if l.shard.Group == nil {
		return values, nil
	}
	words := make([]uint64, len(values))
	for i, value := range values {
		words[i] = math.Float64bits(value)
	}
	words, err := l.shard.Group.AllGather(words)
	joined := make([]float64, len(words))
	for i, word := range words {
		joined[i] = math.Float64frombits(word)
	}
	return joined, err
}

// survey learns who is pushed in the other shards, and returns the limits of all. A rank that has none of them
// takes the flock to have none, so that it only joins the collectives.
func (l *layout) survey() (*limits, error) {
	const facts = 3
	s := l.shard
	var own []float64
	for _, i := range l.own {
		own = append(own, float64(s.Range.First+i), s.Share(i/kernel.Block), s.Species(i/kernel.Block).Bound)
	}
	all, err := l.allGather(own)
	if err != nil {
		return nil, err
	}
	l.first, l.pushed = 0, 0
	var shares, bounds []float64
	for k := 0; k < len(all) && len(own) > 0; k += facts {
		if int(all[k]) < s.Range.First {
			l.first++
		}
		l.pushed++
		shares = append(shares, all[k+1])
		bounds = append(bounds, all[k+2])
	}
	return newLimits(&s.Goal, s.Constraint.Norm.AxesInSize(s.Goal.Dim), shares, bounds), nil
}

// place is that of a row of one of the flock's pushed, in a vector.
func (l *layout) place(row, particle int) int {
	dim := l.shard.Goal.Dim
	return (row/dim*l.pushed+particle)*dim + row%dim
}

// take returns the shard's part of an array, particle after particle.
func (l *layout) take(array []float64) (part []float64) {
	for _, i := range l.own {
		for row := range l.shard.Goal.Rows() {
			part = append(part, array[row*l.shard.Range.Count+i])
		}
	}
	return part
}

// join makes a vector of all shards' parts.
func (l *layout) join(part []float64) ([]float64, error) {
	all, err := l.allGather(part)
	if err != nil {
		return nil, err
	}
	rows := l.shard.Goal.Rows()
	vector := make([]float64, l.pushed*rows)
	for k := range vector {
		vector[l.place(k%rows, k/rows)] = all[k]
	}
	return vector, nil
}

// spread sets an array to the shard's part of a vector.
func (l *layout) spread(array, vector []float64) {
	clear(array)
	for k, i := range l.own {
		for row := range l.shard.Goal.Rows() {
			array[row*l.shard.Range.Count+i] = vector[l.place(row, l.first+k)]
		}
	}
}
