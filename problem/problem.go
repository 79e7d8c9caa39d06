// Package problem describes what a user asks: a flock, a cost and a budget.
// Its types mirror the tables of a problem file, which docs/problem-file.md
// describes key by key.
package problem

import (
	"math"

	"github.com/drover-hpc/drover/internal/input/invalid"
)

// ErrInvalid matches, through errors.Is, every error that bad input causes in
// any Drover package.
var ErrInvalid = invalid.Err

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
}

// Model sets the interaction weight (1 + r²)^−Kappa.
type Model struct{ Kappa float64 }

// Time is the grid: Horizon must be a whole number of steps Dt.
type Time struct{ Horizon, Dt float64 }

// Steps is the number of time steps.
func (t Time) Steps() int { return int(math.Round(t.Horizon / t.Dt)) }

// Cost weighs the control and bounds it.
type Cost struct {
	Alpha, Beta float64
	// Budget bounds (Δt/N)|u|₁ and BudgetTotal bounds |u|₁. Give at most one.
	Budget, BudgetTotal float64
}

// Method is a way to average over the other particles.
type Method string

// The methods. Auto is AllPairs up to 1,000 particles, and Batch beyond.
const (
	Auto     Method = "auto"
	Batch    Method = "batch"
	AllPairs Method = "all-pairs"
	Mesh     Method = "mesh"
)

// Interaction chooses the method and its parameter.
type Interaction struct {
	Method   Method
	Batch    int
	Accuracy float64
}

// SolverMethod is a way to optimise the control.
type SolverMethod string

// The solver's methods. AutoSolver is Splitting if a Step or a Relaxation is set, and
// else Newton wherever that applies.
const (
	AutoSolver SolverMethod = "auto"
	Newton     SolverMethod = "newton"
	Splitting  SolverMethod = "splitting"
)

// Solver chooses the method, and when it stops.
type Solver struct {
	Step          float64 // the splitting's λ; 0 for the automatic step
	Relaxation    float64
	Tolerance     float64
	MaxIterations int
	Start         string // path of a starting control, or ""
	Method        SolverMethod
}

// Initial is the flock at time 0: Particles drawn from Clusters, or a File.
type Initial struct {
	Particles int
	Clusters  []Cluster
	File      File
}

// Cluster is a part of the initial density. A particle at x has the velocity
// Linear·x + Quadratic·|x|² plus a draw from Velocity.
type Cluster struct {
	Weight             float64
	Position, Velocity Distribution
	Linear             [][]float64 // one row for each axis, or none
	Quadratic          []float64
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
}

// Default returns every default, and no flock.
func Default() *Problem {
	return &Problem{
		Source:      "problem",
		Seed:        1,
		Model:       Model{Kappa: 1},
		Time:        Time{Horizon: 15, Dt: 0.2},
		Cost:        Cost{Alpha: 0.01, Beta: 0.1, Budget: math.Inf(1), BudgetTotal: math.Inf(1)},
		Interaction: Interaction{Method: Auto, Batch: 100, Accuracy: 1e-4},
		Solver:      Solver{Relaxation: 1, Tolerance: 1e-8, MaxIterations: 500, Method: AutoSolver},
		Initial:     Initial{File: File{Smoothing: 1}},
	}
}
