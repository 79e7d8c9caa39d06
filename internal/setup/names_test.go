package setup

import (
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
)

func TestACostsNameMustSuitAColumn(t *testing.T) {
	for names, isSound := range map[string]bool{
		",,obstacle,wall_2": true, "effort": true,
		"wind gain": false, "2nd": false, "=A1": false, "wall,wall": false, strings.Repeat("a", 41): false,
	} {
		var objective dynamics.Objective
		for name := range strings.SplitSeq(names, ",") {
			objective = append(objective, dynamics.Charge{Name: name})
		}
		if err := checkNames(objective); (err == nil) != isSound {
			t.Errorf("%s: %v", names, err)
		}
	}
}
