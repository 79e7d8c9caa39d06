package initial

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// walkers is a table of twelve at three frames. change may replace a row's cells after the frame.
func walkers(change func(frame, id int, x, y float64) string) string {
	table := "frame,id,x,y\n"
	for frame := range 3 {
		for id := range 12 {
			x, y := 100.5+float64(id%4)*2.5+float64(frame)/8, 200.25+float64(id/4)*3-float64(frame*(id%3))/16
			row := change(frame, id, x, y)
			if row == "" {
				row = fmt.Sprintf("w%d,%v,%v", id, x, y)
			}
			table += fmt.Sprintf("%d,%s\n", frame, row)
		}
	}
	return table
}

// oneRow changes that of w3 at a frame.
func oneRow(at int, row string) string {
	return walkers(func(frame, id int, _, _ float64) string {
		if frame == at && id == 3 {
			return row
		}
		return ""
	})
}

func warningsOf(t *testing.T, content, settings string) (string, *Flock) {
	t.Helper()
	flock, err := open(t, content, settings)
	flocktest.Must(t, err)
	return strings.Join(flock.Warnings, "\n"), flock
}

func TestOddRowsAreNamedAndTheirKeySettlesThem(t *testing.T) {
	const drop = "outliers = 'drop'"
	_, sound := warningsOf(t, oneRow(-1, ""), frameOne)
	all := statesOf(sound)
	without := slices.Delete(slices.Clone(all), 12, 16)
	for name, c := range map[string]struct {
		content, says, settles string
		want                   []float64
	}{
		"no fix beside the instant": {oneRow(2, "w3,0,0"), `id "w3" (line 17) is at exactly 0, 0 on line 29`, "drop_missing = true", all},
		"no fix at it":              {oneRow(1, "w3,-1,-1"), `id "w3" (line 17) is at exactly -1, -1`, "drop_missing = true", without},
		"a far position":            {oneRow(1, "w3,5000,3"), `id "w3" (line 17) is at (5000, 3)`, drop, without},
		"a far neighbour":           {oneRow(0, "w3,5000,3"), "by its position on line 5", drop, all},
		"a spike that cancels":      {oneRow(1, "w3,108,220"), `id "w3" (line 17) has a speed of 19.8`, drop, without},
		"a periodic box":            {oneRow(2, "w3,100.25,200.25"), `id "w3" (line 17) jumps by 7.88 along x to its position on line 29`, "box = [8, 0]", all},
		"another case":              {oneRow(2, "W3,108.25,200.25"), `id "w3" ends on line 17, where id "W3" begins on line 29`, "match_ids = 'loose'", all},
		"a trailing mark":           {oneRow(0, "w3*,108,200.25"), `id "w3*" ends on line 5`, "match_ids = 'loose'", all},
		"another accent":            {swap(oneRow(2, "e\u03013,108.25,200.25"), "w3,", "\u00e93,"), `"\u00e93" ends`, "match_ids = 'loose'", all},
		"the id -1":                 {oneRow(-1, "") + "1,-1,5,5\n1,-1,6,6\n2,-1,7,7\n", "id -1, which is no particle: 2, the first on line 38", drop, all},
		"the file's own flag": {
			eachLine(oneRow(2, "w3,108.5,200"), func(i int, line string) string { return line + map[int]string{0: ",visible", 28: ",false"}[i] + "," }),
			`rests on line 29, which the file marks as an outlier; its column "visible" is false`, drop, all,
		},
	} {
		t.Run(name, func(t *testing.T) {
			warnings, flock := warningsOf(t, c.content, frameOne)
			key, _, _ := strings.Cut(c.settles, " ")
			if !strings.Contains(warnings, c.says) || !strings.Contains(warnings, "initial."+key) || len(flock.Warnings) != 1 {
				t.Errorf("it says %q", warnings)
			}
			warnings, flock = warningsOf(t, c.content, frameOne+c.settles)
			if !floats.EqualApprox(statesOf(flock), c.want, 1e-12) || warnings != "" && key != "drop_missing" {
				t.Errorf("after the key it says %q of %v", warnings, statesOf(flock))
			}
			warnings, _ = warningsOf(t, strings.TrimSuffix(c.content, "1,-1,5,5\n1,-1,6,6\n2,-1,7,7\n"), frameOne+"outliers = 'keep'\nmatch_ids = 'exact'")
			if warnings != "" {
				t.Errorf("told to keep it, it says %q", warnings)
			}
		})
	}
}

func TestALostFixDoesNotMoveTheGround(t *testing.T) {
	const geese = "id,t,lon,lat\na,0,5.1,51.3\nb,0,5.1002,51.3001\na,1,5.10001,51.3\nb,1,5.10021,51.3001\n"
	_, want := warningsOf(t, geese, "where.t = 1")
	lost := geese + "c,0,5.1,51.3\nc,1,0,0\n"
	if warnings, _ := warningsOf(t, lost, "where.t = 1"); !strings.Contains(warnings, `id "c" (line 7) is at exactly 0, 0`) {
		t.Error(warnings)
	}
	expect(t, lost, "where.t = 1\ndrop_missing = true", statesOf(want)...)
}

func TestTheLookOfAFlock(t *testing.T) {
	const rat = "t,X nose,Y nose,X tail,Y tail\n0,1,2,5,6\n1,2,2,5,8\n"
	degrees := swap(dated("2020-08-05 11:00:00", "2020-08-05 11:00:01"), ";1;2", ";5.1;51.3", ";5;6", ";5.1002;51.3", ";2;2", ";5.10001;51.3", ";5;8", ";5.10021;51.3")
	stamps := func(first, second string) string { return swap(dated(first, second), "when", "timestamp") }
	for _, c := range []struct{ content, settings, says, settles string }{
		{degrees, "where.when = '2020-08-05 11:00:01'", `id "a" (line 4) is (5.10001, 51.3) beside dates`, "coordinates = 'degrees'"},
		{stamps("1000", "1040"), "where.timestamp = 1040", "40 apart, which look like milliseconds", "time_unit = 'ms'"},
		{stamps("1500000000", "1500500000"), "where.timestamp = 1500000000", "500000 apart", "time_unit = 'us'"},
		{rat, "where.t = 1", `"nose", "tail" (line 3) look like the parts of one animal`, "part = 'nose'"},
		{swap(rat, "nose", "local", "tail", "global"), "where.t = 1", "several frames of reference", "part = 'all'"},
		{"t,wren_x,wren_y,tit_x,tit_y,A_x,A_y\n0,1,2,5,6,3,3\n1,2,2,5,8,3,4\n", "where.t = 1", `the columns of "a" are taken for a quantity`, "part = 'all'"},
		{doubles("(2, 6)", 1, 2, 3, 4, 5, 6, 2, 2, 3, 5, 6, 6), frameOne + "layout = 'wide'", "3 particles in 2D, but could be 2 in 3D", "position = [1, 2, 3]"},
		{doubles("(2, 2, 4)", 1, 2, 3, 4, 5, 6, 7, 8, 2, 2, 3, 5, 6, 6, 7, 9), frameOne, "frame_rate does nothing", "axes = ['frames', 'axes', 'particles']"},
	} {
		key, _, _ := strings.Cut(c.settles, " ")
		if warnings, _ := warningsOf(t, c.content, c.settings); !strings.Contains(warnings, c.says) || !strings.Contains(warnings, "initial."+key) {
			t.Errorf("it says %q, want %q", warnings, c.says)
		}
		if warnings, _ := warningsOf(t, c.content, c.settings+"\n"+c.settles); warnings != "" {
			t.Errorf("after %s it says %q", c.settles, warnings)
		}
	}
	for first, second := range map[string]string{"0": "2", "600": "1200", "1588327200": "1588327237"} {
		if warnings, _ := warningsOf(t, stamps(first, second), "where.timestamp = "+second); warnings != "" {
			t.Error(warnings)
		}
	}
	if warnings, _ := warningsOf(t, "id,x,vx\n#1,1,2\nb,3,4\n# c,5,6\nd,7,8\n", ""); !strings.Contains(warnings, "line 2 is passed over as a comment") {
		t.Error(warnings)
	}
}

func TestRandomSoundFlocksGetNoWarning(t *testing.T) {
	random := rand.New(rand.NewPCG(21, 0))
	for range 400 {
		size, dim := []int{5, 8, 21, 60, 500}[random.IntN(5)], 1+random.IntN(3)
		draw := []func() float64{random.NormFloat64, random.Float64, random.ExpFloat64}[random.IntN(3)]
		spread, offset := math.Exp(4*random.NormFloat64()), float64(random.IntN(2)*30)
		frames := make([]float64, 3*size*dim)
		for k := range size * dim {
			x, v := spread*(offset+draw()), spread*draw()/50
			frames[k], frames[size*dim+k], frames[2*size*dim+k] = x-v, x, x+v*(1+random.NormFloat64()/5)
		}
		if warnings, _ := warningsOf(t, doubles(fmt.Sprintf("(3, %d, %d)", size, dim), frames...), frameOne); warnings != "" {
			t.Errorf("%d in %dD: %s", size, dim, warnings)
		}
	}
}

func TestAFlockInPartsOrInMemoryIsReviewed(t *testing.T) {
	const size = partSize + 5000
	states := flocktest.Normals(1, 1, 2*size)[0]
	states[2*70_000+1] = 1e4
	p := problem.Default()
	p.Initial.File.Path = filepath.Join(t.TempDir(), "flock.npy")
	flocktest.Must(t, os.WriteFile(p.Initial.File.Path, []byte(doubles(fmt.Sprintf("(%d, 2)", size), states...)), 0o600))
	inFile, err := Open(nil, p)
	flocktest.Must(t, err)
	for state := range slices.Chunk(states, 2) {
		p.Initial.Positions, p.Initial.Velocities = append(p.Initial.Positions, state[:1]), append(p.Initial.Velocities, state[1:])
	}
	inMemory, err := Open(nil, p)
	flocktest.Must(t, err)
	for _, flock := range []*Flock{inFile, inMemory} {
		if !strings.Contains(fmt.Sprint(flock.Warnings), "particle 70000 (from 0) has a speed of 1e+04") {
			t.Error(flock.Warnings)
		}
	}
	isDoubted := func(l Likeness) bool { return l.IsDoubted && l.Label == "70000" }
	if !inFile.InFile() || !slices.ContainsFunc(inFile.Shown, isDoubted) || len(inFile.Shown) > mostShown+mostDoubted {
		t.Errorf("%d are shown", len(inFile.Shown))
	}
}
