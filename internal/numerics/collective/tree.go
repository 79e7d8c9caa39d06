package collective

import (
	"math/bits"
	"slices"
	"time"
)

// Tree returns a rank's parent (−1 for rank 0) and its children, who are among its Peers.
// The ranks below a child follow it without a gap.
func Tree(rank, size int) (parent int, children []int) {
	p := planFor(rank, size)
	if p.guest >= 0 {
		children = append(children, p.guest)
	}
	for _, peer := range p.doubling {
		if peer < rank {
			return peer, children
		}
		children = append(children, peer)
	}
	return p.host, children
}

// Places is how many ranks stand in a line, each a peer of the next.
func (g *Group) Places() int { return 1 << (bits.Len(uint(g.Size)) - 1) }

// seatOf is Gray's code, in which neighbours differ by one bit.
func seatOf(place int) int { return place ^ place>>1 }

// Place is this rank's in that line, or −1.
func (g *Group) Place() (place int) {
	if g.plan.host >= 0 {
		return -1
	}
	for seat := g.plan.seat; seat > 0; seat >>= 1 {
		place ^= seat
	}
	return place
}

// Route delivers parcels, each of which is a place, its number of further words, and those.
// It returns the ones for this rank.
func (g *Group) Route(parcels []uint64) (_ []uint64, err error) {
	defer func(start time.Time) { g.Traffic.Time += time.Since(start) }(time.Now())
	join := func(lower, higher []uint64) ([]uint64, error) { return append(lower, higher...), nil }
	if g.plan.host >= 0 {
		return nil, g.send(g.plan.host, parcels)
	}
	if g.plan.guest >= 0 {
		parcels, err = g.absorb(g.plan.guest, parcels, join)
	}
	for bit := 0; bit < len(g.plan.doubling) && err == nil; bit++ {
		var sides [2][]uint64
		for len(parcels) > 0 {
			if len(parcels) < 2 || parcels[1] > uint64(len(parcels)-2) {
				return nil, ErrSize
			}
			side := (seatOf(int(parcels[0])) ^ g.plan.seat) >> bit & 1
			sides[side] = append(sides[side], parcels[:2+parcels[1]]...)
			parcels = parcels[2+parcels[1]:]
		}
		err = g.send(g.plan.doubling[bit], sides[1])
		if err == nil {
			parcels, err = g.absorb(g.plan.doubling[bit], sides[0], join)
		}
	}
	return parcels, err
}

// Relay passes a state along the first places, each of which updates it. All ranks get the last.
func (g *Group) Relay(places int, state []uint64, update func([]uint64) error) (err error) {
	place := g.Place()
	neighbour := func(other int) int { return g.plan.doubling[bits.TrailingZeros(uint(seatOf(other)^g.plan.seat))] }
	if place > 0 && place < places {
		received, err := g.transport.Receive(neighbour(place - 1))
		if err != nil {
			return err
		}
		copy(state, received)
	}
	if place >= 0 && place < places {
		err = update(state)
		if err == nil && place < places-1 {
			err = g.send(neighbour(place+1), state)
		}
	}
	last := slices.Clone(state)
	if place != places-1 {
		last = nil
	}
	if err == nil {
		last, err = g.AllGather(last)
	}
	copy(state, last)
	return err
}
