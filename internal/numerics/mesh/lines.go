package mesh

import (
	"maps"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// lines is a family of parallel ones through an array. They begin at consecutive values,
// in runs that are a gap apart.
type lines struct {
	values        []complex128
	count, length int
	step          int // from one point of a line to the next
	run, gap      int
}

func (l lines) start(line int) int { return line/l.run*l.gap + line%l.run }

// group is some consecutive lines: at most those of a panel.
type group struct{ first, end int }

// line repeats the last in the lanes that are left over.
func (g group) line(lane int) int { return min(g.first+lane, g.end-1) }

func (l lines) place(g group) kernel.Lines {
	placed := kernel.Lines{Step: l.step}
	for lane := range placed.Starts {
		placed.Starts[lane] = l.start(g.line(lane))
	}
	return placed
}

func (l lines) eachGroup(visit func(group)) {
	for first := 0; first < l.count; first += kernel.PanelLanes {
		visit(group{first, min(l.count, first+kernel.PanelLanes)})
	}
}

// transformer is one thread's transforms, by length, and the panels to run them in.
type transformer struct {
	set          kernel.Set
	byLength     map[int]*kernel.Transform
	panel, spare kernel.Panel
}

// load fills the panel with some lines, and zeros up to a length.
func (t *transformer) load(from lines, g group, length int) {
	if cap(t.panel) < length {
		t.panel = kernel.NewPanel(length)
		t.spare = kernel.NewPanel(length)
	}
	t.panel = t.panel[:length]
	t.spare = t.spare[:length]
	t.set.Gather(t.panel[:from.length], from.values, from.place(g))
	clear(t.panel[from.length:])
}

func (t *transformer) transform() {
	length := len(t.panel)
	if t.byLength[length] == nil {
		// Those of a long line are large, and quickly made again.
		if length > MaxNodes/16 {
			maps.DeleteFunc(t.byLength, func(other int, _ *kernel.Transform) bool { return other > MaxNodes/16 })
		}
		t.byLength[length] = t.set.NewTransform(length)
	}
	t.panel, t.spare = t.byLength[length].Run(t.panel, t.spare)
}

// invertInto transforms once more, which gives the inverse in reverse order.
func (t *transformer) invertInto(to lines, g group) {
	t.transform()
	placed := to.place(g)
	t.set.Scatter(t.panel[:1], to.values, placed)
	t.set.Scatter(t.panel[len(t.panel)-to.length+1:], to.values, placed.Reversed(to.length-1))
}

// forward pads lines to the length of those that take their transforms.
func (t *transformer) forward(from, to lines, g group) {
	t.load(from, g, to.length)
	t.transform()
	t.set.Scatter(t.panel, to.values, to.place(g))
}

// backward undoes forward, but for a factor of the padded length.
func (t *transformer) backward(from, to lines, g group) {
	t.load(from, g, from.length)
	t.invertInto(to, g)
}

// filter convolves lines along x in place. Each run of them has the next frequency along y, and all have z.
func (t *transformer) filter(rows lines, g group, s spectrum, z int) {
	t.load(rows, g, s.padded[0])
	t.transform()
	factors := kernel.Lines{Step: 1}
	for lane := range factors.Starts {
		factors.Starts[lane] = s.row(g.line(lane)/rows.run, z)
	}
	stored := half(s.padded[0])
	t.set.Scale(t.panel[:stored], s.values, factors)
	t.set.Scale(t.panel[stored:], s.values, factors.Reversed(stored-2))
	t.invertInto(rows, g)
}
