package report

import (
	"bytes"
	"encoding/json"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// Flocks of free particles. The first three fly along x from 0 to 4, and the last is a mill that drifts.
const (
	lineFlock  = `{position = {center = [0], spread = 0.3}, velocity = {center = [1], spread = 0.01}}`
	planeFlock = `{position = {center = [0, 0], spread = 0.3}, velocity = {center = [1, 0], spread = 0.01}}`
	spaceFlock = `{position = {center = [0, 0, 5], spread = 0.1}, velocity = {center = [1, 0, 0], spread = 0.01}}`
	millFlock  = `{position = {center = [0, 0], spread = 1}, velocity = {center = [0.05, 0], spread = 0.01, linear = [[0, -1], [1, 0]]}}`
)

func amid(t *testing.T, cluster, running string) *Run {
	return leftAlone(t, "model.strength = 0\ncost.running = '"+running+"'\ninitial.cluster = ["+cluster+"]")
}

// darkest returns the middle of the darkest part of the animation's first view.
func darkest(t *testing.T, b *playerBackdrops, frame int) (x, y float64) {
	shown := b.Pictures[b.Shown[0][0][frame]]
	picture, err := png.Decode(bytes.NewReader(shown.PNG))
	flocktest.Must(t, err)
	size, least, count := picture.Bounds().Size(), uint32(1<<16), 0.0
	for i := range size.X * size.Y {
		red, _, _, _ := picture.At(i%size.X, i/size.X).RGBA()
		if red < least {
			least, x, y, count = red, 0, 0, 0
		}
		if red == least {
			x += (float64(i%size.X) + 0.5) / float64(size.X)
			y += (float64(i/size.X) + 0.5) / float64(size.Y)
			count++
		}
	}
	return shown.Across[0] + x/count*(shown.Across[1]-shown.Across[0]), shown.Up[1] - y/count*(shown.Up[1]-shown.Up[0])
}

func TestTheAnimationHasObstaclesWhereTheyAre(t *testing.T) {
	for _, c := range []struct {
		cluster, running string
		first, last      [2]float64
		pictures         int
	}{
		{planeFlock, "exp(-9*((x-2)^2+(y-0.4)^2))", [2]float64{2, 0.4}, [2]float64{2, 0.4}, 1},
		{planeFlock, "exp(-9*((x-t)^2+(y+0.3)^2))", [2]float64{0, -0.3}, [2]float64{4, -0.3}, 9},
		{planeFlock, "exp(-9*((x-3*vx)^2+y^2))", [2]float64{3, 0}, [2]float64{3, 0}, 1},
		{spaceFlock, "exp(-9*((x-z+3)^2+y^2))", [2]float64{2, 0}, [2]float64{2, 0}, 27},
	} {
		b := amid(t, c.cluster, c.running).player().Backdrops
		for frame, want := range map[int][2]float64{0: c.first, 8: c.last} {
			if x, y := darkest(t, b, frame); max(x-want[0], want[0]-x, y-want[1], want[1]-y) > 0.08 {
				t.Errorf("%s is at %v, %v in frame %d, want %v", c.running, x, y, frame, want)
			}
		}
		if len(b.Pictures) != c.pictures {
			t.Errorf("%s takes %d pictures, want %d", c.running, len(b.Pictures), c.pictures)
		}
	}
}

func TestTheCaptionSaysWhatIsBehindThePaths(t *testing.T) {
	for _, c := range []struct{ cluster, running, want string }{
		{lineFlock, "(x-t)^2", "is the running cost, “(x-t)^2”. "},
		{planeFlock, "(x-t)^2", "”, at t = 4. "},
		{planeFlock, "t < 1.7 ? x : 0", "”, at t = 1.5. "},
		{planeFlock, "x*vy - y*vx", "for a particle with the flock's mean velocity"},
		{spaceFlock, "x*z", "in a slice through the flock's centre"},
		{millFlock, "x*vy - y*vx", "is not drawn: it depends on the particles' own velocities"},
		{planeFlock, "vx^2", "is not drawn: it depends on the particles' own velocities"},
		{planeFlock, "3", "is not drawn: it is flat"},
		{planeFlock, "t", "is not drawn: it is flat"},
		{planeFlock, "log(y + 1.5)", "is the running cost"},
	} {
		figure := amid(t, c.cluster, c.running).trajectoriesFigure()
		if !strings.Contains(figure.Caption, c.want) {
			t.Errorf("%q lacks %q", figure.Caption, c.want)
		}
		svg, err := figure.Render("svg")
		flocktest.Must(t, err)
		if isDrawn := bytes.Contains(svg, []byte("<image")); isDrawn == strings.Contains(c.want, "not drawn") {
			t.Errorf("%s: is drawn: %v", c.running, isDrawn)
		}
	}
}

func TestAFormulaStaysTextInThePage(t *testing.T) {
	run, directory := amid(t, lineFlock, "1<x ? x : 0"), t.TempDir()
	flocktest.Must(t, Write(nil, directory, []*Run{run}, nil))
	page, err := os.ReadFile(filepath.Join(directory, rundir.ReportFile))
	flocktest.Must(t, err)
	if bytes.Contains(page, []byte("1<x")) || bytes.Count(page, []byte("“1&lt;x ? x : 0”")) != 2 {
		t.Error("the two captions do not have the formula as text")
	}
}

func TestAMovingBackdropKeepsThePageSmall(t *testing.T) {
	run := leftAlone(t, "cost.running = 'sin(9*x + t)*sin(9*y)'\ninitial.cluster = ["+planeFlock+"]", "time.dt=0.01")
	text, err := json.Marshal(run.player().Backdrops)
	if err != nil || len(text) > 1<<20 {
		t.Errorf("it takes %d bytes: %v", len(text), err)
	}
}
