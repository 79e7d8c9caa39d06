package method

// Blur is how far single precision may move a cost.
const Blur = 1 + 1e-6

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
	IsSingle  bool `json:"single,omitempty"`
	IsBlurred bool `json:"blurred,omitempty"`
	// Least is the lowest residual so far, and Idle counts the iterates since.
	Least float64 `json:"least,omitempty"`
	Idle  int     `json:"idle,omitempty"`
}

// NewPrecision follows a start, which is always swept in double precision.
func NewPrecision(goal Goal, first Point) Precision {
	if !goal.AllowsSingle || !(first.Residual > leastSingleResidual) {
		return Precision{}
	}
	return Precision{IsSingle: true, Least: first.Residual}
}

// Resume heeds a user who has turned single precision off meanwhile.
func (p *Precision) Resume(goal Goal) { p.IsSingle = p.IsSingle && goal.AllowsSingle }

// Slack is the factor by which rounding may raise a trial's cost above the iterate's, given what it is in double precision.
func (p *Precision) Slack(ofDouble float64) float64 {
	if p.IsSingle || p.IsBlurred {
		return Blur
	}
	return ofDouble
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
