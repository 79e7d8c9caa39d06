// Package exact adds floating-point numbers without rounding, so that a total
// does not depend on the order or the grouping of its terms.
package exact

import (
	"errors"
	"math"
)

const (
	limbBits = 32
	limbMask = 1<<limbBits - 1
	limbs    = 68 // 2098 bits of exponent range, and room for carries
)

// Sum is a fixed-point number wide enough for any float64. It takes 2^31 terms.
// The zero value is zero.
type Sum struct {
	limb      [limbs]int64
	notFinite bool
}

// Add adds x.
func (s *Sum) Add(x float64) {
	bits := math.Float64bits(x)
	exponent, mantissa := int(bits>>52&0x7ff), bits&(1<<52-1)
	if exponent == 0x7ff {
		s.notFinite = true
		return
	}
	if exponent > 0 {
		mantissa |= 1 << 52
		exponent--
	}
	at, shift := exponent/limbBits, uint(exponent%limbBits)
	sign := 1 - 2*int64(bits>>63)
	upper := mantissa >> (limbBits - shift)
	s.limb[at] += sign * int64(mantissa<<shift&limbMask)
	s.limb[at+1] += sign * int64(upper&limbMask)
	s.limb[at+2] += sign * int64(upper>>limbBits)
}

// Merge adds another sum.
func (s *Sum) Merge(other *Sum) {
	for i, limb := range &other.limb {
		s.limb[i] += limb
	}
	s.notFinite = s.notFinite || other.notFinite
}

// Value returns the total to within one unit in the last place, or NaN if a
// term was not finite.
func (s *Sum) Value() float64 {
	if s.notFinite {
		return math.NaN()
	}
	sign := 1.0
	digits, negative := s.digits(1)
	if negative {
		sign = -1
		digits, _ = s.digits(-1)
	}
	top := limbs - 1
	for top > 2 && digits[top] == 0 {
		top--
	}
	leading := float64(digits[top-2]) + float64(digits[top-1])*0x1p32 + float64(digits[top])*0x1p64
	return sign * math.Ldexp(leading, (top-2)*limbBits-1074)
}

// digits propagates the carries of sign·s, which leaves one form for each value.
func (s *Sum) digits(sign int64) (digits [limbs]int64, negative bool) {
	var carry int64
	for i, limb := range &s.limb {
		carry += sign * limb
		digits[i] = carry & limbMask
		carry >>= limbBits
	}
	return digits, carry < 0
}

// encode appends a header, then the limbs that are in use.
func (s *Sum) encode(words []uint64) []uint64 {
	low, high := 0, limbs
	for high > 0 && s.limb[high-1] == 0 {
		high--
	}
	for low < high && s.limb[low] == 0 {
		low++
	}
	header := uint64(low) | uint64(high)<<8
	if s.notFinite {
		header |= 1 << 16
	}
	words = append(words, header)
	for _, limb := range s.limb[low:high] {
		words = append(words, uint64(limb))
	}
	return words
}

var errMalformed = errors.New("malformed exact sum")

// mergeEncoded adds the sum at the start of words, and returns the rest.
func (s *Sum) mergeEncoded(words []uint64) ([]uint64, error) {
	if len(words) == 0 {
		return nil, errMalformed
	}
	low, high := int(words[0]&0xff), int(words[0]>>8&0xff)
	if low > high || high > limbs || len(words) <= high-low {
		return nil, errMalformed
	}
	s.notFinite = s.notFinite || words[0]>>16 != 0
	for i, word := range words[1 : 1+high-low] {
		s.limb[low+i] += int64(word)
	}
	return words[1+high-low:], nil
}

// Encode packs sums into words.
func Encode(sums []Sum) (words []uint64) {
	for i := range sums {
		words = sums[i].encode(words)
	}
	return words
}

// Decode is the inverse of Encode.
func Decode(words []uint64) (sums []Sum, err error) {
	for len(words) > 0 && err == nil {
		sums = append(sums, Sum{})
		words, err = sums[len(sums)-1].mergeEncoded(words)
	}
	return sums, err
}

// MergeEncoded adds to each sum its counterpart in words, which Encode made.
func MergeEncoded(sums []Sum, words []uint64) (err error) {
	for i := range sums {
		words, err = sums[i].mergeEncoded(words)
		if err != nil {
			return err
		}
	}
	if len(words) > 0 {
		return errMalformed
	}
	return nil
}
