package setup

import (
	"fmt"
	"regexp"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

// chargeName is short enough, with its prefixes, for a variable of MATLAB.
var chargeName = regexp.MustCompile(`^[a-z][a-z0-9_]{0,39}$`)

// checkNames refuses a charge whose name could not head a column of its own.
func checkNames(objective dynamics.Objective) error {
	isTaken := map[string]bool{}
	for _, charge := range objective {
		switch {
		case charge.Name == "":
			continue
		case !chargeName.MatchString(charge.Name):
			return fmt.Errorf("a cost is named %q; use up to 40 of a to z, digits and _, with a letter first", charge.Name)
		case isTaken[charge.Name]:
			return fmt.Errorf("two costs are named %q", charge.Name)
		}
		isTaken[charge.Name] = true
	}
	return nil
}
