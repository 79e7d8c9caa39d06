package mesh

import "github.com/drover-hpc/drover/internal/numerics/dynamics"

// Coverage describes the lattices that a flock took over some time.
type Coverage struct {
	// Spacing is the finest that the accuracy asks of any term.
	Spacing float64
	// Nodes is the most that the terms took together.
	Nodes int
	// Coarsening is the most by which a spacing had to be widened, and Outgrown the first time at which one was.
	Coarsening, Outgrown float64
}

// IsCoarsened reports whether the flock has outgrown a lattice.
func (c Coverage) IsCoarsened() bool { return c.Coarsening > 1 }

// Join is the coverage of both times.
func (c Coverage) Join(other Coverage) Coverage {
	if c.Nodes == 0 {
		return other
	}
	if other.IsCoarsened() && (!c.IsCoarsened() || other.Outgrown < c.Outgrown) {
		c.Outgrown = other.Outgrown
	}
	c.Nodes = max(c.Nodes, other.Nodes)
	c.Coarsening = max(c.Coarsening, other.Coarsening)
	return c
}

// Beside is the coverage of two sets of lattices that serve over the same time.
func (c Coverage) Beside(other Coverage) Coverage {
	both := c.Join(other)
	both.Nodes = c.Nodes + other.Nodes
	if other.Nodes > 0 {
		both.Spacing = min(both.Spacing, other.Spacing)
	}
	return both
}

// add takes in the lattice of one more term, at the same time.
func (c *Coverage) add(l lattice, spacing, time float64) {
	if c.Nodes == 0 || spacing < c.Spacing {
		c.Spacing = spacing
	}
	c.Nodes += l.nodes()
	c.Coarsening = max(c.Coarsening, coarsening(l.level))
	if l.level > 0 {
		c.Outgrown = time
	}
}

// CoverageOf is that of all the meshes among a flock's sums, since the last forward sweep began.
func CoverageOf(sums dynamics.Sums) (c Coverage) {
	for _, within := range sums.Within {
		if meshed, is := within.(*Summation); is {
			c = c.Beside(meshed.Coverage())
		}
	}
	for _, between := range sums.Between {
		if meshed, is := between.(*Crossing); is {
			c = c.Beside(meshed.Coverage())
		}
	}
	return c
}

// Foresee returns the Coverage of a flock that grows to fill a box. One that outgrows a lattice has filled the largest on its way.
func Foresee(terms dynamics.Terms, frame dynamics.Frame, accuracy float64, box Box) (c Coverage) {
	for _, term := range terms {
		spacing := Spacing(accuracy, term, frame)
		l, err := cover(box, spacing, lastLevel)
		if err != nil {
			l.level = lastLevel
		}
		if l.level > 0 {
			l.size = extents{MaxNodes, 1, 1}
		}
		c.add(l, spacing, 0)
	}
	return c
}

// CheckStart refuses a flock that would need, from the first, more than twice the spacing of an accuracy.
func CheckStart(terms dynamics.Terms, frame dynamics.Frame, accuracy float64, box Box) error {
	const twiceAsCoarse = 2 // a level
	for _, term := range terms {
		if _, err := cover(box, Spacing(accuracy, term, frame), twiceAsCoarse); err != nil {
			return err
		}
	}
	return nil
}

// Bytes is about what a worker holds for the lattices: its threads' deposits, their messages, the transforms, and the
// spectra of the sizes that they grow through.
func (c Coverage) Bytes() float64 {
	const perNode = 900
	return perNode * float64(c.Nodes)
}
