// Package probe has the forward sweeps that put an answer to the test: what a plain feedback law would cost, and what
// a change of rounding size does. Every worker follows its messages, whatever the method.
package probe

//go:generate go run -C ../kernel/generate ./vectorise ../../probe

import (
	"errors"
	"math"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Message is one of this package's.
type Message interface {
	method.WorkerBound
	follow(p *Passes) error
}

// Messages has one value of each type.
func Messages() []method.Message { return []method.Message{steer{}, adopt{}, jostle{}} }

// Passes works on one shard. Its sweeps overwrite Shard.Work.
type Passes struct {
	Shard *method.Shard
	Flock *dynamics.Flock
	// Run runs a sweep that has a dynamics.Pilot.
	Run   func(sweep func() error) error
	tally method.Tally
}

// Apply follows a message, and tallies the cost of its sweep.
func (p *Passes) Apply(message Message) (method.Tally, error) {
	p.tally = method.NewTally(method.SharedSums, 1)
	err := message.follow(p)
	if errors.Is(err, dynamics.ErrUncovered) || errors.Is(err, errBeaten) {
		p.tally.Sums[method.SumState].Add(math.Inf(1))
		return p.tally, nil
	}
	return p.tally, err
}

func (p *Passes) sweep(pilot dynamics.Pilot, control []float64) error {
	return p.Run(func() error {
		if err := p.Flock.ForwardUnder(pilot, control, p.Shard.Work); err != nil {
			return err
		}
		p.tally.Sums[method.SumState] = p.Flock.Cost()
		return nil
	})
}
