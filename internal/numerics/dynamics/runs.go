package dynamics

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/collective"
)

// lengthBits is the part of a run's header that holds its length; the rest is its place.
const lengthBits = 16

// runs packs an array that is mostly zero: each stretch of other values is a
// header, and then those values.
type runs struct {
	words     []uint64
	header    int // of the open run, in words
	nextPlace int // that would extend it
}

func (r *runs) reset() { *r = runs{words: r.words[:0], nextPlace: -1} }

func (r *runs) add(place int, value float64) {
	bits := math.Float64bits(value)
	if bits == 0 {
		return
	}
	if full := len(r.words)-r.header == 1<<lengthBits; full || place != r.nextPlace {
		r.header = len(r.words)
		r.words = append(r.words, uint64(place)<<lengthBits)
	}
	r.words = append(r.words, bits)
	r.words[r.header]++
	r.nextPlace = place + 1
}

// unpackRuns sets array to the runs in words, and to zero elsewhere.
func unpackRuns(array []float64, words []uint64) error {
	clear(array)
	for len(words) > 0 {
		place, length := int(words[0]>>lengthBits), int(words[0]%(1<<lengthBits))
		if length >= len(words) || place+length > len(array) {
			return collective.ErrSize
		}
		for i, bits := range words[1:][:length] {
			array[place+i] = math.Float64frombits(bits)
		}
		words = words[1+length:]
	}
	return nil
}
