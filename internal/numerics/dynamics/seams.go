package dynamics

import (
	"errors"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// This file has the contracts of the seams. Each is met once for a block, never once for a pair.
//
// Three rules hold for every member:
//
//   - Its methods are called from many threads at once, each with another block. Only a
//     Prepare is not.
//   - What it does for a particle depends on that particle alone, and not on its lane or its
//     block. Under lookahead some particles are swept a second time, in other blocks.
//   - It keeps no argument after it returns.
//
// In a first-order flock x stands in for v, and q for p. So a Force there is a velocity, and is still added to the Velocity rows.

// Pass is one trip over the flock: one stage of one time step.
type Pass struct {
	Step, Stage int
	Adjoint     bool
	// IsForCostAlone sums the cost of the pairs at the state as it stands, and no force. It moves nothing.
	IsForCostAlone bool
}

// Driven is the rows of the Rates that a term's first sums go to. Backwards, what is aligned gets the adjoint of the alignment.
func (p Pass) Driven(term Term) Field {
	if p.Adjoint {
		return term.Of
	}
	return Velocity
}

// Force is an acceleration F(x, v, t) that each particle feels on its own.
//
// In every pass, the Model's terms are summed for a block first. Then each Force is
// called once, in the Model's order: Accelerate forwards, and Adjoint backwards, at the same
// x, v and t. Both must only add to out, and must not change the View.
type Force interface {
	// Traits may be called at any time, and must always give the same.
	Traits() ForceTraits
	// Accelerate adds F to the Velocity rows of out.
	Accelerate(particles *View, out *Rates)
	// Adjoint adds (∂F/∂v)ᵀq to the Velocity rows of out, and (∂F/∂x)ᵀq to its Position
	// rows. q is the View's VelocityAdjoint.
	Adjoint(particles *View, out *Rates)
}

// ForceTraits is what a Force promises. The zero value promises nothing, and is always safe.
type ForceTraits struct {
	// Galilean says that F stays the same when the whole flock is moved, or gains one velocity.
	Galilean bool
	// Reach is the shortest distance in x over which F changes much, such as the width of a wall. It is +Inf if F has no such
	// feature, and 0 if that is unknown. Replays take steps so short that a particle cannot pass the feature unnoticed.
	Reach float64
	// Key is what a warning calls it: the key of the problem that makes it quick.
	Key string
	// Quickest, if not nil, says how quickly F acts on particles that begin, and are steered, no faster than a speed. Users are warned of a step that is too long for that.
	Quickest func(speed float64) Response
}

// Response is how a force answers a small change of a particle's own state: δv′ = −Damping δv − Stiffness δx.
type Response struct{ Damping, Stiffness float64 }

// Cost is a part of the state cost: the mean over the flock of some Q(x, v, t).
//
// The adjoint sweep calls Add and then Drive, for each block at each step. Replays call Add
// alone, also between the steps. So what is optimised and what is reported are one number.
// Neither method may change the View.
type Cost interface {
	// Traits may be called at any time, and must always give the same.
	Traits() CostTraits
	// Add adds weight × Σ_i Q_i, over the View's particles, to total.
	Add(particles *View, weight float64, total *exact.Sum)
	// Drive adds weight × ∂Q_i/∂v to the Velocity rows of out, and weight × ∂Q_i/∂x to its Position rows.
	Drive(particles *View, weight float64, out *Rates)
}

// Joint is a Cost whose value and derivative share their work. The adjoint sweep calls this in the place of both its methods.
type Joint interface {
	// AddAndDrive gives the bits of Add at addWeight, and of Drive at driveWeight.
	AddAndDrive(particles *View, addWeight float64, total *exact.Sum, driveWeight float64, out *Rates)
}

// Curved is a Cost whose curvature differs from place to place.
type Curved interface {
	// Curve adds weight × ½ ∂²Q_i/∂v² along each axis to the Velocity rows of out, and the same of x to its Position rows.
	Curve(particles *View, weight float64, out *Rates)
}

// CostTraits is what a Cost promises. The zero value promises nothing, and is always safe.
type CostTraits struct {
	// UsesMean gives it the View's Mean. It must then be a quadratic form of the distance from
	// that mean, as a variance is: the mean's own derivative is left out, and Integrate
	// corrects for the mean afterwards.
	UsesMean bool
	// IgnoresPositions says that it neither reads them nor drives their adjoint.
	IgnoresPositions bool
	// Galilean says that its mean stays the same when the whole flock is moved, or gains one velocity.
	Galilean      bool
	NeverNegative bool
	// Reach is as that of ForceTraits.
	Reach float64
	// Curvature is about ½ ∂²Q/∂x² and ½ ∂²Q/∂v² along any axis, by Field. A method may
	// build its model on it; a poor value costs iterations, and does not move the answer.
	Curvature [state.MaxFields]float64
	// Distance is the Cost itself if it is one. The plain laws then steer by it.
	Distance *Distance
	// PairLaw is that of a Spacing, of which an Objective may have one.
	PairLaw kernel.Law
}

// Summation knows how to average the Model's terms over the other particles.
//
// Each pass calls Prepare once, on every rank, and then Sum for each block and term, and SumCost if the sweeper SumsCost.
// No method may change the shard.
type Summation interface {
	// Prepare takes in the whole flock at this pass. It is collective. An error that matches
	// ErrUncovered must come on all ranks at once, and leaves the job sound.
	Prepare(pass Pass) error
	// Sum fills out as kernel.Pairs does, for a block at the prepared pass, and returns what
	// turns those sums into means. If the sweeper has a Coupling, the adjoint has a row of
	// weights, which leaves out each particle's own.
	Sum(thread, block, term int, out []float64) Factors
	// SumCost sets the first row of out to mean_j C, without j = i. In an adjoint pass it sets a row for each axis
	// to 2 mean_j C′/r (x − x_j). Both lack the factor.
	SumCost(thread, block int, out []float64) (factor float64)
	// Preview shows a block as the next pass will find it, while it is still in the cache. Either all
	// blocks are shown before a pass, or none. It may spare Prepare a trip through memory, and must change no bit.
	Preview(thread, block int, next Pass)
	// Grain is the distance within which its errors are alike, at the prepared pass; 0 if they are drawn anew at each step.
	Grain() float64
}

// Link is the terms by which one species acts on another: On and From count those of a Flock. No term may be normalised.
type Link struct {
	On, From int
	Terms    Terms
}

// Crossing averages a Link's terms.
//
// Each pass that moves the flock calls Prepare once, on every rank, after the Summations of the species. Then it calls Add for
// each block of either species, before that block moves. No method may change a shard.
type Crossing interface {
	Link() Link
	// Prepare is as that of a Summation.
	Prepare(pass Pass) error
	// Add adds to a block's rates: forwards the force, if it is of the species On; and backwards the adjoint, for either.
	Add(s *Sweeper, thread int, block Block, out *Rates)
}

// ErrUncovered reports a flock that a Summation cannot cover.
var ErrUncovered = errors.New("the flock is too spread out")

// Scheme knows one time step, forwards and back.
//
// Forwards, a block meets Forward for each stage of each step in turn. Backwards it meets
// Rewind and then Backward for each, from the last. Forward keeps the velocities that a step
// began with in that step's rows of the work array, and Backward replaces them there by the q of
// g = 2αu + q. Besides those rows a Scheme may change the block, its stash and the forces, and never the control.
type Scheme interface {
	// Stages is the number of passes in a step.
	Stages() int
	// Time is when the forces of a pass act.
	Time(g *grid.Grid, pass Pass) float64
	// Node is how long the cost of the state at a step counts for.
	Node(g *grid.Grid, step int) float64
	// EndShare is the share of a step that x moves with the velocity at its end, near enough for a method's model.
	EndShare() float64
	// Stash is how many steps' rows it needs besides the work array.
	Stash(steps int) int
	// Forward takes a block's x and v through a pass.
	Forward(s *Sweeper, block Block, pass Pass, forces *Rates)
	// Rewind takes them to where the forward pass began.
	Rewind(s *Sweeper, block Block, pass Pass)
	// Backward takes its p and q back through a pass. drive is the Objective's, and nil but at stage 0.
	Backward(s *Sweeper, block Block, pass Pass, forces, drive *Rates)
	// Drift repeats, after a forward sweep, what a step did to x.
	Drift(s *Sweeper, block Block, step int)
}

// Participant is a method's part in a sweep pair, such as a control under feedback.
//
// Each sweep calls Arrays once. Then a block meets Forward at each step from the first, and
// Backward at each from the last. Under lookahead the replica's blocks meet them too, with copies of
// the arrays. So a Participant must reach all that differs between particles through the Visit, and
// must keep no sums from a replica, some of whose lanes hold stale values.
type Participant interface {
	// Arrays lists what its visits read and write. All ranks must list the same shapes.
	Arrays() []Array
	// Forward comes before the step, with x and v at its start. It may change the step's
	// Control and its own arrays.
	Forward(at Visit)
	// Backward comes after the adjoint has gone back through the step, with x, v, p and q at
	// its start. It may change p, q and its own arrays.
	Backward(at Visit)
}

// Physics is the members of the seams that a problem chooses freely.
type Physics struct {
	Model     Model
	Objective Objective
	Scheme    Scheme
	// Terminal is how long the final state's cost counts for, besides what the Scheme says.
	Terminal float64
}

// Node is how long the cost of the state at a step counts for.
func (p Physics) Node(g *grid.Grid, step int) float64 {
	if step == g.Steps() {
		return p.Scheme.Node(g, step) + p.Terminal
	}
	return p.Scheme.Node(g, step)
}

// Summed returns the Model's terms, and then one for the cost of the pairs if there is such.
func (p Physics) Summed() Terms {
	if law := p.Objective.PairLaw(); law != nil {
		return append(slices.Clone(p.Model.Terms), Term{Law: law, Strength: 1, Of: Velocity, Key: "cost.spacing"})
	}
	return p.Model.Terms
}

// SumsNothing reports whether its particles take no notice of each other.
func (p Physics) SumsNothing() bool {
	return !slices.ContainsFunc(p.Summed(), func(term Term) bool { return term.Strength != 0 })
}

// FixedReach is the least Reach of the Forces, and of the Costs that count.
func (p Physics) FixedReach() float64 {
	reach := math.Inf(1)
	for _, force := range p.Model.Forces {
		reach = min(reach, force.Traits().Reach)
	}
	for _, charge := range p.Objective.counted() {
		reach = min(reach, charge.Cost.Traits().Reach)
	}
	return reach
}

// IsConsensus reports whether velocities only ever mix, and only their variance costs.
func (p Physics) IsConsensus() bool { return p.Model.OnlyAligns() && p.Objective.IsVariance() }

// IsGalilean reports whether a push that is common to all particles leaves the state cost as it is.
func (p Physics) IsGalilean() bool { return p.Model.IsGalilean() && p.Objective.IsGalilean() }
