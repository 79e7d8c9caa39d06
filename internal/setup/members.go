package setup

import (
	"errors"
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/census"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/feedback"
	"github.com/drover-hpc/drover/internal/numerics/handover"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/newton"
	"github.com/drover-hpc/drover/internal/numerics/portfolio"
	"github.com/drover-hpc/drover/internal/numerics/quasi"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/problem"
)

// This file and summation.go are the one place where keys choose the members of the seams. The coordinator and
// every worker choose for themselves, from the problem of Plan.Stepped.

// refuseMixture says which members do not go with each other, or with the flock.
func refuseMixture(p *problem.Problem, pushed method.Size) error {
	if controls := pushed.Rows() * pushed.Particles; p.Solver.Method == problem.QuasiNewton && controls > quasi.MostControls {
		return fmt.Errorf(`solver.method "quasi-newton" is for up to %d controls, and steps × pushed particles × dimension is %d here; use "auto"`, quasi.MostControls, controls)
	}
	if p.Solver.Method == problem.Newton && isRound(p, pushed.Dim) {
		return errors.New(`solver.method "newton" works axis by axis, so does not go with control.norm "euclidean"; use "auto"`)
	}
	return nil
}

// Members is those that need no shard. Formulas are tabulated for it, so choose it once and keep it.
type Members struct {
	// Particles and Shape are the flock's, or a species', by which a Chooser may go. For several species, Particles counts the slots.
	Particles int
	Shape     state.Shape
	// Physics has, for several species, the members of them all and of their Links, to be asked about the whole.
	dynamics.Physics
	Method method.Method

	Roll census.Roll
	// Species is nil for a problem that names none.
	Species []Members
	Links   []dynamics.Link
	// Own is the problem that a species would be alone, and Keys what the user's calls its keys.
	Own  *problem.Problem
	Keys KeyNames
}

// Chooser adds or replaces the members that a problem's keys ask for. Its error is the user's, and names the key.
type Chooser func(p *problem.Problem, members *Members) error

// choosers go in this order, which is that of the sums and so fixes the bits. The extensions follow.
var choosers = []Chooser{chooseScheme, chooseTerms, choosePropulsion, chooseTargets, chooseSpacing, chooseFormulas}

var extensions = []Chooser{chooseMethod}

// Extend puts a Chooser after those, for a member from another package. Every process of a
// job must do so, before its first run. It is called for each species, and once more for the Method.
func Extend(choose Chooser) { extensions = append(extensions, choose) }

// Choose returns the members of a valid problem without species.
func Choose(p *problem.Problem, particles int, shape state.Shape) (Members, error) {
	return chooseAlone(p, nil, particles, shape)
}

func chooseAlone(p *problem.Problem, keys KeyNames, particles int, shape state.Shape) (Members, error) {
	members := Members{Particles: particles, Shape: shape, Roll: census.Whole(particles), Own: p, Keys: keys}
	if err := members.apply(p, slices.Concat(choosers, extensions)); err != nil {
		return members, err
	}
	return members, checkNames(members.Objective)
}

func (m *Members) apply(p *problem.Problem, choosers []Chooser) error {
	for _, choose := range choosers {
		if err := choose(p, m); err != nil {
			return err
		}
	}
	return nil
}

func chooseScheme(p *problem.Problem, members *Members) error {
	members.Terminal = p.Cost.Terminal
	switch isHeun := p.Time.Scheme == problem.Heun; {
	case members.Shape.IsFirstOrder && isHeun:
		members.Scheme = dynamics.PositionHeun{}
	case members.Shape.IsFirstOrder:
		members.Scheme = dynamics.PositionEuler{}
	case isHeun:
		members.Scheme = dynamics.Heun{}
	default:
		members.Scheme = dynamics.Euler{}
	}
	return nil
}

func chooseTerms(p *problem.Problem, members *Members) error {
	members.Model.Terms = append(members.Model.Terms, termsOf(p.Model, members.Keys)...)
	return nil
}

// termsOf gives at least one, as a Model needs, if only one without strength.
func termsOf(m problem.Model, keys KeyNames) (terms dynamics.Terms) {
	if m.K() > 0 || m.Potential == "" {
		terms = append(terms, dynamics.Term{Law: weightLaw(m), Strength: m.K(), Of: dynamics.Velocity, IsNormalised: m.Normalise, Key: keys.In("model.weight")})
	}
	if m.Potential != "" {
		terms = append(terms, dynamics.Term{Law: potentialLaw(m), Strength: 1, Of: dynamics.Position, Key: keys.In("model.potential")})
	}
	return terms
}

func choosePropulsion(p *problem.Problem, members *Members) error {
	if m := p.Model; m.Propulsion != 0 || m.Friction != 0 {
		members.Model.Forces = append(members.Model.Forces, dynamics.Propulsion{A: m.Propulsion, B: m.Friction})
	}
	return nil
}

func chooseTargets(p *problem.Problem, members *Members) error {
	if members.Shape.IsFirstOrder {
		members.Objective = append(members.Objective, firstOrderTarget(p))
		return nil
	}
	positionWeight, velocityWeight := p.Cost.Weights()
	position := dynamics.Charge{Cost: dynamics.Distance{Of: dynamics.Position, Target: p.Cost.TargetPosition.List()}, Weight: positionWeight}
	if positionWeight != 0 {
		position.Name = dynamics.PositionDistance
	}
	velocity := dynamics.Charge{Cost: dynamics.Distance{Of: dynamics.Velocity, Target: p.Cost.TargetVelocity.List()}, Weight: velocityWeight}
	if p.Cost.TargetVelocity != nil {
		velocity.Name = dynamics.VelocityDistance
	}
	members.Objective = append(members.Objective, position, velocity)
	return nil
}

func chooseSpacing(p *problem.Problem, members *Members) error {
	if p.Cost.Spacing != "" {
		members.Objective = append(members.Objective, dynamics.Charge{Cost: spacingCost(p), Weight: 1, Name: "spacing"})
	}
	return nil
}

// firstOrderTarget is of the Velocity, which the positions stand in for. The methods and the plain laws then take it for what is pushed.
func firstOrderTarget(p *problem.Problem) dynamics.Charge {
	charge := dynamics.Charge{Cost: dynamics.Distance{Of: dynamics.Velocity, Target: p.Cost.TargetPosition.List()}, Weight: p.PositionWeight()}
	if p.Cost.TargetPosition != nil {
		charge.Name = dynamics.PositionDistance
	}
	return charge
}

func chooseMethod(p *problem.Problem, members *Members) error {
	automatic := splitting.Method{Relaxation: 1}
	name := p.Solver.Method
	if name == problem.AutoSolver && isSteeredByFew(p, members.Roll) {
		name = problem.QuasiNewton
	}
	switch name {
	case problem.QuasiNewton:
		members.Method = portfolio.Method{quasi.Method{Pushed: members.Roll.Pushed()}}
	case problem.Splitting:
		members.Method = splitting.Method{Lambda: p.Solver.Step, Relaxation: p.Solver.Relaxation}
	case problem.Newton:
		members.Method = handover.Method{First: newton.Method{}, Next: automatic}
	case problem.Feedback:
		members.Method = portfolio.Method{chooseFeedback(members)}
	default:
		members.Method = choosePortfolio(p, members, automatic)
	}
	return nil
}

// fewPushed is the most pushed particles for which "auto" takes the quasi-Newton method. The steps have no say,
// since time.accuracy changes them within a run.
const fewPushed = 256

// isSteeredByFew reports whether few are pushed, and act on other species.
func isSteeredByFew(p *problem.Problem, roll census.Roll) bool {
	return roll.Pushed() <= fewPushed && (slices.Contains(roll.IsPushed, false) || len(p.Pairs) > 0)
}

func chooseFeedback(members *Members) feedback.Method {
	return feedback.Method{HasStash: members.Scheme.Stash(1) > 0}
}

// largeFlock is the number of particles from which a solve that begins with Newton leaves the feedback method out.
// That would take three times the memory, where Newton's blocks are at their best.
const largeFlock = 10_000

func choosePortfolio(p *problem.Problem, members *Members, last method.Method) portfolio.Method {
	closedLoop := chooseFeedback(members)
	switch {
	case isRound(p, members.Shape.Dim):
		return portfolio.Method{closedLoop, last}
	case !isTame(p, members.Physics):
		return portfolio.Method{closedLoop, newton.Method{}, last}
	case members.Particles >= largeFlock:
		return portfolio.Method{newton.Method{}, last}
	}
	return portfolio.Method{newton.Method{}, closedLoop, last}
}
