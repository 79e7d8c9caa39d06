package initial

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/format/arrays"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func sampleFile(t testing.TB, name string) string {
	content, err := os.ReadFile(filepath.Join("testdata", name))
	flocktest.Must(t, err)
	return string(content)
}

var (
	pair  = []float64{2, 2, 1, 0, 5, 8, 0, 2}
	three = append(slices.Clone(pair), 8, 1, -1, 0)
)

const frameOne = "where = {frame=1}\nframe_rate = 1\n"

var deserved = regexp.MustCompile(`^dropped [1-9]|tracks fork|no id repeats`)

func TestTheFormsOfTrackers(t *testing.T) {
	spots, dropping := []float64{2, 2, 0, 2, 0, 0, 5, 8, 0, 0, 4, 0}, "where = {frame=1}\nframe_rate = 2\ndrop_missing = true"
	seconds := "position = [3,4]\nid = 2\ntime = 1\nwhere = {1=0.5}\n"
	for _, c := range []struct {
		file, settings string
		want           []float64
	}{
		{"untracked-one.csv", dropping, spots}, {"untracked-many.csv", dropping, spots}, {"trackmate-split.csv", dropping, spots},
		{"trackmate-time.csv", "where = {frame=1}\ntime = 'POSITION_T'", spots}, {"trackmate-time.csv", "where = {frame=1}", spots},
		{"seconds.txt", seconds, []float64{2, 2, 2, 0, 5, 8, 0, 4}}, {"seconds.txt", seconds + "frame_rate = 2", []float64{2, 2, 2, 0, 5, 8, 0, 4}},
		{"seconds.txt", seconds + "frame_rate = 0.5\ntime_unit = 'frames'", []float64{2, 2, 1, 0, 5, 8, 0, 2}},
		{"speed.csv", "where = {t=1}\nposition = ['x']", []float64{2, 1, 4, -1}}, {"speed.csv", "where = {t=1}", []float64{2, 2, 1, 0, 4, 6, -1, 0}},
		{"allframes.txt", "position = [3,4]\nvelocity = [5,6]\nwhere = {1=1}\nid = 2", []float64{2.5, 2.5, 1, 0, 5.5, 8.5, 0, 2}},
		{"allframes.txt", "position = [3]\nvelocity = 'derive'\nwhere = {1=1}\nid = 2\nframe_rate = 3", []float64{2.5, 3, 5.5, 0}},
		{"wide.csv", frameOne, three},
		{"wide-v.csv", "where = {t=0}\nlayout = 'wide'", []float64{1, 0.1, 2, 0.2, 5, 0.5}}, {"wide-v.csv", "where = {t=0}\nlayout = 'long'", []float64{1, 2, 5, 0.1, 0.2, 0.5}},
		{"iso.csv", `where = {timestamp="2020-05-01 10:00:01"}`, pair}, {"iso.csv", `where = {timestamp=2020-05-01T10:00:01}`, pair},
		{"persid.txt", frameOne, pair}, {"dropzero.csv", frameOne + "drop_missing = true", pair},
		{"staggered.csv", "where = {time=1.0}", []float64{2, 2, 1, 0, 5, 7.8, 0, 2}}, {"staggered.csv", "where = {time=0.5}", []float64{1.5, 2, 1, 0, 5, 6.8, 0, 2}},
		{"dupframe.csv", "where = {frame=1}", pair[:4]},
		{"one.lammpstrj", "", []float64{1, 2, 3, .1, .2, .3, 4, 5, 6, .4, .5, .6}}, {"ext.xyz", "", []float64{4, 5, 6, .4, .5, .6, 1, 2, 3, .1, .2, .3}},
		{"flock.mat", "", []float64{1, 2, .1, .2, 5, 6, .5, .6}},
	} {
		t.Run(c.file, func(t *testing.T) {
			for _, warning := range expect(t, sampleFile(t, c.file), c.settings, c.want...).Warnings {
				if !deserved.MatchString(warning) {
					t.Error(warning)
				}
			}
		})
	}
	for _, c := range [][3]string{
		{"untracked-one.csv", "where = {frame=1}\nframe_rate = 2", "line 12, which has no id"},
		{"seconds.txt", seconds + "frame_rate = 25", "it is unclear what it counts"},
		{"allframes.txt", "position = [3,4]\nvelocity = [5,6]", "columns 1 and 2 look like instants and repeating ids"},
		{"sixcol.txt", "", "columns 1 and 3 look like instants and repeating ids"},
		{"wide.csv", "", `pick one with initial.where = { "frame" = 0 }`},
		{"wide-v.csv", "where = {t=0}", "set initial.layout"},
		{"persid.txt", "where = {frame=1}", "set initial.frame_rate"},
		{"persid.txt", frameOne + "id = 'none'", `set to "none"`},
	} {
		expectRefusal(t, sampleFile(t, c[0]), c[1], c[2])
	}
	expectRefusal(t, swap(sampleFile(t, "persid.txt"), "PersID", "Nr"), frameOne, "no column of ids to derive them by")
	expect(t, "id,x,vx\n,1,2\nNA,3,4\n,5,6\n", "", 1, 2, 3, 4, 5, 6)
}

const deepLabCut = `scorer,net,net,net,net,net,net,net,net,net,net,net,net
individuals,a,a,a,a,a,a,b,b,b,b,b,b
bodyparts,snout,snout,snout,tail,tail,tail,snout,snout,snout,tail,tail,tail
coords,x,y,likelihood,x,y,likelihood,x,y,likelihood,x,y,likelihood
0,9,9,1,1,2,1,9,9,1,5,6,1
1,9,9,1,2,2,1,9,9,1,5,8,1
`

func TestWideTablesAndParts(t *testing.T) {
	const two = "0,1,2,5,6\n1,2,2,5,8\n"
	for _, names := range []string{"x1,y1,x2,y2", "X_0,Y_0,X_1,Y_1", "wren_x,wren_y,rook_x,rook_y", "x.wren,y.wren,x.rook,y.rook", "fish1X (px),fish1Y (px),fish2X (px),fish2Y (px)"} {
		expect(t, "frame,"+names+"\n"+two, frameOne, pair...)
		expect(t, "seconds,"+names+"\n"+two, "where.seconds = 1", pair...)
		expect(t, names+"\n1,2,5,6\n2,2,5,8\n", frameOne, pair...)
	}
	expect(t, "X1 Y1 ProbId1 X2 Y2 ProbId2\n1 2 NaN 5 6 0.9\n2 2 1 5 8 1\n", frameOne, pair...)
	expect(t, "x1,y1,vx1,vy1,x2,y2,vx2,vy2\n2,2,1,0,5,8,0,2\n", "", pair...)
	expect(t, "x1,y1,v1,x2,y2,v2\n1,2,9,5,6,9\n2,2,9,5,8,9\n", frameOne, pair...)
	expectRefusal(t, "x1,y1,x2,y2,x3\n1,2,5,6,9\n2,2,5,8,9\n", frameOne, "individual 3 has a column for only one")
	expect(t, "x1,x2,v1,v2\n2,2,1,0\n5,8,0,2\n", "", pair...)
	expectRefusal(t, "x1,y1,x2,y2\n1,2,5,6\n2,2,?5,8\n", frameOne, `line 3, column "x2"`)
	for _, content := range []string{
		deepLabCut,
		"frame,a_snout_x,a_snout_y,a_tail_x,a_tail_y,b_snout_x,b_snout_y,b_tail_x,b_tail_y\n0,9,9,1,2,9,9,5,6\n1,9,9,2,2,9,9,5,8\n",
		"track,frame_idx,snout.x,snout.y,tail.x,tail.y\na,0,9,9,1,2\nb,0,9,9,5,6\na,1,9,9,2,2\nb,1,9,9,5,8\n",
	} {
		content = swap(content, "frame_idx", "frame")
		expectRefusal(t, content, frameOne, `has positions for "snout", "tail"; pick one with initial.part`)
		expectRefusal(t, content, frameOne+"part = 'ear'", `initial.part is "ear"`)
		if flock := expect(t, content, frameOne+"part = 'tail'", pair...); !slices.Equal(flock.IDs, []string{"a", "b"}) {
			t.Error(flock.IDs)
		}
	}
	expectRefusal(t, "frame,x_min,y_min,x_max,y_max\n"+two, frameOne, "say which are which")
}

func dated(first, second string) string {
	return fmt.Sprintf("id;when;x;y\na;%s;1;2\nb;%[1]s;5;6\na;%s;2;2\nb;%[2]s;5;8\n", first, second)
}

func TestClocks(t *testing.T) {
	for first, second := range map[string]string{
		"2020-03-29T00:59:59.25Z": "2020-03-29T03:00:00.25+02:00", "31/12/2020 23:59:59": "01/01/2021 00:00:00", "5/13/20 11:59:59 AM": "5/13/20 12:00 PM",
		"01-May-2020 10:00:00": "01-May-2020 10:00:01", "09:59:59,5": "10:00:00,5", "01/05/2020 10:00:00": "01/05/2020 10:00:01", "30.04.2020 23:59:59": "01.05.2020",
	} {
		expect(t, dated(first, second), fmt.Sprintf("where.when = %q", second), pair...)
	}
	days := dated("01/05/2020", "02/05/2020")
	expectRefusal(t, days, "where.when = '02/05/2020'", "set initial.dates")
	expect(t, days, "where.when = '2020-05-02'\ndates = 'day-first'", 2, 2, 1.0/86400, 0, 5, 8, 0, 2.0/86400)
	milliseconds := dated("1588327200000", "1588327201000")
	expectRefusal(t, swap(milliseconds, "when", "timestamp"), "where.timestamp = 1588327201000", "too large for seconds")
	expect(t, milliseconds, "where.when = 1588327201000\ntime_unit = 'ms'", pair...)
	expectRefusal(t, dated("0", "40"), "where.when = 40\nframe_rate = 25", "unclear")
	lazy := sampleFile(t, "staggered.csv") + "c,-20,0,0\nc,20,40,0\nd,0.2,0,0\nd,1.2,0,0\n"
	if flock := expect(t, lazy, "where.time = 1", 2, 2, 1, 0, 5, 7.8, 0, 2, 0, 0, 0, 0); !strings.Contains(fmt.Sprint(flock.Warnings), `id "c" is left out`) {
		t.Error(flock.Warnings)
	}
	expect(t, lazy, "where.time = 1\nmax_gap = 40", 2, 2, 1, 0, 5, 7.8, 0, 2, 21, 0, 1, 0, 0, 0, 0, 0)
}

func TestDegreesBecomeMetres(t *testing.T) {
	// At 60° north a degree is 55,800 m to the east and 111,412 m to the north.
	for _, settings := range []string{"", "position = ['lat', 'lon']"} {
		flock, err := open(t, "id,t,lat,lon\na,0,60,179.999\nb,0,60,-179.999\na,1,60.001,179.999\nb,1,60,-179.998\n", "where.t = 0\n"+settings)
		flocktest.Must(t, err)
		if got := statesOf(flock); floats.Distance(got, []float64{-55.8, 0, 0, 111.412, 55.8, 0, 55.8, 0}, math.Inf(1)) > 0.01 || !strings.Contains(fmt.Sprint(flock.Notes), "metres east and north") {
			t.Error(got, flock.Notes)
		}
	}
	expectRefusal(t, "lon,lat,vx,vy\n5,500,0,0\n", "", "initial.coordinates")
	expect(t, "lon,lat,vx,vy\n5,500,0,0\n", "coordinates = 'plain'", 5, 500, 0, 0)
}

func dump(step int, atoms string) string {
	return fmt.Sprintf("ITEM: TIMESTEP\n%d\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n0 10\n-10 10\n0 1\nITEM: ATOMS id xs ys\n%s", step, atoms)
}

func TestSnapshots(t *testing.T) {
	dumps := dump(0, "1 0.1 0.6\n2 0.5 0.8\n") + dump(100, "2 0.5 0.9\n1 0.2 0.6\n")
	expect(t, dumps, frameOne, pair...)
	expect(t, gzipped(dumps), "where.timestep = 100\nframe_rate = 100", pair...)
	expectRefusal(t, dumps, "", "holds many instants")
	expectRefusal(t, dumps[:len(dumps)-10], frameOne, "ends in the middle of a snapshot")
	expectRefusal(t, swap(dumps, "ATOMS\n2", "ATOMS\n2000000000"), frameOne, "line 12: has 2 cells")
	const head = "2\nProperties=species:S:1:pos:R:2:mass:R:1 Time="
	expect(t, head+"0\nA 1 2 1\nA 5 6 1\n"+head+"1.0\nA 2 2 1\nA 5 8 1\n", "where.frame = 1", pair...)
}

func workbookOf(t testing.TB, sheets ...[][]any) string {
	book := excelize.NewFile()
	for k, rows := range sheets {
		name := fmt.Sprint("Sheet", k+1)
		_, err := book.NewSheet(name)
		flocktest.Must(t, err)
		for i, row := range rows {
			flocktest.Must(t, book.SetSheetRow(name, fmt.Sprint("B", i+2), &row))
		}
	}
	data, err := book.WriteToBuffer()
	flocktest.Must(t, err)
	return data.String()
}

func timedSheet() [][]any {
	at := func(second int) time.Time { return time.Date(2020, 5, 1, 10, 0, second, 0, time.UTC) }
	return [][]any{{"A \"title\"\nof two lines"}, {}, {"id", "time", "x", "y", "note"}, {"a", at(0), 1, 2}, {"b", at(0), 5, 6, "shy"}, {"a", at(1), 2, 2}, {"b", at(1), 5, 8}}
}

func TestWorkbooks(t *testing.T) {
	const where = "where.time = '2020-05-01 10:00:01'\n"
	expect(t, workbookOf(t, [][]any{{"Read me", 2020}}, timedSheet(), nil), where, pair...)
	both := workbookOf(t, [][]any{{"x", "vx"}, {0.123456789012345, 2}, {3, "four"}}, timedSheet())
	expectRefusal(t, both, where, `has the sheets "Sheet1", "Sheet2"; pick one with initial.sheet`)
	expectRefusal(t, both, "sheet = 1", `sheet "Sheet1": line 4, column "vx": "four" is not a number`)
	expect(t, both, where+"sheet = 'sheet2'", pair...)
	expectRefusal(t, zipOf("xl/workbook.xml", strings.Repeat(" ", 40<<20)), "", "unpacks beyond the limit")
}

func TestForeignFormatsSayHowToExport(t *testing.T) {
	for content, want := range map[string]string{
		"\x89HDF\r\n\x1a\n": "h5py", "MATLAB 7.3 MAT-file" + strings.Repeat(" ", 105) + "\x00\x02IM": "-v7", "PAR1\x00": "read_parquet", "\x80\x04\x95\x00": "never opened",
		npyFile("|O", "False", "()", []byte{0x80}): "allow_pickle",
	} {
		expectRefusal(t, content, "", want)
	}
	path := filepath.Join(t.TempDir(), "conf.gro")
	flocktest.Must(t, os.WriteFile(path, []byte("water\n1\n    1SOL     OW    1   0.126   1.624   1.679\n"), 0o600))
	if _, err := readFile(nil, source{File: problem.File{Path: path}}, nil); err == nil || !strings.Contains(err.Error(), "MDAnalysis") {
		t.Error(err)
	}
}

func TestWhatSciPySaves(t *testing.T) {
	const script = `
import sys, numpy as n, scipy.io
x, v = n.array([[2, 2], [5, 8]]), n.array([[1, 0], [0, 2]])
for k, variables in enumerate([
    dict(note="text", s=dict(a=1), x=x.astype("u1"), v=v.astype("f4")), dict(states=n.hstack([x, v]) * 1.0),
    dict(pos=n.array([x - v, x, x + v]) * 1.0), dict(x=n.arange(5.0), v=n.ones(5)), dict(x=x * 1j, v=v),
]):
    for packed in (0, 1):
        scipy.io.savemat(f"{sys.argv[1]}/{k}-{packed}.mat", variables, do_compression=packed)
`
	directory := t.TempDir()
	if output, err := exec.CommandContext(t.Context(), "/usr/bin/python3", "-c", script, directory).CombinedOutput(); err != nil && os.Getenv("DROVER_NO_SKIP") == "" {
		t.Skipf("needs SciPy: %v: %s", err, output)
	}
	for packed := range 2 {
		saved := func(k int) string {
			content, err := os.ReadFile(filepath.Join(directory, fmt.Sprintf("%d-%d.mat", k, packed)))
			flocktest.Must(t, err)
			return string(content)
		}
		expect(t, saved(0), "", pair...)
		expect(t, saved(1), "", pair...)
		expect(t, saved(2), frameOne, pair...)
		expect(t, saved(3), "", 0, 1, 1, 1, 2, 1, 3, 1, 4, 1)
		expectRefusal(t, saved(4), "", "no full array of real numbers")
		expectRefusal(t, saved(1)[:len(saved(1))-9], "", "cut short or damaged")
	}
	huge := swap(sampleFile(t, "flock.mat"), "\x02\x00\x00\x00\x02\x00\x00\x00", "\x00\x00\x00\x08\x02\x00\x00\x00", "\x09\x00\x00\x00\x20\x00\x00\x00", "\x09\x00\x00\x00\x00\x00\x00\x80")
	expectRefusal(t, huge, "", "at byte 128")
}

func FuzzTrackers(f *testing.F) {
	names, _ := filepath.Glob("testdata/*.*")
	for i, name := range names {
		f.Add(sampleFile(f, filepath.Base(name)), uint8(i))
	}
	f.Add(deepLabCut, uint8(1))
	f.Add(dated("01/05/2020 10:00:00", "2020-05-01 10:00:01"), uint8(2))
	f.Add(dump(0, "1 0.1 0.6\n2 0.5 0.8\n")+dump(1, "2 0.5 0.9\n1 0.2 0.6\n"), uint8(0))
	for i, content := range []string{
		atomsIn(tilted, "id x y ix iy", "1 9 2 0 0\n2 5 6 0 0\n", "1 2 2 1 0\n2 5 8 0 2\n") + atomsIn(upright, "xu id x vx", "1 1 1 1\n2 2 2 2\n"),
		",4,,7,\nframe,a,,b,\n0,1,2,0,0\n1,2,2,5,8\n", "car_id,date,when,x,visible\na,01/02/2020,10:00:00,1,false\nA,2020-05-01,10:00:01,2,true\n",
		"a,b\n1,\"(1, 2)\"\n", clean + "title\n" + clean, "1\nProperties=pos:R:1:masses:R:1:momenta:R:1\n1 2 3\n", oneRow(2, "W3,0,0"),
	} {
		for choice := range 10 {
			f.Add(content, uint8(i+choice))
		}
	}
	where := func(column, value string) []problem.Condition {
		return []problem.Condition{{Column: column, Value: value}}
	}
	settings := []problem.File{
		{Where: where("frame", "1"), FrameRate: 1}, {Where: where("frame", "1"), FrameRate: 2, Part: "tail", DropMissing: true},
		{Where: where("when", "2020-05-01 10:00:01")}, {Where: where("time", "1"), Coordinates: "degrees", DropMissing: true},
		{Where: where("t", "0"), Layout: "wide"}, {Where: where("frame", "1"), MaxGap: 3, Part: "all"}, {Path: "a.xyz"},
		{Where: where("frame", "1"), FrameRate: 1, Outliers: "drop", MatchIDs: "loose", Box: []float64{10}},
		{Where: where("when", "10:00:01"), Time: problem.Column{Name: "when"}, DropMissing: true}, {Where: where("time", "0.7"), Outliers: "drop", Box: []float64{3}},
	}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		checkSound(t, settings[int(choice)%len(settings)], func(f source) (*measured, error) { return readTable(strings.NewReader(content), f) })
	})
}

func FuzzMAT(f *testing.F) {
	f.Add([]byte(sampleFile(f, "flock.mat")))
	f.Fuzz(func(t *testing.T, content []byte) {
		if file := bytes.NewReader(content); arrays.Detect(file, file.Size()) {
			checkSound(t, problem.File{}, func(f source) (*measured, error) { return readArrays(nil, file, file.Size(), f, nil) })
		}
	})
}

// FuzzWorkbook changes the sheet's XML, since the archive's checksums would stop any change to the file.
func FuzzWorkbook(f *testing.F) {
	members := unzipped(f, workbookOf(f, timedSheet()))
	sheet := slices.Index(members, "xl/worksheets/sheet1.xml") + 1
	f.Add(members[sheet])
	f.Add(swap(members[sheet], "</sheetData>", `</sheetData><mergeCells><mergeCell ref="C5:C6"/><mergeCell ref="B2:D2"/></mergeCells>`))
	f.Fuzz(func(t *testing.T, xml string) {
		members[sheet] = xml
		content, file := zipOf(members...), problem.File{Where: []problem.Condition{{Column: "time", Value: "2020-05-01 10:00:01"}}}
		checkSound(t, file, func(f source) (*measured, error) {
			return readWorkbook(strings.NewReader(content), int64(len(content)), f)
		})
	})
}
