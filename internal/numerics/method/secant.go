package method

import "slices"

// Secant chooses the lengths of gradient steps, as Barzilai and Borwein do.
type Secant struct {
	Length       float64   `json:"step"` // the next
	ShortLengths []float64 `json:"short_steps"`
}

// Learn alternates between the long and the short length. It takes the products of a step a and of the change b
// of the gradient, which must be positive.
func (s *Secant) Learn(aa, ab, bb float64) {
	long, short := aa/ab, ab/bb
	s.ShortLengths = Remember(s.ShortLengths, short, 3)
	s.Length = long
	if short < long/2 {
		s.Length = slices.Min(s.ShortLengths)
	}
}
