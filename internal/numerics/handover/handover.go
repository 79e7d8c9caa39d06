// Package handover lets one method go on where another has stalled. Neither knows of the other.
package handover

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Method is First until that stalls, and then Next from First's answer. It goes by First's name.
// Next may be another hand-over; First may not.
type Method struct{ First, Next method.Method }

// nextKey is where a checkpoint has Next's state, within the object of First's.
const nextKey = "fallback"

// Name implements method.Method.
func (m Method) Name() string { return m.First.Name() }

// Messages implements method.Method.
func (m Method) Messages() []method.Message {
	return slices.Concat(m.First.Messages(), m.Next.Messages())
}

// Needs implements method.Method. The two take turns with the shard's arrays.
func (m Method) Needs(size method.Size) method.Needs {
	first, next := m.First.Needs(size), m.Next.Needs(size)
	return method.Needs{Bytes: max(first.Bytes, next.Bytes), JoinsSweeps: first.JoinsSweeps || next.JoinsSweeps}
}

// Start implements method.Method.
func (m Method) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	first, err := m.First.Start(space, goal)
	if err != nil {
		return nil, err
	}
	return &solver{method: m, space: space, goal: goal, current: first}, nil
}

// stalled is what stays of First once it has handed over.
type stalled struct {
	progress method.Progress
	state    map[string]json.RawMessage
}

// split reads a state. It has no Next's until the hand-over.
func (m Method) split(state []byte) (first stalled, next []byte, err error) {
	if err := json.Unmarshal(state, &first.state); err != nil {
		return first, nil, err
	}
	first.progress, err = m.First.Inspect(state)
	return first, first.state[nextKey], err
}

// then counts Next's progress on from First's.
func (first *stalled) then(next method.Progress) method.Progress {
	next.Iteration += first.progress.Iteration
	next.Sweeps += first.progress.Sweeps
	return next
}

// goingOn is First's progress as the hand-over has it, which does not end at a stall.
func goingOn(first method.Progress) method.Progress {
	first.Stalled = false
	return first
}

// Inspect implements method.Method.
func (m Method) Inspect(state []byte) (method.Progress, error) {
	first, nextState, err := m.split(state)
	if err != nil || nextState == nil {
		return goingOn(first.progress), err
	}
	next, err := m.Next.Inspect(nextState)
	return first.then(next), err
}

// Resume implements method.Method.
func (m Method) Resume(space method.Space, goal method.Goal, state []byte) (method.Solver, error) {
	first, nextState, err := m.split(state)
	if err != nil {
		return nil, err
	}
	s := &solver{method: m, space: space, goal: goal}
	if nextState == nil {
		s.current, err = m.First.Resume(space, goal, state)
	} else {
		s.first = &first
		s.current, err = m.Next.Resume(space, goal, nextState)
	}
	return s, err
}

type solver struct {
	method  Method
	space   method.Space
	goal    method.Goal
	current method.Solver
	first   *stalled // nil while the current one is First's
}

func (s *solver) Progress() method.Progress {
	if s.first == nil {
		return goingOn(s.current.Progress())
	}
	return s.first.then(s.current.Progress())
}

// Advance spends one call on the hand-over, whose sweep pair is Next's first.
func (s *solver) Advance() (accepted bool, err error) {
	if s.first == nil && s.current.Progress().Stalled {
		return false, s.handOver()
	}
	return s.current.Advance()
}

// handOver leaves First in charge if it fails, so that a checkpoint leads to another try.
func (s *solver) handOver() error {
	if _, err := s.current.Settle(method.Stalled); err != nil {
		return err
	}
	state, _, err := s.current.Snapshot()
	if err != nil {
		return err
	}
	first, _, err := s.method.split(state)
	if err != nil {
		return err
	}
	goal := s.goal
	goal.BestCost = &first.progress.BestCost
	next, err := s.method.Next.Start(s.space, goal)
	if err != nil {
		return err
	}
	s.first, s.current = &first, next
	return nil
}

func (s *solver) Snapshot() (state []byte, arrays []int, err error) {
	state, arrays, err = s.current.Snapshot()
	if err != nil || s.first == nil {
		return state, arrays, err
	}
	both := maps.Clone(s.first.state)
	both[nextKey] = state
	state, err = json.Marshal(both)
	return state, arrays, err
}

// Appraise implements method.Appraiser.
func (s *solver) Appraise(status method.Status) (answer method.Point, pairs int, err error) {
	answer, pairs, err = method.Appraise(s.current, status)
	if s.first != nil {
		answer.Iteration += s.first.progress.Iteration
	}
	return answer, pairs, err
}

func (s *solver) Settle(status method.Status) (method.Point, error) {
	answer, err := s.current.Settle(status)
	if s.first != nil {
		answer.Iteration += s.first.progress.Iteration
	}
	return answer, err
}
