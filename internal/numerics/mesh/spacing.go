package mesh

import (
	"cmp"
	"math"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// The spacing goes with these powers of the accuracy. For a smooth law the error of the velocities falls with the fourth power
// of the spacing, and that of the gradient with the third or fourth. Smoothing a rough one moves the mean force with the
// fourth. But a flock has a grain too, which only a finer lattice sees, and in fewer dimensions that costs less.
const smoothPower = 0.3

var roughPower = [...]float64{1: 0.5, 2: 0.3, 3: 0.25}

// Spacing returns the node spacing that gives a relative accuracy.
func Spacing(accuracy float64, term dynamics.Term, frame dynamics.Frame) float64 {
	sharpness := term.Law.Sharpness()
	isSmooth := !math.IsInf(sharpness, 1)
	own := 1 / sharpness
	if !isSmooth {
		own = ownLength(term, nearest*term.Law.Traits().Unit)
	}
	if isMereSoftening(term, frame, own) {
		isSmooth = false
		own = ownLength(term, softenedWithin*own)
	}
	// The constant suits the hardest case measured, tight clusters, where errors do not average out.
	if isSmooth {
		return 3 * math.Pow(accuracy, smoothPower) * smoothLength(term.Law, own, frame.Apart)
	}
	return math.Pow(accuracy, roughPower[frame.Dim]) * roughLength(term.Law, own, frame.Apart)
}

// CoarserAccuracy is a power of ten that widens any spacing by at least a factor.
func CoarserAccuracy(accuracy, factor float64) float64 {
	const slack = 1e-9 // for a result that is a power of ten itself
	return math.Pow(10, math.Ceil(math.Log10(accuracy)+math.Log10(factor)/roughPower[state.MaxDim]-slack))
}

// softenedWithin is how many of its own lengths a core takes to end.
const softenedWithin = 8

// isMereSoftening reports a core that is tiny beside the flock and makes little of the force, as that of log(r² + ε²) is.
// No lattice of two dimensions could resolve it, and smoothing serves as well as for log r.
func isMereSoftening(term dynamics.Term, frame dynamics.Frame, own float64) bool {
	const tiny, little = 1.0 / 50, 0.25
	if frame.Dim == 1 || own >= tiny*frame.Apart {
		return false
	}
	return forceWithin(term, frame.Dim, softenedWithin*own) < little*forceWithin(term, frame.Dim, frame.Apart)
}

// smoothLength shortens a law's own, if the law grows so much over a few of them that its values within the flock would drown.
// A polynomial has no length to speak of.
func smoothLength(law kernel.Law, own, apart float64) float64 {
	const mostGrowth = 100
	inFlock := largestWithin(law, 2*cmp.Or(apart, law.Traits().Unit))
	for own > apart && largestWithin(law, 4*own) > mostGrowth*inFlock {
		own /= 2
	}
	return own
}

// roughLength gives some say to a flock that is tighter than the law's own length, and all of it if the law has none, as −log r has not.
func roughLength(law kernel.Law, own, apart float64) float64 {
	switch {
	case math.IsInf(own, 1):
		return cmp.Or(apart, law.Traits().Unit)
	case apart == 0:
		return own
	}
	return max(own/4, min(own, apart))
}
