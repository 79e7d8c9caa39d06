package setup

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drover-hpc/drover/internal/base/limit"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// This file warns of time steps that a force makes unstable. A particle's small changes are taken to follow
// δv′ = −γ δv − k δx, whose modes grow as exp(μt) with μ² + γμ + k = 0. A scheme of s stages multiplies a mode at each
// step by the series of exp(μΔt) up to the power s.

// What a mode that in truth does not grow may grow by, over the whole horizon: without a warning, and at the step that is advised.
const tolerableGrowth, advisedGrowth = 3, 1.25

// growth is the logarithm of what so many equal steps multiply the worst mode by.
func growth(r dynamics.Response, stages int, dt, steps float64) float64 {
	root, worst := cmplx.Sqrt(complex(r.Damping*r.Damping-4*r.Stiffness, 0)), math.Inf(-1)
	for _, sign := range []complex128{-1, 1} {
		z := (complex(-r.Damping, 0) + sign*root) * complex(dt/2, 0)
		factor, term := complex128(1), complex128(1)
		for power := range stages {
			term *= z / complex(float64(power+1), 0)
			factor += term
		}
		worst = max(worst, steps*math.Log(cmplx.Abs(factor)))
	}
	return worst
}

// staysWithin takes a grid at its worst: as if all its steps were the longest.
func (p *Plan) staysWithin(most float64, r dynamics.Response, stages int, dt float64) bool {
	return growth(r, stages, dt, p.Problem.Time.Horizon/dt) <= math.Log(most)
}

// warnOfInstability takes the loads that the species feels. Their potentials add up, and the stiffest is named.
func (m Meeting) warnOfInstability(loads []load) {
	fastest := floats.Norm(m.Own.Cost.TargetVelocity.List(), 2)
	for _, state := range m.Sample() {
		fastest = max(fastest, floats.Norm(m.Shape.VelocityOf(state), 2))
	}
	for _, force := range m.Model.Forces {
		if traits := force.Traits(); traits.Quickest != nil {
			m.warnOfStep(cmp.Or(traits.Key, "a force"), traits.Quickest(fastest))
		}
	}
	stiffness := 0.0
	for _, l := range loads {
		stiffness += l.stiffness
	}
	if stiffness != 0 {
		stiffest := slices.MaxFunc(loads, func(a, b load) int { return cmp.Compare(a.stiffness, b.stiffness) })
		stiffest.warnOfStep("model.potential", dynamics.Response{Stiffness: stiffness})
	}
}

func (m Meeting) warnOfStep(cause string, own dynamics.Response) {
	p := m.plan
	dt, stages, aligning := p.Layout.Grid.Longest(), p.Scheme.Stages(), dynamics.Response{Damping: max(0, p.samples[m.on].alignment)}
	whole := dynamics.Response{Damping: own.Damping + aligning.Damping, Stiffness: own.Stiffness}
	if p.Shape.IsFirstOrder { // δx′ = −k δx
		whole = dynamics.Response{Damping: whole.Damping + whole.Stiffness}
	}
	// A step that the alignment alone makes unstable has its own warning.
	if p.staysWithin(tolerableGrowth, whole, stages, dt) || !p.staysWithin(tolerableGrowth, aligning, stages, dt) {
		return
	}
	text := fmt.Sprintf("%s makes a step of %.3g unstable, so disturbances grow that in truth do not; try %s", cause, dt, p.stableChoice(whole))
	m.note(cause+" is unstable", text, 1/p.stableStep(whole, stages))
}

// stableStep is a round one that may be advised for a scheme of so many stages.
func (p *Plan) stableStep(r dynamics.Response, stages int) float64 {
	dt := p.Layout.Grid.Longest()
	for try := 0; try < 200 && !p.staysWithin(advisedGrowth, r, stages, dt); try++ {
		dt *= 0.8
	}
	return stepBelow(p.Problem.Time.Horizon, dt)
}

// stableChoice names keys that keep within the limit of steps.
func (p *Plan) stableChoice(r dynamics.Response) string {
	stages, heun := p.Scheme.Stages(), dynamics.Heun{}.Stages()
	isAllowed := func(dt float64) bool { return p.Problem.Time.Horizon/dt <= limit.Steps }
	var choices []string
	if stages < heun && p.staysWithin(advisedGrowth, r, heun, p.Layout.Grid.Longest()) {
		choices = append(choices, `time.scheme = "heun"`)
	}
	if dt := p.stableStep(r, stages); isAllowed(dt) {
		choices = append(choices, fmt.Sprintf("time.dt = %.3g", dt))
	}
	if choices != nil {
		return strings.Join(choices, ", or ")
	}
	dt := p.stableStep(r, heun)
	choice := fmt.Sprintf("time.dt = %.3g", dt)
	if stages < heun {
		choice = `time.scheme = "heun" with ` + choice
	}
	if !isAllowed(dt) {
		choice += fmt.Sprintf(" and time.horizon = %.3g, since the steps are limited", dt*limit.Steps)
	}
	return choice
}

// stiffness is the potential's at time 0: the largest eigenvalue of mean_j ∇²W, which nine particles in ten do not exceed.
// With P = W′/r, ∇²W = P I + 2 dP/d(r²) (x − x_j)(x − x_j)ᵀ.
func (m Meeting) stiffness(law kernel.Law, s spacing) float64 {
	const nudge = 1e-4
	dim, largest := m.Shape.Dim, []float64{0}
	apart := mat.NewVecDense(dim, nil)
	for _, own := range s.states {
		hessian, diagonal := mat.NewSymDense(dim, nil), 0.0
		for _, other := range s.others {
			floats.SubTo(apart.RawVector().Data, m.Shape.PositionOf(own), m.Shape.PositionOf(other))
			if square := mat.Dot(apart, apart); square > 0 {
				diagonal += law.Weight(square)
				hessian.SymRankOne(hessian, (law.Weight(square*(1+nudge))-law.Weight(square*(1-nudge)))/(nudge*square), apart)
			}
		}
		var eigen mat.EigenSym
		if eigen.Factorize(hessian, false) {
			largest = append(largest, (diagonal+slices.Max(eigen.Values(nil)))/float64(max(1, len(s.rows[0]))))
		}
	}
	slices.Sort(largest)
	return max(0, largest[len(largest)*9/10])
}
