package initial

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

const firstOrder = "\n[model]\norder = 1\n"

var motion = regexp.MustCompile(`(?i)veloc|speed|\bv[xyz]\b`)

// expectPositions also checks that nothing speaks of velocities, but to say that they are unused. It returns the warnings.
func expectPositions(t *testing.T, content, settings string, dim int, want ...float64) string {
	t.Helper()
	flock := expect(t, content, settings+firstOrder, want...)
	if !flock.IsFirstOrder || flock.Dim != dim || flock.Picture().HasVelocities() {
		t.Errorf("the shape is %+v, and the picture has %v", flock.Shape, flock.Picture().Shown[0])
	}
	for _, remark := range slices.Concat(flock.Notes, flock.Warnings) {
		remark, _, _ = strings.Cut(remark, "; ignored ")
		if motion.MatchString(remark) && !strings.HasPrefix(remark, "unused") {
			t.Error(remark)
		}
	}
	return strings.Join(flock.Warnings, "\n")
}

const opinions = "0.5\n-1.25\n3\n"

var opinionForms = map[string][2]string{
	"bare": {opinions}, "any name": {"trust in science\n" + opinions}, "x": {"x\n" + opinions}, "R": {"\"V1\"\n" + opinions},
	"comments": {"# a survey\n# opinion\n" + opinions}, "CRLF": {swap("\nscore\n"+opinions+"\n", "\n", "\r\n")},
	"decimal commas": {swap("opinion\n"+opinions, ".", ",")}, "said decimal commas": {swap(opinions, ".", ","), "decimal = ','"},
	"names":       {"name,score\nAnn Lee,0.5\nBo,-1.25\nCy,3\n"},
	"semicolons":  {"name;score\nAnn;0,5\nBo;-1,25\nCy;3\n"},
	"bare names":  {"Ann 0.5\nBo -1.25\nCy 3\n"},
	"ids":         {"respondent_id,score\n7,0.5\n8,-1.25\n9,3\n"},
	"bare ids":    {"7,0.5\n8,-1.25\n9,3\n", "id = 1"},
	"among more":  {"age,opinion\n70,0.5\n18,-1.25\n39,3\n"},
	"chosen":      {"age,trust\n70,0.5\n18,-1.25\n39,3\n", "position = 'trust'"},
	"a wave":      {"wave,trust\n1,9\n2,0.5\n2,-1.25\n2,3\n", "where.wave = 2"},
	"series":      {",trust\n0,0.5\n1,-1.25\n2,3\n"},
	"bare series": {",0\n0,0.5\n1,-1.25\n2,3\n"},
	"with v":      {"x,v\n0.5,\n-1.25,fast\n3,1\n"},
	"wide":        {"t,x1,x2,x3,x4\n0,9,9,9,9\n1,0.5,-1.25,3,\n", "where.t = 1\ndrop_missing = true\noutliers = 'keep'"},
	"one row":     {"x1,x2,x3\n0.5,-1.25,3\n", "layout = 'wide'"},
	"vector":      {doubles("(3,)", 0.5, -1.25, 3)}, "column": {doubles("(3, 1)", 0.5, -1.25, 3)},
	"frames":  {doubles("(2, 3)", 9, 9, 9, 0.5, -1.25, 3), "axes = ['frames', 'particles']\nwhere.frame = 1"},
	"archive": {npzFile("ages", doubles("(3,)", 7, 8, 9), "opinions", doubles("(3,)", 0.5, -1.25, 3))},
}

var planeForms = map[string][2]string{
	"table": {"x,y\n1,2\n5,6\n"}, "ids": {"id,x,y\na,1,2\nb,5,6\n"}, "groups": {"group_id,x,y\n1,1,2\n1,5,6\n"},
	"velocities":  {"x,y,vx,vx\n1,2,,1\n5,6,1e9,2\n"},
	"other pairs": {"x,y,home_x,home_y,goal_x,goal_y\n1,2,0,0,0,0\n5,6,0,0,0,0\n"},
	"numbered":    {"1,2,3,4\n5,6,7,8\n", "position = [1, 2]"},
	"one instant": {"frame,id,x,y\n4,a,1,2\n4,b,5,6\n", "where.frame = 4"},
	"tracks":      {"frame,id,x,y\n0,a,0,0\n1,a,1,2\n1,b,5,6\n2,a,,\n", "where.frame = 1\nframe_rate = 25"},
	"clocks":      {"time,id,x,y\n0.5,a,0,1\n1.5,a,2,3\n0.75,b,4,6\n1.25,b,6,6\n", "where.time = 1"},
	"gaps":        {"frame,s,id,x,y\n0,0,b,4,6\n1,7,a,1,2\n2,9,b,6,6\n", "where.frame = 1\ntime = 's'\nmax_gap = 2"},
	"wide":        {"x1,y1,x2,y2\n1,2,5,6\n"},
	"wide tracks": {"wren_x,wren_y,tit_x,tit_y\n0,0,0,0\n1,2,5,6\n", "where.frame = 1"},
	"XYZ":         {"2\nProperties=pos:R:2:masses:R:1:momenta:R:2\n1 2 1 3 3\n5 6 1 3 3\n"},
	"dump":        {atomsIn(upright, "id x y", "2 5 6\n1 1 2\n")},
	"array":       {positions}, "archive": arrayForms["usual names"], "own name": {arrayForms["own names"][0], "position = 'arr_0'"},
	"stack":         {arrayForms["derived"][0], "where.frame = 1"},
	"wide array":    {doubles("(1, 4)", 1, 2, 5, 6), "layout = 'wide'"},
	"array columns": {arrayForms["float64"][0], "position = [1, 2]"},
}

func TestPositionsAreEnough(t *testing.T) {
	check := func(forms map[string][2]string, dim int, want ...float64) {
		for name, form := range forms {
			t.Run(name, func(t *testing.T) {
				if warnings := expectPositions(t, form[0], form[1], dim, want...); warnings != "" && !strings.HasPrefix(warnings, "dropped 1 of 4") {
					t.Error(warnings)
				}
			})
		}
	}
	check(opinionForms, 1, 0.5, -1.25, 3)
	check(planeForms, 2, 1, 2, 5, 6)
	check(map[string][2]string{
		"book":   {workbookOf(t, [][]any{{"score"}, {0.5}, {-1.25}, {3}, {4}})},
		"MATLAB": {npyFile("<f8", "True", "(1, 4)", []float64{0.5, -1.25, 3, 4})},
	}, 1, 0.5, -1.25, 3, 4)
	check(map[string][2]string{"one number": {"0.5"}, "one opinion": {"view\n0.5\n"}}, 1, 0.5)
	check(map[string][2]string{"one in space": {"x y z\n1 2 3\n"}, "array of one": {doubles("(1, 3)", 1, 2, 3)}}, 3, 1, 2, 3)
}

func TestOrdinaryVariantsGiveTheCleanPositions(t *testing.T) {
	for name, content := range ordinaryVariants() {
		t.Run(name, func(t *testing.T) { expectPositions(t, content, "", 2, 0.5, -1.25, 1500, 0, 7, 8.125) })
	}
}

func TestWhatIsUnusedIsNoted(t *testing.T) {
	for _, c := range [][3]string{
		{clean, "", `the velocities in "vx", "vy"`},
		{arrayForms["usual names"][0], "", `the velocities in array "velocities"`},
		{sampleFile(t, "flock.mat"), "", `the velocities in array "v"`},
		{planeForms["tracks"][0], planeForms["tracks"][1], "initial.frame_rate"},
	} {
		flock, err := open(t, c[0], c[1]+firstOrder)
		flocktest.Must(t, err)
		if notes := strings.Join(flock.Notes, "\n"); !strings.Contains(notes, "unused, since model.order = 1: "+c[2]) {
			t.Errorf("no note of %s in %s", c[2], notes)
		}
	}
}

func TestDegreesNeedOneInstant(t *testing.T) {
	flock, err := open(t, "lat,lon\n0,10.001\n0,9.999\n", firstOrder)
	flocktest.Must(t, err)
	if x := statesOf(flock); len(x) != 4 || math.Abs(x[0]-111.319) > 1e-3 || math.Abs(x[1]) > 1e-6 {
		t.Errorf("got %v", x)
	}
}

func TestGuessedPositionsAreDoubted(t *testing.T) {
	for _, c := range []struct {
		content, warning, settles string
		dim                       int
		want                      []float64
	}{
		{"1 2\n5 6\n", "read as 2D positions", "position = [1, 2]", 2, []float64{1, 2, 5, 6}},
		{"1,2,3\n", "read as 3D positions", "position = [1, 2, 3]", 3, []float64{1, 2, 3}},
		{"1,2,3,4\n", "the first 2 are read as 2D positions", "position = [1, 2]", 2, []float64{1, 2}},
		{doubles("(1, 6)", 1, 2, 3, 4, 5, 6), "the first 3 are read as 3D positions", "position = [1, 2, 3]", 3, []float64{1, 2, 3}},
		{"1,2\n5,6\n", `"1,2" is read as two numbers`, "position = [1, 2]\ndelimiter = ','", 2, []float64{1, 2, 5, 6}},
		{"score\n1,2\n5,6\n", `"1,2" is read as one number`, "decimal = ','", 1, []float64{1.2, 5.6}},
		{"0\n0.5\n", "line 1: may be a particle, or column numbers", "header = false", 1, []float64{0, 0.5}},
		{"O.5\n0.5\n", `line 1: "O.5" is read as a name`, "header = true", 1, []float64{0.5}},
		{"x\n\n0.5\n", "line 2 is empty", "drop_missing = true", 1, []float64{0.5}},
		{"\n0.5\n\"\"\n2\n", "line 3 is empty", "drop_missing = true", 1, []float64{0.5, 2}},
		{"score\nno idea\n0.5\n", "2 lines have a word in the place of the number", "skip_rows = 1", 1, []float64{0.5}},
	} {
		t.Run(c.warning, func(t *testing.T) {
			if warnings := expectPositions(t, c.content, "", c.dim, c.want...); !strings.Contains(warnings, c.warning) {
				t.Errorf("the warnings are %q", warnings)
			}
			if warnings := expectPositions(t, c.content, c.settles, c.dim, c.want...); warnings != "" {
				t.Error(warnings)
			}
		})
	}
}

func TestBadPositionsAreRefused(t *testing.T) {
	for _, c := range [][3]string{
		{"age,trust\n1,2\n", "", "say which are which in initial.position"},
		{"id,u\n1,2\n", "", "say which are which in initial.position"},
		{"1,2,3,4,5\n", "", "has 5 columns and no names"},
		{"words\nalone\n", "", "holds no rows with numbers"},
		{"score\n1\n2\nO.5\n", "", `line 4, column "score": "O.5" is not a number`},
		{"score\nabout 0.5\n1\n2\n", "", `line 2, column "score": "about 0.5" is not a number`},
		{"score\nNA\n2\n3\n", "", `1, the first at line 2, column "score"`},
		{"name,score\nAnn,\nBo,2\n", "", `1, the first at line 2, column "score"`},
		{"Ann,NaN\nBo,2\n", "", "1, the first at line 1, column 2"},
		{"id,score\n1,unsure\n2,2\n", "", `line 2, column "score": "unsure" is not a number`},
		{"x\n1,250\n2,500\n", "", "may mark decimals or thousands"},
		{"x,y\n1,2\n3\n4,5\n", "", "line 3: has 1 cells"},
		{"x,y\n1,2\n", "position = [1, 1]", "uses a column twice"},
		{people, "", "holds many instants"},
		{"0,1,0.5\n0,2,0.7\n1,1,0.6\n1,2,0.8\n2,1,0.6\n2,2,0.8\n", "", "look like instants and repeating ids"},
		{"frame,id,x\n0,a,1\n0,a,2\n1,b,5\n2,a,3\n", "where.frame = 1\nmax_gap = 2", `the track of id "a" has a gap`},
		{doubles("(1, 5)", 1, 2, 3, 4, 5), "", "expected (particles,) or"},
		{doubles("(2,)", 1, math.NaN()), "", "row 1 (from 0), x"},
		{positions, "where.frame = 1", `initial.axes = ["frames", "particles"]`},
		{arrayForms["derived"][0], "", "frames from 0 to 2"},
		{arrayForms["own names"][0], "", "name the array in initial.position"},
		{npzFile("v", velocities), "", "no positions"},
		{npzFile("x", positions, "y", positions), "", "an array for each axis"},
	} {
		_, err := open(t, c[0], c[1]+firstOrder)
		if !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), c[2]) || motion.MatchString(err.Error()) {
			t.Errorf("%.60q: got %v, want %q", c[0], err, c[2])
		}
	}
}

func TestPositionsAloneSuggestTheFirstOrder(t *testing.T) {
	for _, form := range [][2]string{
		planeForms["table"], planeForms["one instant"], planeForms["wide"], {"1,2,3\n"}, {doubles("(1, 3)", 1, 2, 3)},
		opinionForms["bare"], opinionForms["names"], opinionForms["ids"], opinionForms["vector"],
	} {
		expectRefusal(t, form[0], form[1], "positions alone are enough for model.order = 1")
	}
	for _, content := range []string{"words\nalone\n", "1,2,3,4,5\n"} {
		if _, err := open(t, content, ""); err == nil || strings.Contains(err.Error(), "model.order") {
			t.Errorf("%q: got %v", content, err)
		}
	}
}

func TestReviewOfOpinions(t *testing.T) {
	scale := strings.Repeat("1\n2\n3\n3\n3\n3\n4\n5\n", 10)
	halves, spread := "x,y\n", "x,y\n"
	for i := range 50 {
		halves += fmt.Sprintf("%v,%v\n", float64(i%5)/2-1, float64(i/5%5)/2-1)
		spread += fmt.Sprintf("%v,%v\n", math.Sin(float64(i+1)), math.Cos(float64(3*i+1)))
	}
	for _, c := range [][2]string{
		{scale, ""}, {strings.Repeat("3\n", 50) + "1\n5\n", ""}, {halves, ""}, {"x,y\n" + strings.Repeat("0,0\n1,1\n", 10), ""},
		{"99\n" + strings.Repeat("10\n50\n80\n", 5), ""},
		{scale + "350\n", "line 81 is at (350), and the rest are within 2 of (3)"},
		{scale + strings.Repeat("-99\n", 30), "line 81 is at exactly -99, which looks like a code for no value, and 29 more"},
		{halves + "-999,-999\n", "line 52 is at exactly -999, -999"},
		{spread + "0,0\n0,0\n", "line 52 is at exactly 0, 0"},
	} {
		flock, err := open(t, c[0], firstOrder)
		flocktest.Must(t, err)
		if warnings := strings.Join(flock.Warnings, "\n"); !strings.Contains(warnings, c[1]) || len(flock.Warnings) != min(1, len(c[1])) {
			t.Errorf("%.30q: got %q, want %q", c[0], warnings, c[1])
		}
	}
	expectPositions(t, "1\n999\n2\n", "outliers = 'drop'", 1, 1, 2)
}

func TestResampledOpinionsKeepTheirMoments(t *testing.T) {
	flock, err := open(t, "1\n2\n3\n4\n5\n", "resample = 20000"+firstOrder)
	flocktest.Must(t, err)
	states := statesOf(flock)
	if mean, variance := stat.PopMeanVariance(states, nil); len(states) != 20000 || math.Abs(mean-3) > 0.03 || math.Abs(variance-2) > 0.06 {
		t.Errorf("%d values, of mean %v and variance %v", len(states), mean, variance)
	}
}

func TestPositionsStayInALargeFile(t *testing.T) {
	const size = partSize + 10
	for dim, shape := range map[int]string{1: "(%d,)", 2: "(%d, 2)", 3: "(%d, 3)"} {
		values := make([]float64, size*dim)
		for i := range values {
			values[i] = math.Sin(float64(i))
		}
		p := &problem.Problem{Model: problem.Model{Order: 1}}
		p.Initial.File.Path = filepath.Join(t.TempDir(), "flock.npy")
		flocktest.Must(t, os.WriteFile(p.Initial.File.Path, []byte(doubles(fmt.Sprintf(shape, size), values...)), 0o600))
		flock, err := Open(nil, p)
		flocktest.Must(t, err)
		var got []float64
		flocktest.Must(t, ReadPart(nil, p, partition.Range{First: 5, Count: size - 5}, func(_ int, state []float64) { got = append(got, state...) }))
		if !flock.InFile() || flock.Width() != dim || flock.Particles != size || !slices.Equal(got, values[5*dim:]) {
			t.Errorf("%d particles of %+v, and %d values", flock.Particles, flock.Shape, len(got))
		}
	}
}

func TestPositionsFromMemory(t *testing.T) {
	p := &problem.Problem{Model: problem.Model{Order: 1}, Initial: problem.Initial{Positions: [][]float64{{1, 2}, {5, 6}}}}
	flock, err := Open(nil, p)
	flocktest.Must(t, err)
	if got := statesOf(flock); !flock.IsFirstOrder || !slices.Equal(got, []float64{1, 2, 5, 6}) {
		t.Errorf("got %v", got)
	}
	p.Model.Order = 2
	if _, err := Open(nil, p); err == nil || !strings.Contains(err.Error(), "enough for model.order = 1") {
		t.Errorf("without velocities: %v", err)
	}
	p.Model.Order, p.Initial.Velocities = 1, p.Initial.Positions
	if _, err := Open(nil, p); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "Initial.Velocities do not go with model.order = 1") {
		t.Errorf("with velocities: %v", err)
	}
}
