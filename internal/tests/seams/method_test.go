package seams

import (
	"encoding/json"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// lawMethod doubles the gain of the law u = −gain × v at every iteration. The control is made within the forward sweep.
type lawMethod struct{}

// tryGain sweeps under that law, and tallies the cost.
type tryGain struct{ Gain float64 }

func (tryGain) Name() string { return "law.tryGain" }

const firstGain = 0.25

func (lawMethod) Name() string                   { return "law" }
func (lawMethod) Messages() []method.Message     { return []method.Message{tryGain{}} }
func (lawMethod) Needs(method.Size) method.Needs { return method.Needs{JoinsSweeps: true} }

func (lawMethod) Passes(shard *method.Shard) method.Passes { return &lawPasses{shard: shard} }

func (lawMethod) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	s := &lawSolver{space: space, goal: goal}
	return s, s.try(0)
}

func (lawMethod) Inspect(state []byte) (progress method.Progress, err error) {
	err = json.Unmarshal(state, &progress)
	return progress, err
}

func (m lawMethod) Resume(space method.Space, goal method.Goal, state []byte) (method.Solver, error) {
	progress, err := m.Inspect(state)
	return &lawSolver{space, goal, progress}, err
}

type lawSolver struct {
	space    method.Space
	goal     method.Goal
	progress method.Progress
}

func (s *lawSolver) try(iteration int) error {
	tally, err := s.space.Apply(tryGain{math.Ldexp(firstGain, iteration)})
	if err != nil {
		return err
	}
	s.progress = method.Progress{Point: method.Point{Iteration: iteration, Residual: 1}, Sweeps: iteration + 1, Method: "law"}
	s.progress.Cost, s.progress.Used = s.goal.Cost(tally)
	return nil
}

func (s *lawSolver) Advance() (bool, error)                     { return true, s.try(s.progress.Iteration + 1) }
func (s *lawSolver) Progress() method.Progress                  { return s.progress }
func (s *lawSolver) Settle(method.Status) (method.Point, error) { return s.progress.Point, nil }

func (s *lawSolver) Snapshot() ([]byte, []int, error) {
	state, err := json.Marshal(s.progress)
	return state, []int{method.ControlArray}, err
}

type lawPasses struct {
	shard *method.Shard
	gain  float64
}

func (p *lawPasses) Apply(message method.Message) (tally method.Tally, err error) {
	p.gain = message.(tryGain).Gain
	tally = method.NewTally(method.SharedSums, 1)
	tally.Sums[method.SumState], err = p.shard.Sweep(method.Sweep{Control: p.shard.Control, Work: p.shard.Work, Participant: p})
	for _, u := range p.shard.Control {
		tally.Sums[method.SumSpent].Add(math.Abs(u))
		tally.Sums[method.SumSquare].Add(u * u)
	}
	return tally, err
}

func (p *lawPasses) Row(_ method.Array, row, block int, _ []float64) []float64 {
	return p.shard.Part(p.shard.Control, row, block)
}

func (p *lawPasses) SetRow(array method.Array, row, block int, values []float64) error {
	copy(p.Row(array, row, block, nil), values)
	return nil
}

func (*lawPasses) Arrays() []dynamics.Array { return nil }
func (*lawPasses) Backward(dynamics.Visit)  {}

func (p *lawPasses) Forward(at dynamics.Visit) {
	for axis := range p.shard.Goal.Dim {
		floats.ScaleTo(at.Control(axis), -p.gain, at.Row(dynamics.Velocity, axis))
	}
}
