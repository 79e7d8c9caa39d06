package handover

import "github.com/drover-hpc/drover/internal/numerics/method"

// passes gives each message and array to the method whose own it is.
type passes struct {
	first, next method.Passes
	firstName   string
	isFirsts    map[string]bool // by the name of a message
}

// Passes implements method.Method.
func (m Method) Passes(shard *method.Shard) method.Passes {
	p := &passes{first: m.First.Passes(shard), next: m.Next.Passes(shard), firstName: m.First.Name(), isFirsts: map[string]bool{}}
	for _, message := range m.First.Messages() {
		p.isFirsts[message.Name()] = true
	}
	return p
}

func (p *passes) Apply(message method.Message) (method.Tally, error) {
	if p.isFirsts[message.Name()] {
		return p.first.Apply(message)
	}
	return p.next.Apply(message)
}

func (p *passes) owner(array method.Array) method.Stored {
	if array.Method == p.firstName {
		return p.first
	}
	return p.next
}

func (p *passes) Row(array method.Array, row, block int, scratch []float64) []float64 {
	return p.owner(array).Row(array, row, block, scratch)
}

func (p *passes) SetRow(array method.Array, row, block int, values []float64) error {
	return p.owner(array).SetRow(array, row, block, values)
}
