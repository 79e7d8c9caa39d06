// Package anderson mixes a method's step with its earlier ones. With f = w − u the step that a
// model proposes, and f_j those of earlier iterations,
//
//	c minimises |f − Σ_j c_j (f − f_j)|²,   and   w ← w − Σ_j c_j (w − w_j)
//
// where w − w_j = f − f_j + the moves since iteration j.
//
// A Solver keeps the Products, and its Passes keep the History.
package anderson

//go:generate go run -C ../kernel/generate ./vectorise ../../anderson

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// MaxDepth is the most earlier iterations that one can be mixed with.
const MaxDepth = 20

const regularisation = 1e-8

// Room is how much may be remembered. It must depend on the problem alone, as the bits depend on it.
type Room struct {
	Depth int
	Slots int // rows of single precision, for each block
}

// NewRoom gives all the slots that a depth can use while the whole history takes under 128 MiB,
// and else so many as least.
func NewRoom(size method.Size, depth, least int) Room {
	const roomy = 128 << 20
	return Room{depth, min(stepArray(depth+1)*size.Rows(), max(least, roomy/4/max(size.Particles, kernel.Block)))}
}

// Bytes is the memory for each particle.
func (r Room) Bytes() float64 { return 4 * float64(r.Slots) }

// Unit is what steps are remembered in, since the range of single precision is narrow.
func Unit(goal *method.Goal) float64 {
	_, exponent := math.Frexp(math.Sqrt(goal.Scale))
	return math.Ldexp(1, exponent)
}

// Products is what a Solver knows of the remembered steps, the oldest first. Checkpoints store it.
type Products struct {
	Gram [][]float64 `json:"gram"`
	// Sigmas says how much steeper the model was made in the last iterations.
	Sigmas []float64 `json:"sigmas"`
}

// Fit forgets as much as it must for the next step to have room, given what History.Need tallied.
// It returns the depth that is left, or −1 if not even that step has room.
func (p *Products) Fit(room Room, needed []float64) (depth int) {
	depth = min(len(p.Gram), room.Depth)
	for depth >= 0 && needed[depth] > float64(room.Slots) {
		depth--
	}
	first := len(p.Gram) - max(depth, 0)
	var kept [][]float64
	for _, row := range p.Gram[first:] {
		kept = append(kept, row[first:])
	}
	p.Gram = kept
	return depth
}

// With returns the Gram matrix with one more step, whose products by age begin at a place in a tally.
// It is nil if one of them is not a number.
func (p *Products) With(tally method.Tally, place int) [][]float64 {
	depth := len(p.Gram)
	gram := make([][]float64, depth+1)
	for j := range gram {
		product := tally.Sum(place + depth - j)
		if math.IsNaN(product) {
			return nil
		}
		gram[depth] = append(gram[depth], product)
		if j < depth {
			gram[j] = append(slices.Clone(p.Gram[j]), product)
		}
	}
	return gram
}

// Accept makes a matrix of With the present one.
func (p *Products) Accept(gram [][]float64, sigma float64) {
	p.Gram = gram
	p.Sigmas = method.Remember(p.Sigmas, sigma, MaxDepth)
}

// Mixture returns, for a matrix of With, the coefficients of the step and the move at each age from 0; or nil if
// there are none. A step shrinks as σ grows, so the earlier ones are brought to the present σ.
func (p *Products) Mixture(products [][]float64, sigma, unit float64) []float64 {
	k := len(products) - 1
	if k < 1 {
		return nil
	}
	sigmas := append(slices.Clone(p.Sigmas[len(p.Sigmas)-k:]), sigma)
	gram := func(i, j int) float64 {
		return float64(products[i][j] * (sigmas[i] / sigmas[k]) * (sigmas[j] / sigmas[k]))
	}
	normal, right := mat.NewSymDense(k, nil), mat.NewVecDense(k, nil)
	for i := range k {
		right.SetVec(i, gram(k, k)-gram(k, i))
		for j := range i + 1 {
			normal.SetSym(i, j, gram(k, k)-gram(k, i)-gram(k, j)+gram(i, j))
		}
		normal.SetSym(i, i, normal.At(i, i)+float64(regularisation*(gram(i, i)+gram(k, k))))
	}
	var factors mat.Cholesky
	var c mat.VecDense
	if !factors.Factorize(normal) {
		return nil
	}
	_ = factors.SolveVecTo(&c, right) // steps of very different sizes only look ill-conditioned
	coefficients, total := make([]float64, 2*(k+1)), 0.0
	for j := range k {
		total += c.AtVec(j)
		coefficients[2*(k-j)] = unit * c.AtVec(j) * sigmas[j] / sigmas[k]
		coefficients[2*(k-j)+1] = -unit * total
	}
	coefficients[0] = -unit * total
	return coefficients
}
