package splitting

import "math"

// threshold returns max(floor, θ), where S_θ projects the array written last on
// the l1 ball of the given radius. tally is that array's excess over cut, a
// guess of at least floor.
//
// The l1 norm of S_θ is convex and piecewise linear in θ. So one Newton step
// from any guess lands at or below the root, and further steps rise to it.
func threshold(space Space, radius, floor, cut float64, tally Tally) (float64, error) {
	if math.IsInf(radius, 1) {
		return floor, nil
	}
	for rising := false; ; rising = true {
		next := floor
		switch {
		case tally.Above > 0 && radius == 0:
			return tally.Largest, nil
		case tally.Above > 0:
			next = max(floor, (tally.value(sumExcess)-radius)/float64(tally.Above))
		case rising:
			return cut, nil
		}
		if next == cut || math.IsNaN(next) {
			return next, nil
		}
		if rising && next < cut {
			return cut, nil
		}
		above := tally.Above
		var err error
		if tally, err = space.Apply(Op{Kind: Measure, Cut: next}); err != nil {
			return 0, err
		}
		if tally.Above == above {
			return next, nil
		}
		cut = next
	}
}
