package graph

import "slices"

// step is one operation of a Program. While that is compiled, out and rows count the steps, and afterwards the rows of a Frame.
type step struct {
	op               operation
	out              int
	rows             [3]int
	factors, offsets [2]int // its coefficients, among the Frame's numbers
}

// compiler turns nodes into steps. What is uniform becomes a number, and the rest a row.
type compiler struct {
	*Graph
	program         *Program
	numberOf, rowOf map[Node]int
}

// Compile returns a Program that computes some nodes from so many inputs.
func (g *Graph) Compile(inputs int, outputs ...Node) *Program {
	p := &Program{inputs: inputs, numbers: []float64{0}}
	c := compiler{Graph: g, program: p, numberOf: map[Node]int{}, rowOf: map[Node]int{}}
	for _, output := range outputs {
		p.outputs = append(p.outputs, c.row(output))
	}
	p.shareRows()
	p.frames.New = func() any { return p.newFrame() }
	return p
}

// timeNumber is where a Frame has the time.
const timeNumber = 0

// scalar returns where a Frame has the number of a uniform node.
func (c *compiler) scalar(n Node) int {
	if c.nodes[n].op == clock {
		return timeNumber
	}
	if place, found := c.numberOf[n]; found {
		return place
	}
	p, place := c.program, len(c.program.numbers)
	c.numberOf[n] = place
	x, isConstant := c.number(n)
	p.numbers = append(p.numbers, x)
	if !isConstant {
		s := step{op: c.nodes[n].op, out: place}
		for i, operand := range c.nodes[n].operands {
			s.rows[i] = c.scalar(operand)
		}
		p.scalarSteps = append(p.scalarSteps, s)
	}
	return place
}

// row returns that of a node. The inputs come first, and then a row for each step.
func (c *compiler) row(n Node) int {
	if c.nodes[n].op == input {
		return int(c.nodes[n].bits)
	}
	if place, found := c.rowOf[n]; found {
		return place
	}
	s := c.stepOf(n)
	s.out = c.program.inputs + len(c.program.steps)
	c.program.steps = append(c.program.steps, s)
	c.rowOf[n] = s.out
	return s.out
}

// peel takes a node as a sum or a product of a uniform operand and the rest. If it is none, the operand is neutral.
func (c *compiler) peel(n Node, op operation, neutral Node) (rest Node, number int) {
	if operands := c.nodes[n].operands; c.nodes[n].op == op && c.isUniform(operands[0]) {
		return operands[1], c.scalar(operands[0])
	}
	return n, c.scalar(neutral)
}

func (c *compiler) scaled(n Node) (row, factor int) {
	rest, factor := c.peel(n, multiply, one)
	return c.row(rest), factor
}

func (c *compiler) shifted(n Node) (row, offset int) {
	rest, offset := c.peel(n, add, Zero)
	return c.row(rest), offset
}

// stepOf joins what one loop can do. That changes no rounding.
func (c *compiler) stepOf(n Node) (s step) {
	operands := c.nodes[n].operands
	s.op = c.nodes[n].op
	switch {
	case c.isUniform(n):
		s.op = fill
		s.offsets[0] = c.scalar(n)
	case (s.op == add || s.op == multiply) && c.isUniform(operands[0]):
		rest, offset := c.peel(n, add, Zero)
		s.op = affine
		s.rows[0], s.factors[0] = c.scaled(rest)
		s.offsets[0] = offset
	case s.op == add:
		return c.sumStep(operands[0], operands[1])
	case s.op == multiply || s.op == chain:
		return c.productStep(n)
	case s.op == exp:
		s.rows[0], s.factors[0] = c.scaled(operands[0])
	default:
		for i, operand := range operands[:s.op.arity()] {
			s.rows[i] = c.row(operand)
		}
	}
	return s
}

func (c *compiler) productStep(n Node) step {
	s := step{op: c.nodes[n].op}
	for i, operand := range c.nodes[n].operands[:2] {
		s.rows[i], s.offsets[i] = c.shifted(operand)
	}
	return s
}

func (c *compiler) isProduct(n Node) bool {
	return c.nodes[n].op == chain || c.nodes[n].op == multiply && !c.isUniform(c.nodes[n].operands[0])
}

func (c *compiler) isSquare(n Node) bool {
	return c.nodes[n].op == multiply && c.nodes[n].operands[0] == c.nodes[n].operands[1]
}

func (c *compiler) sumStep(first, second Node) (s step) {
	a, factorA := c.peel(first, multiply, one)
	b, factorB := c.peel(second, multiply, one)
	switch {
	case c.isSquare(a) && c.isSquare(b):
		s = step{op: addSquares, factors: [2]int{factorA, factorB}}
		s.rows[0], s.offsets[0] = c.shifted(c.nodes[a].operands[0])
		s.rows[1], s.offsets[1] = c.shifted(c.nodes[b].operands[0])
	case c.isProduct(b):
		rest := c.row(a)
		s = c.productStep(b)
		s.op = map[operation]operation{multiply: addProduct, chain: addChain}[s.op]
		s.rows[2] = rest
		s.factors = [2]int{factorB, factorA}
	case c.isProduct(a):
		return c.sumStep(second, first)
	default:
		s = step{op: add, rows: [3]int{c.row(a), c.row(b)}, factors: [2]int{factorA, factorB}}
	}
	return s
}

// arity is the number of operands of a node.
func (op operation) arity() int {
	switch {
	case op < add:
		return 0
	case op == choose:
		return 3
	case op < abs:
		return 2
	}
	return 1
}

// shareRows gives each step the row that was last set free, so that few are in use and those stay in the cache.
func (p *Program) shareRows() {
	lastUse := make([]int, p.inputs+len(p.steps))
	for k, s := range p.steps {
		for _, row := range s.rows {
			lastUse[row] = k
		}
	}
	for _, row := range p.outputs {
		lastUse[row] = len(p.steps)
	}
	shared := make([]int, len(lastUse))
	for row := range p.inputs {
		shared[row] = row
	}
	var free []int
	for k := range p.steps {
		if len(free) == 0 {
			free = append(free, p.inputs+p.scratchRows)
			p.scratchRows++
		}
		s := &p.steps[k]
		shared[s.out] = free[len(free)-1]
		free = free[:len(free)-1]
		s.out = shared[s.out]
		for i, row := range s.rows {
			s.rows[i] = shared[row]
			if row >= p.inputs && lastUse[row] == k && !slices.Contains(free, shared[row]) {
				free = append(free, shared[row])
			}
		}
	}
	for k, row := range p.outputs {
		p.outputs[k] = shared[row]
	}
}
