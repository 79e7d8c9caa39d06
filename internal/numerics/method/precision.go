package method

import "math"

// Blur is the share by which single precision may move a cost.
const Blur = 1e-6

const (
	// leastSingleResidual is about ten times what the rounding of single precision leaves.
	leastSingleResidual = 2e-7
	// singlePatience is how many iterates in a row may fail to lower the residual, before rounding gets the blame.
	singlePatience = 3
)

// Precision says which sweeps of a solve are in single precision: the trials from the start until the answer is near, or
// until anything goes wrong. That depends on the iterates alone. The zero value is double throughout. Checkpoints store it.
type Precision struct {
	// IsSingle is for the next trial, and IsBlurred says that the iterate was swept so.
	IsSingle  bool    `json:"single,omitempty"`
	IsBlurred bool    `json:"blurred,omitempty"`
	StartCost float64 `json:"start_cost,omitempty"`
	// Least is the lowest residual so far, and Idle counts the iterates since.
	Least float64 `json:"least,omitempty"`
	Idle  int     `json:"idle,omitempty"`
}

// NewPrecision follows a start, which is always swept in double precision.
func NewPrecision(goal Goal, first Point) Precision {
	if !goal.AllowsSingle || !(first.Residual > leastSingleResidual) {
		return Precision{}
	}
	return Precision{IsSingle: true, StartCost: first.Cost, Least: first.Residual}
}

// Forgiven is a cost raised by its Blur. That is of what the solve has gained, if less, since a constant in the cost is not blurred.
func (p *Precision) Forgiven(cost float64, y Yardstick) float64 {
	return cost + float64(Blur*min(y.Size(cost), math.Abs(p.StartCost-cost)))
}

// Raised is that of the Yardstick, by a factor that allows for the rounding of double precision; or more, while single precision is in play.
func (p *Precision) Raised(cost float64, y Yardstick, factor float64) float64 {
	if p.IsSingle || p.IsBlurred {
		return max(y.Raised(cost, factor), p.Forgiven(cost, y))
	}
	return y.Raised(cost, factor)
}

// Accept makes the trial the iterate. It reports whether that is the first in double precision after blurred ones.
func (p *Precision) Accept() (isSharpened bool) {
	isSharpened = p.IsBlurred && !p.IsSingle
	p.IsBlurred = p.IsSingle
	return isSharpened
}

// Judge takes the residual of that iterate.
func (p *Precision) Judge(residual float64) {
	if !p.IsSingle {
		return
	}
	p.Idle++
	if residual < p.Least {
		p.Least, p.Idle = residual, 0
	}
	p.IsSingle = residual > leastSingleResidual && p.Idle < singlePatience
}

// Reject follows a trial that failed.
func (p *Precision) Reject() { p.IsSingle = false }
