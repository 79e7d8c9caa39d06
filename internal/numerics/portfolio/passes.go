package portfolio

import (
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// handOver ends a turn, and may keep its answer as the first.
type handOver struct{ Keep bool }

// recall makes that first answer the control.
type recall struct{}

func (handOver) Name() string { return "portfolio.handOver" }
func (recall) Name() string   { return "portfolio.recall" }

func (handOver) NeedsWorkers() {}

// firstArray is the stored array of the first answer. No member may use that number.
const firstArray = 99

// passes gives each message and array to the member whose own it is. A member takes no memory before its first turn.
type passes struct {
	shard   *method.Shard
	members Method
	made    map[string]method.Passes // by the member's name
	owners  map[string]string        // by the message's
	first   []float64
}

// Passes implements method.Method.
func (m Method) Passes(shard *method.Shard) method.Passes {
	p := &passes{shard: shard, members: m, made: map[string]method.Passes{m.Name(): m[0].Passes(shard)}, owners: map[string]string{}}
	for _, member := range m {
		for _, message := range member.Messages() {
			p.owners[message.Name()] = member.Name()
		}
	}
	return p
}

// member returns the passes of the one that has a name, or nil.
func (p *passes) member(name string) (method.Passes, error) {
	for _, member := range p.members {
		if member.Name() == name && p.made[name] == nil {
			p.made[name] = member.Passes(p.shard)
		}
	}
	return p.made[name], p.shard.Memory.Err()
}

func (p *passes) makeFirst() error {
	if p.first == nil {
		p.first = p.shard.Memory.Floats(len(p.shard.Control))
	}
	return p.shard.Memory.Err()
}

func (p *passes) Apply(message method.Message) (method.Tally, error) {
	switch m := message.(type) {
	case handOver:
		return method.Tally{}, p.handOver(m.Keep)
	case recall:
		copy(p.shard.Control, p.first)
		return method.Tally{}, nil
	}
	owner, err := p.member(p.owners[message.Name()])
	if err != nil {
		return method.Tally{}, err
	}
	if owner == nil {
		return method.Tally{}, method.ErrMessage
	}
	return owner.Apply(message)
}

func (p *passes) handOver(keep bool) error {
	for _, made := range p.made {
		if releaser, is := made.(method.Releaser); is {
			releaser.Release()
		}
	}
	if !keep {
		return nil
	}
	err := p.makeFirst()
	copy(p.first, p.shard.Control)
	return err
}

func (p *passes) Row(array method.Array, row, block int, scratch []float64) []float64 {
	switch array.Number {
	case firstArray:
		return p.shard.Part(p.first, row, block)
	case method.ControlArray:
		return p.shard.Part(p.shard.Control, row, block)
	}
	return p.made[array.Method].Row(array, row, block, scratch)
}

func (p *passes) SetRow(array method.Array, row, block int, values []float64) error {
	if array.Number == firstArray {
		if err := p.makeFirst(); err != nil {
			return err
		}
		copy(p.shard.Part(p.first, row, block), values)
		return nil
	}
	owner, err := p.member(array.Method)
	if err != nil {
		return err
	}
	if owner == nil {
		return method.ErrArray
	}
	return owner.SetRow(array, row, block, values)
}
