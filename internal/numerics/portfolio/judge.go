package portfolio

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// A turn is poor once, in its last sweep pairs, the cost has hardly fallen and the residual has not fallen fast.
const (
	firstPatience = 20 // sweep pairs; each round that finishes the solve doubles it
	mostDoublings = 3
	smallResidual = 1e-3 // doubles it too, for a method that is about to converge may first cross a plateau
	goodCostGain  = 5e-3
	goodFall      = 3 // of the residual
	catchUp       = 2 // patiences, within which a first start must reach the plain law's cost
)

// A turn is idle if the cost has settled, and the residual no longer falls.
const (
	settledGain      = 1e-5 // of the cost, for each sweep pair of the patience
	leastFall        = 2
	roundingResidual = 1e-14 // below which a fall is chance
)

// mark is the least cost and residual of a turn, after so many of its sweep pairs.
type mark struct {
	Sweeps   int     `json:"sweeps"`
	Cost     float64 `json:"cost"`
	Residual float64 `json:"residual"`
	// Yardstick is the iterate's.
	Yardstick method.Yardstick `json:"yardstick,omitempty"`
}

// gains reports whether a mark has bettered an earlier one by a share of the cost, or by a factor of the residual.
func (m mark) gains(earlier mark, share, factor float64) bool {
	return earlier.Cost-m.Cost > share*m.Yardstick.Size(m.Cost) || max(m.Residual, roundingResidual)*factor < earlier.Residual
}

// judge follows the turns. Checkpoints store it.
type judge struct {
	// Marks are the present turn's, as far back as the patience reaches.
	Marks []mark `json:"marks"`
	// Best is of all turns before it since the last start, or else of its beginning.
	Best *mark `json:"best,omitempty"`
	// Promised is the lower of what the last turn had to beat and of its last mark's cost, unless its answer gained.
	// The cost of an overspent iterate may never come true.
	Promised *float64 `json:"promised,omitempty"`
	// Rates has, for each member that has had a turn, what the cost fell in a sweep pair at its end.
	Rates  map[int]float64 `json:"rates,omitempty"`
	Rounds int             `json:"rounds"`
	// Idle counts the idle turns just before the present one.
	Idle int `json:"idle"`
}

func (j *judge) roundsPatience() int { return firstPatience << min(j.Rounds, mostDoublings) }

func (j *judge) patience() int {
	patience := j.roundsPatience()
	if j.last().Residual < smallResidual {
		return 2 * patience
	}
	return patience
}

// settled is the share of the cost that a turn must gain.
func (j *judge) settled() float64 { return settledGain * float64(j.roundsPatience()) }

func (j *judge) last() mark { return j.Marks[len(j.Marks)-1] }

// forget is for a turn that begins elsewhere than the last one ended.
func (j *judge) forget() {
	j.Best = nil
	j.Promised = nil
	j.Idle = 0
}

func (j *judge) begin(first mark) {
	j.Marks = []mark{first}
	if j.Best == nil {
		j.Best = &first
	}
}

func (j *judge) note(now mark) {
	now.Cost = min(now.Cost, j.last().Cost)
	now.Residual = min(now.Residual, j.last().Residual)
	j.Marks = append(slices.Clone(j.Marks), now)
	for len(j.Marks) > 1 && j.Marks[1].Sweeps <= now.Sweeps-j.patience() {
		j.Marks = j.Marks[1:]
	}
}

func (j *judge) isPoor() bool {
	first, now := j.Marks[0], j.last()
	return now.Sweeps-first.Sweeps >= j.patience() && !now.gains(first, goodCostGain, goodFall)
}

func (j *judge) rate() float64 {
	first, now := j.Marks[0], j.last()
	return (first.Cost - now.Cost) / float64(max(1, now.Sweeps-first.Sweeps))
}

// lags reports whether the cost, falling as it lately has, would take long to reach one that is known.
func (j *judge) lags(known float64) bool {
	first, now := j.Marks[0], j.last()
	return now.Sweeps-first.Sweeps >= j.patience() && now.Cost-known > catchUp*(first.Cost-now.Cost)
}

// leads reports whether a member's cost has not settled, and falls faster than any other's last did. To hand over would lose what it has learnt.
func (j *judge) leads(member int) bool {
	for other, rate := range j.Rates {
		if other != member && rate > j.rate() {
			return false
		}
	}
	return j.last().gains(j.Marks[0], j.settled(), math.Inf(1))
}

// toBeat keeps a turn from gaining again what an earlier one only promised, once no longer turn is to come.
func (j *judge) toBeat() mark {
	best := *j.Best
	if j.Promised != nil && j.Rounds >= mostDoublings {
		best.Cost = min(best.Cost, *j.Promised)
	}
	return best
}

// idleTurns counts the idle turns in a row, should the present one end now.
func (j *judge) idleTurns() int {
	if j.last().gains(j.toBeat(), j.settled(), leastFall) {
		return 0
	}
	return j.Idle + 1
}

// end takes the cost of the turn's answer.
func (j *judge) end(member int, cost float64) {
	j.Idle = j.idleTurns()
	j.Promised = new(min(j.toBeat().Cost, j.last().Cost))
	if j.Best.Cost-cost > j.settled()*j.last().Yardstick.Size(cost) {
		j.Idle = 0
		j.Promised = nil
	}
	j.Best = &mark{Cost: min(j.Best.Cost, cost), Residual: min(j.Best.Residual, j.last().Residual)}
	if j.Rates == nil {
		j.Rates = map[int]float64{}
	}
	j.Rates[member] = j.rate()
}
