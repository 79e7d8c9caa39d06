package refine

// Margins, as shares of the accuracy: what counts as reached, and what is aimed at.
const (
	reached = 0.8
	aim     = 0.6
)

// mostParts bounds one refinement, for an estimate on coarse steps is coarse too.
const mostParts = 6

// Meets reports whether no refinement is needed.
func (e Estimate) Meets(accuracy float64) bool { return e.Total() <= reached*accuracy }

// Parts says how many to cut each step into, within a limit on their sum, and what error that should leave.
// In k parts a step keeps smooth/k² + sudden/k of its errors; sudden may be nil.
func Parts(smooth, sudden Estimate, accuracy float64, limit int) (parts []int, left float64) {
	if sudden == nil {
		sudden = make(Estimate, len(smooth))
	}
	kept := func(n, k int) float64 { return smooth[n]/float64(k*k) + sudden[n]/float64(k) }
	parts = make([]int, len(smooth))
	// A step is cut until one more part would gain less than the price.
	cut := func(price float64, most int) (steps int, left float64) {
		for n := range parts {
			k := 1
			for k < most && kept(n, k)-kept(n, k+1) > price {
				k++
			}
			parts[n] = k
			steps += k
			left += kept(n, k)
		}
		return steps, left
	}
	const ratio = 0.9
	price := smooth.Total() + sudden.Total()
	for price > 1e-30 {
		if steps, _ := cut(price*ratio, mostParts); steps > limit {
			break
		}
		price *= ratio
		if _, left := cut(price, 16*mostParts); left <= aim*accuracy {
			break
		}
	}
	_, left = cut(price, mostParts)
	return parts, left
}
