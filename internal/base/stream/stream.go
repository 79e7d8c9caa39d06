// Package stream gives each particle and each time step random numbers of its own.
package stream

import "math/rand/v2"

// Purpose separates the streams that share a seed and an index.
type Purpose uint64

// The purposes. Their values fix what a seed means, so they never change.
const (
	Particle Purpose = 1
	Batch    Purpose = 2
	Counted  Purpose = 3 // a particle of a cluster that has a count
	Noise    Purpose = 4
)

// Stream is a generator that can jump to the start of any stream.
type Stream struct {
	*rand.Rand
	source *rand.PCG
}

// New returns a generator; call Start before drawing from it.
func New() Stream {
	source := rand.NewPCG(0, 0)
	return Stream{rand.New(source), source}
}

// Start moves to the stream that depends on its arguments alone.
func (s Stream) Start(seed int64, purpose Purpose, index int) {
	high := uint64(KeyOf(seed, purpose))
	low := scramble(high + scramble(uint64(index)))
	s.source.Seed(scramble(high^low), low)
}

// Key names a sequence of random words, any of which can be had at once.
type Key uint64

// KeyOf is the first key of a purpose.
func KeyOf(seed int64, purpose Purpose) Key {
	return Key(scramble(scramble(uint64(seed)) + uint64(purpose)))
}

// Word is the one at an index: that of SplitMix64, seeded with the key.
func (k Key) Word(index int) uint64 { return scramble(uint64(k.From(index))) }

// From is the key of the words from an index on.
func (k Key) From(index int) Key { return k + goldenRatio*Key(index) }

// Branch is the key of a sequence of its own for each index.
func (k Key) Branch(index int) Key { return Key(k.Word(index)) }

const goldenRatio = 0x9e3779b97f4a7c15

// scramble is the SplitMix64 output function, which takes neighbouring inputs far apart.
func scramble(z uint64) uint64 {
	z += goldenRatio
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
