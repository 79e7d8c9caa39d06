package problem_test

import (
	"strings"
	"testing"

	"github.com/drover-hpc/drover/problem"
)

func TestBadFormulasNameTheirLine(t *testing.T) {
	for keys, want := range map[string]string{
		"[model]\n\nforce = [\"x\", \"2*w\"]":                      `model.force along y "2*w" is no formula of a particle: at character 3: "w" is not x, y, z, vx, vy, vz, t, pi or e`,
		"[model]\n\nforce = [\"x\", \" \"]":                        `model.force along y is empty; write "0"`,
		"[model]\n\nforce = [1, 2, 3, 4]":                          "model.force has 4 formulas",
		"[model]\norder = 1\nforce = [\"-vx\"]":                    `"vx" is not x, y, z, t, pi or e; under model.order = 1 there are no velocities`,
		"[cost]\n\nrunning = \"exp(-r^2)\"":                        "r is the distance within a pair",
		"[cost]\n\nspacing = \"exp(-x^2)\"":                        "a particle's state and the time are for model.force, cost.running and cost.final",
		"[cost]\n\nfinal = \"1 + x // vy\"":                        `"//" is no operator`,
		"[cost]\n\nfinal = \"" + strings.Repeat("x+", 250) + "x\"": "cost.final has 501 characters, and the limit is 500",
	} {
		_, err := problem.Parse("p.toml", strings.NewReader(keys+"\n[time]\nhorizon = 1\ndt = 0.1\n[initial]\nfile = \"a.csv\"\n"))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "p.toml: line 3") {
			t.Errorf("%.40q gives %v, want %s", keys, err, want)
		}
	}
}
