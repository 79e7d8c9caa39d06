// Package problem describes what a user asks: a flock, a cost and a budget.
// Its types mirror the tables of a problem file, which docs/problem-file.md
// describes key by key.
package problem

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// ErrInvalid matches, through errors.Is, every error that bad input causes in
// any Drover package.
var ErrInvalid = usererr.Err

// Problem is a sparse control problem. Start from Default, Load or Parse.
type Problem struct {
	// Source names the problem in messages; it is the path for a loaded one.
	Source string

	Seed        int64
	Model       Model
	Time        Time
	Cost        Cost
	Interaction Interaction
	Solver      Solver
	Initial     Initial
	Control     Control
	// Species, if there are any, must have each particle once. Pairs has the forces between them.
	Species []Species
	Pairs   []Pair
	Steer   Steer

	// StartControl, if not nil, takes the place of Solver.Start: steps × particles × dimension, in C order.
	StartControl []float64
}

// Model is the forces. Two particles at a distance r align with the weight
// Strength × (1 + (r/Length)²)^−Kappa.
type Model struct {
	Kappa    float64
	Strength *float64 // nil for 1
	Length   float64
	// Weight is a formula in r, which takes the place of (1 + r²)^−Kappa. Potential is one for W(r).
	Weight, Potential string
	// Each particle gains (Propulsion − Friction |v|²) v.
	Propulsion, Friction float64
	// Force is a formula for each axis, in a particle's state and the time.
	Force *Formulas
	// Order is 2, or 1 for particles that have no velocities; 0 stands for 2.
	Order int
	// Normalise divides each particle's weights by their sum, as Motsch and Tadmor do.
	Normalise bool
	// Noise is σ: after each step a velocity, or a first-order flock's position, gains σ √Δt times a standard normal number.
	Noise float64
}

// K is the Strength.
func (m Model) K() float64 { return orOne(m.Strength) }

// Cost weighs the state and the control, and bounds the control's total.
type Cost struct {
	Alpha, Beta float64
	// Budget bounds (Δt/N)|u|₁ and BudgetTotal bounds |u|₁. Give at most one.
	Budget, BudgetTotal float64

	// These weigh the squared distances to the targets, which are the flock's means if nil.
	VelocityWeight                 *float64 // nil for 1
	PositionWeight                 float64
	TargetVelocity, TargetPosition *Vector
	// Terminal is how long the cost of the final state counts for.
	Terminal float64

	// Running and Final are formulas in a particle's state and the time, and Spacing is one in r.
	Running, Final, Spacing string
	// BudgetRate bounds the mean size of the pushes at every step; nil for no bound.
	BudgetRate *float64
	// PositionWeightIsZero says so of a first-order flock, where a PositionWeight of 0 stands for its default, 1.
	PositionWeightIsZero bool
}

// Rate is the BudgetRate, or +Inf.
func (c Cost) Rate() float64 {
	if c.BudgetRate == nil {
		return math.Inf(1)
	}
	return *c.BudgetRate
}

// Weights returns the PositionWeight and the VelocityWeight.
func (c Cost) Weights() (position, velocity float64) {
	return c.PositionWeight, orOne(c.VelocityWeight)
}

// Vector has a number for each axis.
type Vector []float64

// List returns those, or nil for no vector.
func (v *Vector) List() []float64 {
	if v == nil {
		return nil
	}
	return *v
}

// Control says what a push may be.
type Control struct {
	Norm Norm
	Max  float64 // of each component under L1, and of the length under Euclidean
	// If any of these are given, only those particles are pushed: by index from 0, by
	// their ids in the flock's file, by cluster from 1, and by the name of their species.
	Particles []int
	IDs       []string
	Clusters  []int
	Species   []string
}

// HasLeaders reports whether only some particles may be pushed.
func (c Control) HasLeaders() bool {
	return len(c.Particles)+len(c.IDs)+len(c.Clusters)+len(c.Species) > 0
}

// Norm is what the size of a push is.
type Norm string

// The norms.
const (
	L1        Norm = "l1"
	Euclidean Norm = "euclidean"
)

// Method is a summation: a way to average over the other particles. It has the name of its key, interaction.method.
type Method string

// The summations. Auto is AllPairs up to 1,000 particles, and Batch beyond.
const (
	Auto     Method = "auto"
	Batch    Method = "batch"
	AllPairs Method = "all-pairs"
	Mesh     Method = "mesh"
)

// Interaction chooses the summation and its parameter.
type Interaction struct {
	Method   Method
	Batch    int
	Accuracy float64
}

// SolverMethod is a way to optimise the control.
type SolverMethod string

// The solver's methods. AutoSolver is Splitting if a Step or a Relaxation is set, and
// else a portfolio in which the others take turns.
const (
	AutoSolver SolverMethod = "auto"
	Newton     SolverMethod = "newton"
	Splitting  SolverMethod = "splitting"
	Feedback   SolverMethod = "feedback"
	// QuasiNewton is also what AutoSolver takes where a few members of some species steer the others.
	QuasiNewton SolverMethod = "quasi-newton"
)

// Solver chooses the method, and when it stops.
type Solver struct {
	Step          float64 // the splitting's λ; 0 for the automatic step
	Relaxation    float64
	Tolerance     float64
	MaxIterations int
	Start         string // path of a starting control, or ""
	Method        SolverMethod
	Precision     Precision
}

// Precision says whether a solve may use single precision while it is far from the answer.
type Precision string

// The precisions. "" is AutoPrecision.
const (
	AutoPrecision   Precision = "auto"
	DoublePrecision Precision = "double"
)

// Initial is the flock at time 0: Particles drawn from Clusters, or a File.
type Initial struct {
	Particles int // the total; 0 for the sum of the counts, if every cluster has one
	Clusters  []Cluster
	File      File
	// Positions and Velocities, if not nil, take the place of all those: a row for each particle.
	// A first-order flock has no Velocities.
	Positions, Velocities [][]float64
}

// Cluster is a part of the initial density. A particle at x has the velocity
// Linear·x + Quadratic·|x|² plus a draw from Velocity.
type Cluster struct {
	Weight             float64
	Position, Velocity Distribution
	Linear             [][]float64 // one row for each axis, or none
	Quadratic          []float64
	// Count, if not 0, is its number of particles, in the place of a Weight.
	Count int
}

// Shape is the form of a Distribution.
type Shape string

// The shapes. Spread is the standard deviation, the half-width or the radius.
const (
	Normal Shape = "normal"
	Box    Shape = "box"
	Ball   Shape = "ball"
)

// Distribution is a cloud of points.
type Distribution struct {
	Shape  Shape
	Center []float64
	Spread []float64 // one value, or one for each axis
}

// Column picks a column by Name, or else by Number from 1. In an .npz file a
// Name picks an array.
type Column struct {
	Name   string
	Number int
}

// Condition keeps the rows whose Column holds Value.
type Condition struct{ Column, Value string }

// File says how to read a measured flock. Only Path is required.
type File struct {
	Path         string
	VelocityPath string // a second .npy file

	Position, Velocity []Column
	// ID and Time are found by their usual names if empty. A Name of "none" says that there is no such column.
	ID, Time    Column
	Where       []Condition
	FrameRate   float64
	DropMissing bool

	Delimiter, Decimal, Encoding string
	Header                       string // "yes", "no", or "" to detect it
	SkipRows                     int

	Resample  int // particles to draw from the smoothed flock; 0 to use it as it is
	Smoothing float64

	Sheet       Column  // of a workbook
	Part        string  // of a body, where a table has several; or "all"
	Layout      string  // "wide" for a row for each instant, or "long"
	TimeUnit    string  // "frames", "s", "ms", "us", "ns" or "days"
	Dates       string  // "day-first" or "month-first"
	MaxGap      float64 // between two rows that are interpolated
	Coordinates string  // "degrees" of longitude and latitude, or "plain"

	Outliers string    // "drop" or "keep" what is far outside the rest; "" keeps it with a warning
	Box      []float64 // the period of each axis, or 0, for velocities that are derived
	MatchIDs string    // "loose" links ids whatever their case, accents and trailing marks; or "exact"
	Axes     []string  // of an array: "frames", "particles" and "axes", in its order
}

// Default returns every default, and no flock.
func Default() *Problem {
	return &Problem{
		Source:      "problem",
		Seed:        1,
		Model:       Model{Kappa: 1, Length: 1, Order: 2},
		Time:        Time{Horizon: 15, Dt: 0.2, Scheme: Euler},
		Cost:        Cost{Alpha: 0.01, Beta: 0.1, Budget: math.Inf(1), BudgetTotal: math.Inf(1)},
		Interaction: Interaction{Method: Auto, Batch: 100, Accuracy: 1e-4},
		Solver:      Solver{Relaxation: 1, Tolerance: 1e-8, MaxIterations: 500, Method: AutoSolver, Precision: AutoPrecision},
		Initial:     Initial{File: File{Smoothing: 1}},
		Control:     Control{Norm: L1, Max: math.Inf(1)},
		Steer:       Steer{Every: 1, Iterations: 1},
	}
}
