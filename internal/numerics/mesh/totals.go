package mesh

import (
	"math/bits"
	"slices"
)

// This file adds up the deposits of all threads and ranks. Most of a flock's box is empty, so the ranks
// first agree on the nodes that have any mass, and only those travel.

const (
	nodesInWord = 64
	wordsInPart = 16
	// sparseNodes is the lattice below which that agreement would take longer than sending all nodes.
	sparseNodes = 2048
)

// totals is the whole flock's fields at some nodes.
type totals struct {
	occupied []uint64 // a bit for each node
	before   []int    // for each of those words, the occupied nodes in the earlier ones
	values   []int64  // occupied node × field
}

func (t *totals) mark(node int) { t.occupied[node/nodesInWord] |= 1 << (node % nodesInWord) }

// eachPart shares the words of nodes among the threads.
func (m *layer) eachPart(work func(first, end int)) {
	words := len(m.totals.occupied)
	m.sweeper.Pool.Run((words+wordsInPart-1)/wordsInPart, func(_, part int) { work(part*wordsInPart, min(words, (part+1)*wordsInPart)) })
}

func (m *layer) copyOfLattice(c int) []int64 {
	size := m.lattice.nodes() * m.fields.nodeWidth()
	return m.counts[c*size:][:size]
}

func (m *layer) addUp() error {
	if err := m.findOccupied(); err != nil {
		return err
	}
	t, count := &m.totals, 0
	t.before = t.before[:0]
	for _, word := range t.occupied {
		t.before = append(t.before, count)
		count += bits.OnesCount64(word)
	}
	t.values = resize(t.values, roundedUp(count)*m.fields.count())
	clear(t.values[count*m.fields.count():])
	m.eachPart(m.addCopies)
	return m.sweeper.Group.SumInts(t.values)
}

// roundedUp keeps five bits. A run lists the sizes of its messages, and they must be few.
func roundedUp(count int) int {
	unit := 1 << max(0, bits.Len(uint(count))-5)
	return (count + unit - 1) / unit * unit
}

// findOccupied gives every rank the same nodes, also one whose threads have been told to stop.
func (m *layer) findOccupied() error {
	t, nodes := &m.totals, m.lattice.nodes()
	words := (nodes + nodesInWord - 1) / nodesInWord
	t.occupied = slices.Grow(t.occupied[:0], words)[:words]
	clear(t.occupied)
	if nodes >= sparseNodes {
		m.eachPart(m.markOccupied)
		return m.sweeper.Group.Or(t.occupied)
	}
	for node := range nodes {
		t.mark(node)
	}
	return nil
}

func (m *layer) markOccupied(first, end int) {
	nodes, width := m.lattice.nodes(), m.fields.nodeWidth()
	for c := range m.copies {
		counts := m.copyOfLattice(c)
		for node := first * nodesInWord; node < min(nodes, end*nodesInWord); node++ {
			if counts[node*width+fieldOne] != 0 {
				m.totals.mark(node)
			}
		}
	}
}

// eachOccupied passes on where a node's fields lie in a lattice, and its totals.
func (m *layer) eachOccupied(first, end int, visit func(place int, totals []int64)) {
	t, width, count := &m.totals, m.fields.nodeWidth(), m.fields.count()
	rest := t.values[t.before[first]*count:]
	for word := first; word < end; word++ {
		for left := t.occupied[word]; left != 0; left &= left - 1 {
			visit((word*nodesInWord+bits.TrailingZeros64(left))*width, rest[:count])
			rest = rest[count:]
		}
	}
}

func (m *layer) addCopies(first, end int) {
	size := len(m.copyOfLattice(0))
	m.eachOccupied(first, end, func(place int, totals []int64) {
		copy(totals, m.counts[place:])
		for c := 1; c < m.copies; c++ {
			for field, share := range m.counts[c*size+place:][:len(totals)] {
				totals[field] += share
			}
		}
	})
}

// loadTotals puts them on the lattice that is to be convolved.
func (m *layer) loadTotals(first, end int) {
	inWord := nodesInWord * m.fields.nodeWidth()
	clear(m.means[first*inWord : min(len(m.means), end*inWord)])
	m.eachOccupied(first, end, func(place int, totals []int64) {
		for field, total := range totals {
			m.means[place+field] = float64(total)
		}
	})
}
