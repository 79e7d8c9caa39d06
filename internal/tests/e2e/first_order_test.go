package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

const agents = `
model = {order = 1, weight = "exp(-r^2)"}
time = {horizon = 1, dt = 0.25}
cost = {running = "exp(-x^2)", budget_rate = 0.5}
interaction = {method = "batch", batch = 2}
solver.max_iterations = 2
initial = {particles = 30, cluster = [{position = {center = [0], spread = 1}}]}
`

func TestAFirstOrderRunSpeaksOfPositionsAlone(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	s := newShell(t)
	flocktest.Must(t, os.WriteFile(s.path("line.toml"), []byte(agents), 0o600))
	flocktest.Must(t, os.WriteFile(s.path("plane.toml"), []byte(strings.Replace(agents, "[0]", "[0, 1]", 1)), 0o600))
	said := map[string]string{}
	for _, line := range []string{
		"solve plane.toml --out runs/plane --figures svg --trajectory-every 2 --verify",
		"simulate line.toml --out runs/alone --no-report",
		"sweep line.toml --out runs/sweep --vary cost.beta=0,0.1 --figures svg",
		"check line.toml --set interaction.method=auto --set initial.particles=2000",
		"check line.toml --set interaction.method=mesh",
		"export runs/plane --out runs/plane.mat",
	} {
		said[line] = s.run(append([]string{drover}, strings.Fields(line)...)...)
	}
	// Encoded or packed numbers may spell any short word, but not the longer names of an archive's arrays.
	encoded := regexp.MustCompile(`[A-Za-z0-9+/&#;]{60,}`)
	words := regexp.MustCompile(`(?i)veloc|speed|(\b|_)vx|momentum|polaris|rotation|flies`)
	arrayNames := regexp.MustCompile(`veloc|phase_|momentum|polaris|rotation|mean_v|final_v\x00|trajectory_v`)
	flocktest.Must(t, filepath.WalkDir(s.path("runs"), func(path string, entry fs.DirEntry, err error) error {
		switch kind := filepath.Ext(path); {
		case err != nil || entry.IsDir():
		case kind == ".npz" || kind == ".npy" || kind == ".mat" || kind == ".bin":
			if name := arrayNames.FindString(read(path)); name != "" {
				t.Errorf("%s has %q", path, name)
			}
		default:
			said[path] = encoded.ReplaceAllString(read(path), "")
		}
		if filepath.Ext(path) == ".svg" && !rundir.IsFigure("figures/"+entry.Name()) {
			t.Errorf("new results would leave %s behind", path)
		}
		return err
	}))
	for source, text := range said {
		if at := words.FindStringIndex(text); at != nil {
			t.Errorf("%s says %q", source, text[max(0, at[0]-40):min(len(text), at[1]+40)])
		}
	}
	for file, want := range map[string]string{
		"plane/report.html": "disturbs the positions", "plane/summary.json": `"order": 1`, "plane/timeline.csv": ",mean_x,mean_y",
		"sweep/report.html": "Density over time", "sweep/cost.beta=0/figures/snapshots-x.svg": "position x",
	} {
		if !strings.Contains(said[s.path("runs", file)], want) {
			t.Errorf("%s lacks %q", file, want)
		}
	}
}
