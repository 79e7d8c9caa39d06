package setup

import (
	"fmt"
	"slices"
)

// warnOfIndices doubts the lists of particles that may name others than were meant.
func (p *Plan) warnOfIndices() {
	p.doubtIndices("control.particles", p.Problem.Control.Particles)
	for species, s := range p.Problem.Species {
		p.doubtIndices(speciesKey(species, "particles"), s.Particles)
	}
}

func (p *Plan) doubtIndices(key string, listed []int) {
	sorted := slices.Sorted(slices.Values(listed))
	for k := 1; k < len(sorted); k++ {
		if sorted[k] == sorted[k-1] {
			p.warn(fmt.Sprintf("%s has %d more than once; it takes indices from 0, and no mask of zeros and ones", key, sorted[k]))
			break
		}
	}
	if at := slices.IndexFunc(sorted, p.Flock.IsShifted); at >= 0 {
		p.warn(fmt.Sprintf("%s counts without the rows that were left out, so its %d is %s; list ids in quotes, or remove those rows from the file",
			key, sorted[at], p.Flock.Name(sorted[at])))
	}
}
