package probe

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// JostledStateCost is what the states cost under Shard.Control, once each number of the initial states has moved by its last bit.
// Each draw moves them in other directions.
func JostledStateCost(space method.Space, goal method.Goal, draw int) (float64, error) {
	tally, err := space.Apply(jostle{draw})
	if err != nil {
		return 0, err
	}
	cost, _ := goal.Cost(tally)
	return cost, nil
}

type jostle struct{ Draw int }

func (jostle) Name() string { return "probe.jostle" }

func (jostle) NeedsWorkers() {}

func (m jostle) follow(p *Passes) error {
	return p.sweep(func(step int) error {
		for _, s := range p.Flock.Species {
			if step == 0 {
				s.Pool.Run(s.Blocks(), func(_, index int) { m.jostleBlock(s, s.Block(index)) })
			}
		}
		return nil
	}, p.Shard.Control)
}

func (m jostle) jostleBlock(s *dynamics.Sweeper, block dynamics.Block) {
	for column := range s.Width() {
		row := block.Row(s.Locate(column))
		for lane, value := range row {
			row[lane] = math.Nextafter(value, direction(block.Numbering().Number(lane)*s.Width()+column, m.Draw))
		}
	}
}

// direction is up or down, by a bit of a Fibonacci hash, so that the flock does not move as one.
func direction(number, draw int) float64 {
	hash := uint64(number) * 0x9e3779b97f4a7c15
	return math.Inf(int(int64(hash<<draw) >> 63))
}
