package mesh

import (
	"math"
	"time"

	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
)

// convolver convolves a lattice's fields with P, by zero-padded transforms. P is real, so two fields go as one complex
// number. Lines that hold only padding are never transformed: the last axis goes first, and each of its frequencies
// is then a problem of one dimension less, which stays in a thread's cache.
type convolver struct {
	dim   int
	pool  *pool.Pool
	group *collective.Group // that shares the transforms, or nil
	// shared is the time in the transforms that ranks divide among them.
	shared  time.Duration
	threads []convolverThread
	slabs   []float64 // for each frequency along the last axis
}

type convolverThread struct {
	transformer
	rows []float64 // of a slab, for each frequency along y
}

func newConvolver(dim int, set kernel.Set, threads *pool.Pool) *convolver {
	c := &convolver{dim: dim, pool: threads, threads: make([]convolverThread, threads.Threads())}
	for thread := range c.threads {
		c.threads[thread].transformer = transformer{set: set, byLength: map[int]*kernel.Transform{}}
	}
	return c
}

// paddedLength is the least of some even lengths, which are quick to transform, that keeps a convolution
// of n nodes from wrapping round. They are about a tenth apart, since each needs a spectrum of its own.
func paddedLength(n int) int {
	if n == 1 {
		return 1
	}
	for unit := 1; ; unit *= 2 {
		for _, factor := range [...]int{16, 18, 20, 24, 25, 27, 30} {
			if length := factor * unit; length >= 2*n-1 && length%2 == 0 {
				return length
			}
		}
	}
}

func (e extents) padded() extents {
	return extents{paddedLength(e[0]), paddedLength(e[1]), paddedLength(e[2])}
}

// nodeValues is a lattice of complex numbers. Each node has room for width of them, and uses the first pairs.
type nodeValues struct {
	values       []complex128
	size         extents
	pairs, width int
}

// along returns the lines of the last axis that there is.
func (n nodeValues) along(axis int) lines {
	across := n.size.product() / n.size[axis]
	return lines{values: n.values, count: across * n.pairs, length: n.size[axis], step: across * n.width, run: n.pairs, gap: n.width}
}

// transformsOf returns lines for the transforms of others, whose points lie side by side and begin a cache line.
func transformsOf(from lines, padded int, room *[]float64) lines {
	step := (from.count + kernel.PanelLanes - 1) &^ (kernel.PanelLanes - 1)
	*room = resize(*room, 2*step*padded)
	return lines{values: kernel.Complexes(*room), count: from.count, length: padded, step: step, run: from.count}
}

// rowsOf returns the lines along x, in such transforms along y.
func rowsOf(transforms lines, pairs int) lines {
	return lines{values: transforms.values, count: transforms.length * pairs, length: transforms.count / pairs, step: pairs, run: pairs, gap: transforms.step}
}

// run convolves in place.
func (c *convolver) run(n nodeValues, s spectrum) error {
	outer := n.along(c.dim - 1)
	if c.dim == 1 {
		c.threads[0].filter(outer, group{0, n.pairs}, s, 0)
		return nil
	}
	isShared := c.group != nil && n.size.product() >= sharedNodes
	transforms := transformsOf(outer, s.padded[c.dim-1], &c.slabs)
	forward := phase{transforms, kernel.PanelLanes, func(t *convolverThread, g group) { t.forward(outer, transforms, g) }}
	backward := phase{outer, kernel.PanelLanes, func(t *convolverThread, g group) { t.backward(transforms, outer, g) }}
	for _, p := range []phase{forward, c.filtering(n, transforms, s), backward} {
		if !isShared {
			c.runPhase(p, 0, p.out.count)
		} else if err := c.sharePhase(p); err != nil {
			return err
		}
	}
	return nil
}

// phase fills some lines, so many at a time.
type phase struct {
	out     lines
	atATime int
	fill    func(*convolverThread, group)
}

// filtering convolves along the other axes, for each frequency along the last.
func (c *convolver) filtering(n nodeValues, transforms lines, s spectrum) phase {
	if c.dim == 2 {
		rows := rowsOf(transforms, n.pairs)
		return phase{rows, kernel.PanelLanes, func(t *convolverThread, g group) { t.filter(rows, g, s, 0) }}
	}
	slabs := lines{values: transforms.values, count: transforms.length, length: transforms.count, step: 1, run: 1, gap: transforms.step}
	return phase{slabs, 1, func(t *convolverThread, g group) {
		slab := nodeValues{slabs.values[slabs.start(g.first):], extents{n.size[0], n.size[1], 1}, n.pairs, n.pairs}
		t.filterSlab(slab, s, g.first)
	}}
}

func (t *convolverThread) filterSlab(slab nodeValues, s spectrum, z int) {
	columns := slab.along(1)
	transforms := transformsOf(columns, s.padded[1], &t.rows)
	rows := rowsOf(transforms, slab.pairs)
	columns.eachGroup(func(g group) { t.forward(columns, transforms, g) })
	rows.eachGroup(func(g group) { t.filter(rows, g, s, z) })
	columns.eachGroup(func(g group) { t.backward(transforms, columns, g) })
}

func (c *convolver) runPhase(p phase, from, to int) {
	c.pool.Run((to-from+p.atATime-1)/p.atATime, func(thread, item int) {
		first := from + item*p.atATime
		p.fill(&c.threads[thread], group{first, min(to, first+p.atATime)})
	})
}

// sharedNodes is the lattice below which the transforms take less than the messages' latency.
const sharedNodes = 2048

// sharePhase has each rank fill its portion of the lines, and gathers them.
func (c *convolver) sharePhase(p phase) error {
	defer func(start time.Time) { c.shared += time.Since(start) }(time.Now())
	out := p.out
	fill := func(from, to int) { c.runPhase(p, from, to) }
	send := func(line int, words []uint64) {
		values := out.values[out.start(line):]
		for k := range out.length {
			words[2*k] = math.Float64bits(real(values[k*out.step]))
			words[2*k+1] = math.Float64bits(imag(values[k*out.step]))
		}
	}
	take := func(line int, words []uint64) {
		values := out.values[out.start(line):]
		for k := range out.length {
			values[k*out.step] = complex(math.Float64frombits(words[2*k]), math.Float64frombits(words[2*k+1]))
		}
	}
	return c.group.Share(out.count, 2*out.length, fill, send, take)
}
