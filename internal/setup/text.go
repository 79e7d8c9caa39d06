package setup

import (
	"fmt"
	"strings"

	"github.com/drover-hpc/drover/internal/format/heading"
	"github.com/drover-hpc/drover/problem"
)

// ParseOwn reads a problem that Drover wrote, for a worker or a checkpoint, which may be larger than a user's file.
func ParseOwn(source, text string) (*problem.Problem, error) {
	return problem.Parse(source, strings.NewReader(heading.Line+text))
}

// checkText refuses a problem that could not be read back.
func (p *Plan) checkText() error {
	const roomForSteps = 8 << 20 // that time.accuracy may add
	size := max(len(p.Problem.TOML()), len(p.Stepped().TOML()))
	if size > heading.MaxSize-roomForSteps && p.Labels != nil {
		return fmt.Errorf("the species and control.particles list so many particles that the problem takes %d MiB, and the limit is %d; "+
			"give the largest species rest = true, and use control.species", size>>20, (heading.MaxSize-roomForSteps)>>20)
	}
	if size > heading.MaxSize-roomForSteps {
		return fmt.Errorf("control.particles names so many leaders that the problem takes %d MiB, and the limit is %d; use control.clusters",
			size>>20, (heading.MaxSize-roomForSteps)>>20)
	}
	return nil
}
