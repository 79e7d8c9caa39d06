// Package portfolio lets methods take turns, since none wins everywhere. It judges a turn by what the cost and the residual
// gain in a sweep pair (judge.go), and hands the best iterate on when that is poor. Once all have had a turn, it starts again
// from the best plain law, and after one more goes on from the better of the two answers. No method knows of another.
package portfolio

import (
	"encoding/json"
	"errors"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Method has its members take turns, in their order. None may be a portfolio.
type Method []method.Method

// Name implements method.Method.
func (m Method) Name() string { return m[0].Name() }

// Messages implements method.Method. Its solver also sends those of package probe, which every worker follows.
func (m Method) Messages() []method.Message {
	messages := []method.Message{handOver{}, recall{}}
	for _, member := range m {
		messages = append(messages, member.Messages()...)
	}
	return messages
}

// Needs implements method.Method. Each member gives back its memory after its turn.
func (m Method) Needs(size method.Size) method.Needs {
	needs, most := m[0].Needs(size), 0.0
	for _, member := range m {
		most = max(most, member.Needs(size).Bytes)
	}
	most += 8 * float64(size.Rows()) // the first answer
	// A method that joins the sweeps is for hard problems, where a hand-over is to be expected.
	if needs.JoinsSweeps {
		needs.Bytes = most
	}
	needs.LaterBytes = most - needs.Bytes
	return needs
}

// state is, with the arrays of the member in turn and the first answer, all that a solve continues from.
type state struct {
	// Member is whose turn it is.
	Member int `json:"member"`
	// These were done in earlier turns.
	Iterations int      `json:"iterations"`
	Sweeps     int      `json:"sweeps"`
	Earlier    []string `json:"earlier,omitempty"`

	Stage stage `json:"stage"`
	// StartCost is that of the control that the solve began with.
	StartCost float64 `json:"start_cost"`
	// First is the answer of the first start, while the second is being tried.
	First *method.Point `json:"first,omitempty"`
	// FirstNext is whose turn it would have been there.
	FirstNext int `json:"first_next,omitempty"`
	// Between is the last turn's answer, until the next turn has begun.
	Between *method.Point `json:"between,omitempty"`
	// Source is what that turn is to start from.
	Source source `json:"source,omitempty"`
	Judge  judge  `json:"judge"`
	// IsStalled says that no member gains any more.
	IsStalled bool `json:"stalled,omitempty"`
	// Inner is the member's Snapshot.
	Inner json.RawMessage `json:"inner,omitempty"`
}

type stage string

const (
	firstStart  stage = "first start"
	secondStart stage = "second start"
	finishing   stage = "finishing"
)

type source string

const (
	lastAnswer  source = ""
	plainLaw    source = "plain law"
	firstAnswer source = "first answer"
)

type solver struct {
	state
	members Method
	space   method.Space
	goal    method.Goal
	current method.Solver // nil between turns
}

// Start implements method.Method. A later plan of a closed loop has no second start.
func (m Method) Start(space method.Space, goal method.Goal) (method.Solver, error) {
	begun := state{Stage: firstStart}
	if goal.Bearings != nil {
		begun.Stage = finishing
	}
	first, err := m[0].Start(space, goal)
	if err != nil {
		return nil, err
	}
	s := &solver{state: begun, members: m, space: space, goal: goal, current: first}
	s.StartCost = first.Progress().Cost
	s.Judge.begin(s.standing())
	return s, nil
}

func (m Method) restore(stored []byte) (s state, err error) {
	if err := json.Unmarshal(stored, &s); err != nil {
		return s, err
	}
	if min(s.Member, s.FirstNext) < 0 || max(s.Member, s.FirstNext) >= len(m) || s.Between == nil && s.Inner == nil {
		return s, errors.New("the state is not that of these methods")
	}
	return s, nil
}

// Inspect implements method.Method.
func (m Method) Inspect(stored []byte) (method.Progress, error) {
	s, err := m.restore(stored)
	if err != nil {
		return method.Progress{}, err
	}
	if s.Between != nil {
		return s.between(m), nil
	}
	inner, err := m[s.Member].Inspect(s.Inner)
	return s.whole(inner), err
}

// Resume implements method.Method.
func (m Method) Resume(space method.Space, goal method.Goal, stored []byte) (_ method.Solver, err error) {
	s := &solver{members: m, space: space, goal: goal}
	s.state, err = m.restore(stored)
	if err == nil && s.Between == nil {
		s.current, err = m[s.Member].Resume(space, goal, s.Inner)
	}
	return s, err
}

// whole counts a member's progress on from the earlier turns.
func (s *state) whole(inner method.Progress) method.Progress {
	inner.Iteration += s.Iterations
	inner.Sweeps += s.Sweeps
	inner.Earlier = s.Earlier
	inner.Stalled = s.IsStalled
	return inner
}

// between is the progress while no member has its turn, which nothing but the last iteration ends.
func (s *state) between(m Method) method.Progress {
	p := s.whole(method.Progress{Point: *s.Between, BestCost: s.Between.Cost, Method: m[s.Member].Name(), IsBeaten: true})
	p.Iteration = s.Iterations
	return p
}

func (s *solver) Progress() method.Progress {
	if s.current == nil {
		return s.between(s.members)
	}
	p := s.whole(s.current.Progress())
	p.IsBeaten = s.isBeaten(p.Cost, s.yardstick()) || s.owesSecondStart()
	return p
}

// yardstick is that of the member in turn.
func (s *solver) yardstick() method.Yardstick { return s.goal.Yardstick(s.current.Progress().Used) }

// isBeaten reports whether a cheaper control is known, from which to start.
func (s *solver) isBeaten(cost float64, y method.Yardstick) bool {
	if s.Stage == firstStart {
		return cost > y.Raised(s.goal.Plain.Cost, method.RoundingSlack)
	}
	return s.First != nil && cost > y.Raised(s.First.Cost, method.CostSlack)
}

// owesSecondStart reports whether a cold start has had so hard a way that its stationary point may be a poor one.
func (s *solver) owesSecondStart() bool {
	const easyPairs, easyRejections = 50, 6
	inner := s.current.Progress()
	pairs := s.Sweeps + inner.Sweeps
	wasHard := pairs > easyPairs || pairs-(s.Iterations+inner.Iteration) > easyRejections
	isCold := s.StartCost > s.yardstick().Raised(s.goal.Plain.Cost, method.RoundingSlack)
	return s.Stage == firstStart && s.goal.HasManyMinima && isCold && wasHard
}

// beganAtLaw reports whether a second start would repeat the first.
func (s *solver) beganAtLaw() bool {
	return math.Abs(s.StartCost-s.goal.Plain.Cost) <= 1e-12*s.goal.Yardstick(s.goal.Plain.Used).Size(s.StartCost)
}

func (s *solver) Snapshot() (stored []byte, arrays []int, err error) {
	whole := s.state
	whole.Inner = nil
	arrays = []int{method.ControlArray}
	if s.current != nil {
		whole.Inner, arrays, err = s.current.Snapshot()
	}
	if err != nil {
		return nil, nil, err
	}
	if s.First != nil {
		arrays = append(slices.Clone(arrays), firstArray)
	}
	stored, err = json.Marshal(whole)
	return stored, arrays, err
}

// Appraise implements method.Appraiser.
func (s *solver) Appraise(status method.Status) (answer method.Point, pairs int, err error) {
	if s.current != nil {
		answer, pairs, err = method.Appraise(s.current, status)
	}
	answer, _ = s.better(answer, status)
	return answer, pairs, err
}

// better returns the member's answer, or else the first start's.
func (s *solver) better(inner method.Point, status method.Status) (answer method.Point, isFirst bool) {
	answer = inner
	answer.Iteration += s.Iterations
	if s.current == nil {
		answer = *s.Between
	}
	// A start from the plain law that was cut short may have replaced the control.
	if s.First != nil && status != method.Converged && (s.First.Cost < answer.Cost || s.Source == plainLaw) {
		return *s.First, true
	}
	return answer, false
}

func (s *solver) Settle(status method.Status) (answer method.Point, err error) {
	if s.current != nil {
		answer, err = s.current.Settle(status)
	}
	if err != nil {
		return answer, err
	}
	answer, isFirst := s.better(answer, status)
	if isFirst {
		_, err = s.space.Apply(recall{})
	}
	return answer, err
}
