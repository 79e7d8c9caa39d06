package portfolio

import (
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/probe"
)

// nearlyStationary is a residual from which the cost has little left to gain.
const nearlyStationary = 1e-6

// leastRounds must have finished before a solve has stalled, so that a slow method has had a long turn.
const leastRounds = 1

// Advance counts the beginning of a turn as an iteration, for it may move the iterate.
func (s *solver) Advance() (accepted bool, err error) {
	if s.current != nil && !s.isTurnOver() {
		accepted, err = s.current.Advance()
		if err == nil {
			s.Judge.note(s.standing())
			s.IsStalled = s.Stage == finishing && s.isTurnOver() && s.Judge.Rounds >= leastRounds && s.Judge.idleTurns() >= len(s.members)
		}
		return accepted, err
	}
	if s.current != nil {
		if err := s.endTurn(); err != nil {
			return false, err
		}
	}
	err = s.beginTurn()
	return err == nil, err
}

// standing is what the judge sees of the member in turn. A little overspending is charged at its price, and more does not count.
func (s *solver) standing() mark {
	p := s.current.Progress()
	switch over := p.Used - s.goal.Budget(); {
	case over > 0.1*s.goal.Budget():
		p.Cost = p.BestCost
	case over > 0:
		p.Cost += float64((p.Price - s.goal.Beta) * over)
	}
	return mark{Sweeps: p.Sweeps, Cost: p.Cost, Residual: p.Residual, Yardstick: s.yardstick()}
}

// isDeadEnd reports whether the member has all but reached a stationary point that is not to be the end.
func (s *solver) isDeadEnd() bool {
	p := s.Progress()
	return p.Residual <= nearlyStationary && p.IsBeaten
}

func (s *solver) isTurnOver() bool {
	if s.current.Progress().Stalled || s.isDeadEnd() {
		return true
	}
	if s.Stage == firstStart && s.isBeaten(s.Judge.last().Cost, s.yardstick()) && s.Judge.lags(s.goal.Plain.Cost) {
		return true
	}
	keepsItsLead := s.Stage == finishing && s.Judge.leads(s.Member)
	return s.Judge.isPoor() && !keepsItsLead
}

// endTurn leaves the member in charge if its appraisal is cut short.
func (s *solver) endTurn() error {
	_, pairs, err := method.Appraise(s.current, method.Stalled)
	if err != nil {
		return err
	}
	progress, isDeadEnd := s.current.Progress(), s.isDeadEnd()
	answer, err := s.current.Settle(method.Stalled)
	if err != nil {
		return err
	}
	answer.Iteration += s.Iterations
	s.Iterations += progress.Iteration
	s.Sweeps += progress.Sweeps + pairs
	if !slices.Contains(s.Earlier, progress.Method) {
		s.Earlier = append(slices.Clone(s.Earlier), progress.Method)
	}
	s.current = nil
	s.Between = &answer
	s.Judge.end(s.Member, answer.Cost)
	s.chooseNext(isDeadEnd)
	_, err = s.space.Apply(handOver{Keep: s.Source == plainLaw})
	return err
}

// chooseNext decides whose turn is next, and from what. The second start has one turn to show its worth.
func (s *solver) chooseNext(isDeadEnd bool) {
	if !isDeadEnd {
		s.Member = (s.Member + 1) % len(s.members)
	}
	isRoundOver := s.Member == 0 || isDeadEnd
	switch {
	case s.Stage == firstStart && isRoundOver && s.beganAtLaw():
		s.Stage = finishing
	case s.Stage == firstStart && (isRoundOver || s.isBeaten(s.Between.Cost, s.goal.Yardstick(s.Between.Used))):
		s.Stage = secondStart
		s.Source = plainLaw
		s.First = s.Between
		s.FirstNext = s.Member
		s.Member = 0
	case s.Stage == secondStart:
		s.Stage = finishing
		if s.First.Cost < s.Between.Cost {
			s.Source = firstAnswer
			s.Member = s.FirstNext
		} else {
			s.First = nil
		}
	case isRoundOver:
		s.Judge.Rounds++
	}
}

func (s *solver) beginTurn() (err error) {
	goal := s.goal
	goal.AllowsSingle = false // where one turn is not enough, the cost is too rough for it
	switch s.Source {
	case plainLaw:
		err = probe.TakeLaw(s.space, goal.Plain)
	case firstAnswer:
		_, err = s.space.Apply(recall{})
	default:
		goal.BestCost = &s.Judge.Best.Cost
	}
	if err != nil {
		return err
	}
	next, err := s.members[s.Member].Start(s.space, goal)
	if err != nil {
		return err
	}
	if s.Source == firstAnswer {
		s.First = nil
	}
	if s.Source != lastAnswer {
		s.Judge.forget()
	}
	s.current = next
	s.Between = nil
	s.Source = lastAnswer
	s.Iterations++
	s.Judge.begin(s.standing())
	return nil
}
