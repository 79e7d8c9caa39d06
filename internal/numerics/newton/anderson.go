package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

// Anderson mixing. With f = w − u the step of the model, and f_j those of earlier iterations,
//
//	c minimises |f − Σ_j c_j (f − f_j)|²,   and   w ← w − Σ_j c_j (w − w_j)
//
// where w − w_j = f − f_j + the moves of u since iteration j.

const regularisation = 1e-8

// accelerate mixes the trial with as much history as there is room for. slots is the most
// that any block needs, at each depth.
func (s *solver) accelerate(p *proposal, slots []float64) error {
	depth := min(len(s.Gram), depthOf(s.goal.Size))
	for depth >= 0 && slots[depth] > float64(historySlots(s.goal.Size)) {
		depth--
	}
	if s.Gram = lastOf(s.Gram, max(depth, 0)); depth < 0 {
		_, err := s.apply(opRecord, 1, 1, -1)
		return err
	}
	// The history is in single precision, whose range is narrow.
	_, exponent := math.Frexp(math.Sqrt(s.goal.Scale))
	unit := math.Ldexp(1, exponent)
	tally, err := s.apply(opRecord, p.scale, unit, float64(depth))
	if err != nil {
		return err
	}
	p.scale, p.gram = 1, make([][]float64, depth+1)
	for j := range p.gram {
		product := tally.Sum(sumProducts + depth - j)
		if math.IsNaN(product) {
			p.gram = nil
			return nil
		}
		if p.gram[depth] = append(p.gram[depth], product); j < depth {
			p.gram[j] = append(slices.Clone(s.Gram[j]), product)
		}
	}
	coefficients := mixture(p.gram, append(slices.Clone(s.Sigmas[len(s.Sigmas)-depth:]), s.Sigma), unit)
	if coefficients == nil {
		return nil
	}
	if tally, err = s.apply(opMix, coefficients...); err == nil {
		p.scale = s.scaleToBudget(tally, p.tau)
	}
	return err
}

func lastOf(gram [][]float64, depth int) (kept [][]float64) {
	for _, row := range gram[len(gram)-depth:] {
		kept = append(kept, row[len(gram)-depth:])
	}
	return kept
}

// mixture returns the coefficients of the step and the move at each age, from 0; or nil if there are none.
// A step shrinks as σ grows, so the earlier ones are brought to the present σ.
func mixture(products [][]float64, sigmas []float64, unit float64) []float64 {
	k := len(products) - 1
	gram := func(i, j int) float64 {
		return float64(products[i][j] * (sigmas[i] / sigmas[k]) * (sigmas[j] / sigmas[k]))
	}
	if k == 0 {
		return nil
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
		coefficients[2*(k-j)], coefficients[2*(k-j)+1] = unit*c.AtVec(j)*sigmas[j]/sigmas[k], -unit*total
	}
	coefficients[0] = -unit * total
	return coefficients
}

// record stages the step f at age 0, beside depth older ones; at −1 it keeps none at all.
func (p *passes) record(scale, unit float64, depth int) (method.Tally, error) {
	h := &p.history
	if depth < -1 || depth > depthOf(p.shard.Goal.Size) {
		return method.Tally{}, method.ErrOp
	}
	h.depth, h.staged, h.unit = max(depth, 0), depth >= 0, unit
	return p.each(sums, maxima, func(t *thread, block int) {
		p.scale(block, scale)
		h.trim(block)
		var products [maxDepth + 1]simd.Partial
		p.eachMoved(block, stepArray(0), func(row int, f []float32) {
			for age := range depth + 1 {
				if older := h.row(block, stepArray(age), row); older != nil {
					addProductsOn(p.shard.Set, f, older, &products[age], p.weight(row))
				}
			}
		})
		for age := range products {
			t.tally.Sums[sumProducts+age].Add(products[age].Sum())
		}
	}), nil
}

// remember adds the move of u to the staged step.
func (p *passes) remember(block int) { p.eachMoved(block, moveArray(0), func(int, []float32) {}) }

// eachMoved stores the trial less the iterate, if a step is staged, and visits the rows that are not zero.
func (p *passes) eachMoved(block, array int, visit func(row int, difference []float32)) {
	for row := 0; row < p.now.rows && p.history.staged; row++ {
		if !p.now.facts(block)[row].live && !p.next.facts(block)[row].live {
			continue
		}
		stored := p.history.store(block, array, row, func(out []float32) {
			subtractOn(p.shard.Set, out, p.part(p.next, row, block), p.part(p.now, row, block), 1/p.history.unit)
		})
		if stored != nil {
			visit(row, stored)
		}
	}
}

//drover:vectorise
func subtract(out []float32, w, u []float64, factor float64) {
	for i := range out {
		out[i] = float32(factor * (w[i] - u[i]))
	}
}

//drover:vectorise
func addProducts(a, b []float32, total *simd.Partial, weight float64) {
	for i := range a {
		total[i&7] += float64(weight * float64(a[i]) * float64(b[i]))
	}
}

func (p *passes) mix(coefficients []float64) (method.Tally, error) {
	if len(coefficients) != 2*(p.history.depth+1) {
		return method.Tally{}, method.ErrOp
	}
	return p.each(sums, maxima, func(t *thread, block int) {
		var spent simd.Partial
		for row, facts := range p.next.facts(block) {
			if !facts.live {
				continue
			}
			w := p.part(p.next, row, block)
			t.views[0][0] = w
			change := t.descent.Like(t.views[0][:1])[0]
			clear(change)
			for array, coefficient := range coefficients {
				if stored := p.history.row(block, array, row); stored != nil {
					addMultipleOn(p.shard.Set, change, stored, coefficient)
				}
			}
			changeWithinSignsOn(p.shard.Set, w, change, &spent, p.weight(row), p.shard.Goal.Bound)
			p.next.facts(block)[row].live = !kernel.IsZero(w)
		}
		t.tally.Sums[method.SumSpent].Add(spent.Sum())
	}), nil
}

//drover:vectorise
func addMultiple(total []float64, stored []float32, coefficient float64) {
	for i := range total {
		total[i] += float64(coefficient * float64(stored[i]))
	}
}

// changeWithinSigns zeroes what is zero in w, or would get the other sign, and leaves what is at the bound.
//
//drover:vectorise
func changeWithinSigns(w, change []float64, spent *simd.Partial, weight, bound float64) {
	for i := range w {
		mixed := simd.Pick(math.Abs(w[i]) > 0.999999*bound, w[i], simd.Max(-bound, simd.Min(bound, w[i]+change[i])))
		mixed = simd.Pick(w[i] > 0 && mixed > 0 || w[i] < 0 && mixed < 0, mixed, 0)
		w[i] = mixed
		spent[i&7] += float64(weight * math.Abs(mixed))
	}
}
