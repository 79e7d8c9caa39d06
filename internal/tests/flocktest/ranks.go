package flocktest

import (
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/drover-hpc/drover/internal/numerics/collective"
)

// mailboxes is a transport with a channel between each rank and each of its peers only.
type mailboxes struct {
	rank  int
	boxes map[[2]int]chan []uint64
}

func (m mailboxes) Send(to int, words []uint64) error {
	m.boxes[[2]int{m.rank, to}] <- slices.Clone(words)
	return nil
}

func (m mailboxes) Receive(from int) ([]uint64, error) { return <-m.boxes[[2]int{from, m.rank}], nil }

// OnRanks runs body once for each rank of a group in memory.
func OnRanks(t testing.TB, size int, body func(*collective.Group) error) {
	t.Helper()
	boxes := map[[2]int]chan []uint64{}
	for rank := range size {
		for _, peer := range collective.Peers(rank, size) {
			boxes[[2]int{rank, peer}] = make(chan []uint64, 2)
		}
	}
	var ranks errgroup.Group
	for rank := range size {
		ranks.Go(func() error { return body(collective.NewGroup(rank, size, mailboxes{rank, boxes})) })
	}
	Must(t, ranks.Wait())
}
