// Package collective combines values across workers in O(log W) rounds, by
// recursive doubling, for any number of workers W.
package collective

import (
	"math/bits"
	"time"
)

// Transport carries messages in order between this rank and its Peers. Send
// must not keep words, and must not wait for the peer to call Receive.
type Transport interface {
	Send(to int, words []uint64) error
	Receive(from int) ([]uint64, error)
}

// Group is one rank's view of the workers. All ranks must make the same calls
// in the same order.
type Group struct {
	Rank, Size int
	Traffic    Traffic

	transport Transport
	plan      plan
	words     []uint64
}

// NewGroup returns a group over transport, which may be nil for a single rank.
func NewGroup(rank, size int, transport Transport) *Group {
	return &Group{Rank: rank, Size: size, transport: transport, plan: planFor(rank, size)}
}

// plan is a rank's part in a collective. The first ranks pair up until a power
// of two is left: the guest of each pair hands its value to its host, sits the
// doubling out, and gets the result back.
type plan struct {
	host, guest int // −1 for none
	seat        int // among those that double
	doubling    []int
}

func planFor(rank, size int) plan {
	core := 1 << (bits.Len(uint(size)) - 1)
	pairs := size - core
	p := plan{host: -1, guest: -1}
	seat := rank - pairs
	if rank < 2*pairs {
		if rank%2 == 1 {
			p.host = rank - 1
			return p
		}
		p.guest, seat = rank+1, rank/2
	}
	p.seat = seat
	for bit := 1; bit < core; bit *= 2 {
		other := seat ^ bit
		p.doubling = append(p.doubling, other+min(other, pairs))
	}
	return p
}

// Peers lists the ranks that a rank exchanges messages with.
func Peers(rank, size int) []int {
	p := planFor(rank, size)
	if partner := max(p.host, p.guest); partner >= 0 {
		return append(p.doubling, partner)
	}
	return p.doubling
}

// Rounds is the number of messages on the longest path of a collective.
func Rounds(size int) int {
	rounds := bits.Len(uint(size)) - 1
	if size != 1<<rounds {
		rounds += 2
	}
	return rounds
}

// mergeFunc combines the values of two adjacent runs of ranks, and may reuse either.
type mergeFunc func(lower, higher []uint64) ([]uint64, error)

func (g *Group) send(to int, words []uint64) error {
	g.Traffic.Messages++
	g.Traffic.Bytes += 8 * int64(len(words))
	return g.transport.Send(to, words)
}

func (g *Group) absorb(from int, words []uint64, merge mergeFunc) ([]uint64, error) {
	received, err := g.transport.Receive(from)
	if err != nil {
		return nil, err
	}
	if from < g.Rank {
		return merge(received, words)
	}
	return merge(words, received)
}

func (g *Group) allReduce(words []uint64, merge mergeFunc) (_ []uint64, err error) {
	if g.Size == 1 {
		return words, nil
	}
	g.Traffic.Collectives++
	defer func(start time.Time) { g.Traffic.Time += time.Since(start) }(time.Now())
	if g.plan.host >= 0 {
		if err := g.send(g.plan.host, words); err != nil {
			return nil, err
		}
		return g.transport.Receive(g.plan.host)
	}
	if g.plan.guest >= 0 {
		words, err = g.absorb(g.plan.guest, words, merge)
		if err != nil {
			return nil, err
		}
	}
	for _, peer := range g.plan.doubling {
		if err := g.send(peer, words); err != nil {
			return nil, err
		}
		words, err = g.absorb(peer, words, merge)
		if err != nil {
			return nil, err
		}
	}
	if g.plan.guest >= 0 {
		err = g.send(g.plan.guest, words)
	}
	return words, err
}
