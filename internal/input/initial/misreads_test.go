package initial

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func expectClean(t *testing.T, content, settings string, want ...float64) *Flock {
	t.Helper()
	flock := expect(t, content, settings, want...)
	if flock.Warnings != nil {
		t.Errorf("%.60q: %q", content, flock.Warnings)
	}
	return flock
}

// styledBook has rows from A1. Column C gets a number format, unless that is "".
func styledBook(t testing.TB, format string, merged []string, rows ...[]any) string {
	book := excelize.NewFile()
	for i, row := range rows {
		flocktest.Must(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	if format != "" {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		flocktest.Must(t, err)
		flocktest.Must(t, book.SetCellStyle("Sheet1", "C1", fmt.Sprint("C", len(rows)), style))
	}
	for _, cells := range merged {
		first, last, _ := strings.Cut(cells, ":")
		flocktest.Must(t, book.MergeCell("Sheet1", first, last))
	}
	data, err := book.WriteToBuffer()
	flocktest.Must(t, err)
	return data.String()
}

func timedBook(t testing.TB, format string, first, second float64) string {
	return styledBook(t, format, nil, []any{"id", "frame", "time", "x", "y"},
		[]any{1, 0, first, 1, 2}, []any{2, 0, first, 5, 6}, []any{1, 1, second, 2, 2}, []any{2, 1, second, 5, 8})
}

func TestAWorkbooksDatesAreThoseOfItsFormats(t *testing.T) {
	const second = 1.0 / secondsInDay
	for _, format := range []string{"", "0.00E+00", `0.0" s"`, `#,##0.0\ \h`, "[Red]0.0", "0-00-0"} {
		expectClean(t, timedBook(t, format, 6.12e-17, 1), "where.frame = 1", pair...)
	}
	for _, format := range []string{"ss.00", "[h]:mm:ss", "h:mm", "[s]", "yyyy", "[$-409]d-mmm;@"} {
		for _, first := range []float64{10 * second, 1 - second, 45000 - second} {
			expectClean(t, timedBook(t, format, first, first+second), "where.frame = 1", pair...)
		}
	}
	expectClean(t, timedBook(t, "[h]:mm:ss", 5-second, 5), "where.time = '120:00:00'", pair...)
	expectRefusal(t, "id,frame,time,x\n1,0,45000.5,1\n1,1,10:00:01,2\n", "where.frame = 1", "both plain numbers and dates")
}

func TestMergedCellsHoldTheirValue(t *testing.T) {
	expectClean(t, styledBook(t, "", []string{"A1:D1", "A3:A4", "A5:A6"}, []any{"Track"}, []any{"time", "id", "x", "y"},
		[]any{0.5, 1, 1, 2}, []any{nil, 2, 5, 6}, []any{1.5, 1, 2, 2}, []any{nil, 2, 5, 8}), "where.time = 1.5", pair...)
	rows := [][]any{{"frame", "wren", nil, "tit"}, {nil, "x", "y", "x", "y"}, {0, 1, 2, 5, 6}, {1, 2, 2, 5, 8}}
	expectClean(t, styledBook(t, "", []string{"A1:A2", "B1:C1", "D1:E1"}, rows...), frameOne, pair...)
	expectClean(t, styledBook(t, "", []string{"B1:C1", "D1:E1"}, slices.Delete(rows, 1, 2)...), frameOne, pair...)
}

func TestLettersAreNamesAmongLetters(t *testing.T) {
	sets := func(labels ...string) (names string) {
		for _, label := range labels {
			names += "," + label + "_x," + label + "_y"
		}
		return names + "\n"
	}
	const rows = "0,1,2,5,6,9,1\n1,2,2,5,8,8,1\n"
	for _, labels := range [][]string{{"A", "B", "C"}, {"U", "V", "W"}, {"P", "Q", "R"}, {"a", "d", "f"}} {
		if flock := expectClean(t, "frame"+sets(labels...)+rows, frameOne, three...); !slices.Equal(flock.IDs, labels) {
			t.Error(flock.IDs)
		}
	}
	for _, labels := range [][]string{{"r", "v", "a"}, {"p", "v", "n"}, {"pos", "v", "f"}, {"head", "v", "a"}} {
		expectClean(t, "id"+sets(labels...)+rows, "", 1, 2, 5, 6, 2, 2, 5, 8)
	}
	expectClean(t, "track,frame"+sets("A", "V")+"a,0,1,2,9,9\nb,0,5,6,9,9\na,1,2,2,9,9\nb,1,5,8,9,9\n", frameOne+"part = 'A'", pair...)
	expectClean(t, "frame,position"+sets("wren", "tit")+"0,3,1,2,5,6\n1,4,2,2,5,8\n", frameOne, pair...)
}

func TestAnyNameThatEndsInIDMayBeTheID(t *testing.T) {
	const rows = "11,1,7,0,1,2\n12,1,8,0,5,6\n13,1,7,1,2,2\n14,1,8,1,5,8\n"
	for _, settings := range []string{"", "drop_missing = true"} {
		if flock := expectClean(t, "event-id,Lane_ID,carId,frame,x,y\n"+rows, frameOne+settings, pair...); flock.IDs[0] != "7" {
			t.Error(flock.IDs)
		}
	}
	expectClean(t, "group_id,x,vx\n1,1,2\n1,3,4\n", "", 1, 2, 3, 4)
	expectClean(t, "id,x,vx\n-2,1,2\n-1,3,4\n", "", 1, 2, 3, 4)
	expectRefusal(t, "Vehicle_ID,frame,Local_X,Local_Y,Global_X,Global_Y\n"+rows, frameOne, `"Local", "Global"; pick one with initial.part`)
}

func TestADateBesideATime(t *testing.T) {
	const night = "id,date,time,x,y\na,2022-03-08,23:59:59,1,2\nb,2022-03-08,23:59:59,5,6\na,2022-03-09,00:00:00,2,2\nb,2022-03-09,00:00:00,5,8\n"
	const earlier = "id,date,time,x,y\nc,2022-03-01,12:00:00,0,0\n"
	for _, where := range []string{"{ time = '00:00:00' }", "{ time = '2022-03-09 00:00:00' }", "{ date = '2022-03-09', time = '00:00:00' }"} {
		for _, content := range []string{night, earlier + night[17:], swap(night, "2022-03-08", "03/31/2022", "2022-03-09", "04/01/2022")} {
			if strings.Contains(content, "/") {
				where = swap(where, "2022-03-09", "2022-04-01")
			}
			expectClean(t, content, "where = "+where, pair...)
		}
	}
	expectRefusal(t, night+"c,2022-03-11,00:00:00,0,0\n", "where.time = '00:00:00'", "comes on 2022-03-09 and on 2022-03-11")
	expectClean(t, "date,time,x1,y1,x2,y2\n2022-03-08,23:59:59,1,2,5,6\n2022-03-09,00:00:00,2,2,5,8\n", "where.time = '00:00:00'", pair...)
}

func TestIndividualsOfDifferentDays(t *testing.T) {
	const trials = "id,date,time,x,y\na,2022-03-08,12:00:00,1,2\nb,2022-03-10,12:00:00,5,6\na,2022-03-08,12:00:01,2,2\nb,2022-03-10,12:00:01,5,8\n"
	flock := expect(t, trials, "where.time = '12:00:01'", pair...)
	if len(flock.Warnings) != 1 || !strings.Contains(flock.Warnings[0], "different dates") {
		t.Error(flock.Warnings)
	}
	expectClean(t, trials, "where = { time = '12:00:01', date = '2022-03-08' }", pair[:4]...)
}

func TestMidnightWithoutPlainDates(t *testing.T) {
	const night = "id,frame,date,time,x,y\na,0,44628,23:59:59,1,2\nb,0,44628,23:59:59,5,6\na,1,44629,00:00:00,2,2\nb,1,44629,00:00:00,5,8\n"
	for _, where := range []string{"{ frame = 1 }", "{ time = '00:00:00' }", "{ time = '2022-03-09 00:00:00' }", "{ date = 20220309, time = '00:00:00' }"} {
		expectClean(t, night, "where = "+where, pair...)
		expectClean(t, swap(night, "44628", "20220308", "44629", "20220309"), "where = "+where, pair...)
	}
	dateless := swap(night, "date", "note")
	expectClean(t, dateless, "where.frame = 1", pair...)
	reset := swap(dateless, "23:59:59", "7.5", "00:00:00", "6.5")
	for _, c := range [][3]string{
		{dateless, "where.time = '00:00:00'", "passes midnight"},
		{swap(night, "44629", "44628"), "where.time = '00:00:00'", "passes midnight"},
		{reset, "where.frame = 1", "initial.frame_rate"},
	} {
		flock, err := open(t, c[0], c[1])
		if err != nil || !strings.Contains(strings.Join(flock.Warnings, ""), c[2]) {
			t.Errorf("%s: %v, %v", c[1], flock, err)
		}
	}
	expectRefusal(t, swap(reset, "7.5", ""), "where.frame = 1", "has no time")
	expectRefusal(t, swap(reset, "7.5", "about 7"), "where.frame = 1", "is no number, date or time")
}

func TestAnIndividualWithOneAxisIsNotLostInSilence(t *testing.T) {
	flock := expect(t, "frame,wren_x,wren_y,tit_x,tit_y,jay_x,jay_why\n0,1,2,5,6,0,0\n1,2,2,5,8,0,0\n", frameOne, pair...)
	if len(flock.Warnings) != 1 || !strings.Contains(flock.Warnings[0], "jay_x") {
		t.Error(flock.Warnings)
	}
}

func TestAGapIsFilledByTheTimesBesideTheFrames(t *testing.T) {
	expectClean(t, "id,frame,time,x,y\na,0,0,1.5,2\nb,0,0,5,7\na,1,0.5,2,2\na,2,1,2.5,2\nb,2,1,5,9\n", "where.frame = 1\nmax_gap = 3", pair...)
}

func TestOwnClocksThatHappenToMeet(t *testing.T) {
	expectClean(t, "id,t,x,y\na,0.75,1.75,2\na,1.25,2.25,2\nb,0.5,5,7\nb,1.5,5,9\n", "where.t = 1", pair...)
	expectRefusal(t, "id,t,x,y\na,0.5,1,2\na,1.5,2,2\nb,0.5,5,7\nb,1.5,5,9\n", "where.t = 1", "the nearest is")
}

func TestHeadersAmongNotes(t *testing.T) {
	const rows = "0,1,2,5,6\n1,2,2,5,8\n"
	for _, head := range []string{
		"Track,Track no4.dat\nOperator,kim\nframe,X wren,Y wren,X tit,Y tit\n,cm,cm,cm,cm\n",
		",Reds,,Reds,\n,4,,7,\nframe,Shirt4,,Shirt7,\n",
		",mass A,,mass B,\nframe,x,y,x,y\n",
		"frame,x1,y1,x2,y2\n-,-,-,-,-\n",
		"frame,x1,y1,x2,y2\n[-],[-],[-],[-],[-]\n",
	} {
		expectClean(t, head+rows, frameOne, pair...)
	}
	expectClean(t, "id,position,,velocity,\n1,2,2,1,0\n2,5,8,0,2\n", "", pair...)
	expectRefusal(t, "id,x,vx\na,NaN,NaN\nb,1,2\n", "", "the first at line 2")
}

func recordsFile() string {
	type record struct {
		Name  [4]byte
		Frame int64
		Pos   [2]float32
		_     [3]byte
	}
	data, _ := binary.Append(nil, binary.LittleEndian, []record{
		{Name: [4]byte{'#', '1'}, Pos: [2]float32{1, 2}}, {Name: [4]byte{'b'}, Pos: [2]float32{5, 6}},
		{Name: [4]byte{'#', '1'}, Frame: 1, Pos: [2]float32{2, 2}}, {Name: [4]byte{'b'}, Frame: 1, Pos: [2]float32{5, 8}},
	})
	const header = "{'descr': [('id', '|S4'), ('frame', '<i8'), ('pos', '<f4', (2,)), ('', '|V3')], 'fortran_order': False, 'shape': (4,), }\n"
	return string(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header)))) + header + string(data)
}

func TestArraysInOtherShapes(t *testing.T) {
	for _, content := range []string{recordsFile(), npzFile("tracks", recordsFile())} {
		if flock := expectClean(t, content, frameOne, pair...); flock.IDs[0] != "#1" {
			t.Error(flock.IDs)
		}
	}
	expectClean(t, doubles("(2, 4)", 1, 2, 5, 6, 2, 2, 5, 8), frameOne+"layout = 'wide'", pair...)
	expectClean(t, npyFile("<f8", "True", "(2, 4)", []float64{1, 2, 2, 2, 5, 5, 6, 8}), frameOne+"layout = 'wide'", pair...)
	expectRefusal(t, doubles("(2, 4)", 1, 2, 5, 6, 2, 2, 5, 8), frameOne, `set initial.layout = "wide"`)
	expectClean(t, doubles("(2, 2, 2)", 1, 5, 2, 6, 2, 5, 2, 8), frameOne+"axes = ['frames', 'axes', 'particles']", pair...)
	expectClean(t, doubles("(2, 2, 2)", 1, 2, 2, 2, 5, 5, 6, 8), frameOne+"axes = ['particles', 'axes', 'frames']", pair...)
	expectClean(t, doubles("(4, 2)", 2, 5, 2, 8, 1, 0, 0, 2), "axes = ['axes', 'particles']", pair...)
	expectRefusal(t, doubles("(3, 2, 17)", make([]float64, 102)...), frameOne, `For 3 frames of 17 particles set initial.axes = ["frames", "axes", "particles"]`)
	expectRefusal(t, npzFile("X", positions, "x", positions, "v", velocities), "", "name the one that is meant in initial.position")
	expectClean(t, "# name: s\n# type: matrix\n# rows: 2\n# columns: 4\nx y vx vy\n 2 2 1 0\n 5 8 0 2\n", "", pair...)
}

func atomsIn(box, columns string, frames ...string) (text string) {
	for k, atoms := range frames {
		text += fmt.Sprintf("ITEM: TIMESTEP\n%d\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n%sITEM: ATOMS %s\n%s", k, box, columns, atoms)
	}
	return text
}

const upright, tilted = "0 10\n0 1.0d1\n0 1\n", "0 13 3\n0 10 0\n0 1 0\n"

func TestParticlesThatCrossABox(t *testing.T) {
	crossed := []float64{2, 2, 3, 0, 5, 8, 0, 22}
	expectClean(t, atomsIn(upright, "id x y ix iy", "1 9 2 4 0\n2 5 6 0 -1\n", "2 5 8 0 1\n1 2 2 5 0\n"), frameOne, crossed...)
	expectClean(t, atomsIn(upright, "id x y xu yu vx vy", "1 9 2 49 2 0 0\n2 5 6 5 -4 0 0\n", "1 2 2 52.0001 2 0 0\n2 5 8 5 18 0 0\n"), frameOne+"velocity = 'derive'", crossed...)
	expectClean(t, atomsIn(tilted, "id x y ix iy", "1 9 2 0 0\n2 5 6 0 0\n", "1 2 2 1 0\n2 5 8 0 2\n"), frameOne, 2, 2, 3, 0, 5, 8, 6, 22)
	bare := atomsIn(upright, "id x y", "1 9.5 2\n2 5 7.5\n", "1 0.5 2\n2 5 8\n")
	if warnings, _ := warningsOf(t, bare, frameOne); !strings.Contains(warnings, "initial.box") {
		t.Errorf("it says %q", warnings)
	}
	expectClean(t, bare, frameOne+"box = 10", 0.5, 2, 1, 0, 5, 8, 0, 0.5)
}

func TestSnapshotsInOtherForms(t *testing.T) {
	changed := atomsIn(upright, "id x y type", "1 1 2 7\n2 5 6 7\n") + atomsIn(upright, "y q id x", "2 0 1 2\n8 0 2 5\n")
	expectClean(t, changed, frameOne, pair...)
	const moving = "2\nProperties = species:S:1:pos:R:2:Z:I:1:masses:R:1:momenta:R:2 time=%s\nH %s 1 4 4 0\nH %s 1 2 0 4\n"
	expectClean(t, fmt.Sprintf(moving, "0", "2 2", "5 8"), "", pair...)
	expectClean(t, fmt.Sprintf(moving, "0.0d-1", "1 2", "5 6")+fmt.Sprintf(moving, "2.5d-1", "2 2", "5 8"), "where.frame = 1", 2, 2, 4, 0, 5, 8, 0, 8)
}

func TestEveryLetterMayBeAName(t *testing.T) {
	for _, letters := range []string{"BCZ", "ABCX", "XYZW", "ABCDEFGHIJKLMNOPQRSTUVWXYZ"} {
		header, before, after := "frame", "0", "1"
		var want []float64
		for i, letter := range letters {
			header += fmt.Sprintf(",%c_x,%c_y", letter, letter)
			before, after = before+fmt.Sprintf(",%d,5", 2*i+1), after+fmt.Sprintf(",%d,6", 2*i+1)
			want = append(want, float64(2*i+1), 6, 0, 1)
		}
		expectClean(t, header+"\n"+before+"\n"+after+"\n", frameOne, want...)
	}
	const rows = "0,1,2,5,6,9,1\n1,2,2,5,8,8,1\n"
	expectClean(t, "frame,ball_x,ball_y,A_x,A_y,B_x,B_y\n"+rows, frameOne, three...)
	expectClean(t, "frame,f1_x,f1_y,f2_x,f2_y,x,y\n"+rows, frameOne, pair...)
	expectClean(t, "id,x_x,x_y,v_x,v_y,a_x,a_y\n"+rows, "", 1, 2, 5, 6, 2, 2, 5, 8)
}

func TestARowOfUnitsTellsTheClocks(t *testing.T) {
	for _, units := range []string{"[ms],,[m],[m]", "ms,-,m,m", "(ms),,,"} {
		expectClean(t, "time,id,x,y\n"+units+"\n0.5,1,1,2\n0.5,2,5,6\n1000.5,1,2,2\n1000.5,2,5,8\n", "where.time = 1000.5", pair...)
	}
}

func TestMoreFlocksInDoubt(t *testing.T) {
	const days = "id,frame,time,x,y\na,0,0,1,2\nb,0,0,5,6\na,1,1.157407407407407e-05,2,2\nb,1,1.157407407407407e-05,5,8\n"
	const small = "frame,id,x,y\n0,1,9.8,5\n0,2,3,6\n1,1,0.1,5\n1,2,3.3,6\n"
	for _, c := range []struct{ content, settings, warning, cure string }{
		{days, "where.frame = 1\n", "1 s if it counts days", "time_unit = 'days'"},
		{swap(days, "1.157407407407407e-05", "30"), "where.frame = 1\n", "milliseconds", "time_unit = 'ms'"},
		{small, frameOne, "about the width", "box = 10"},
		{small + "0,3,7,2\n1,3,7.3,2\n", frameOne, "about the width", "box = 10"},
		{"frame,x1,y1,x2,y2,x3,y3\n0,0,0,80.5,90,600,400\n1,0,0,82.5,91,601,402\n", frameOne, "looks like no fix", "outliers = 'drop'"},
		{"frame,f1_x,f1_y,f2_x,f2_y,centroid_x,centroid_y\n0,1,2,5,6,3,4\n1,2,2,5,8,3.5,5\n", frameOne, "a summary", "part = 'all'"},
		{"frame,B_x,B_y,C_x,C_y,P_x,P_y,V_x,V_y\n0,1,1,2,3,4,2,5,5\n1,2,1,3,3,5,2,6,5\n", frameOne, "the only particle", "part = 'all'"},
		{"frame,id,x,y\n0,nose,1,2\n0,tail,5,6\n1,nose,2,2\n1,tail,5,8\n", frameOne, "initial.id, even if", "id = 'id'"},
	} {
		flock, err := open(t, c.content, c.settings)
		flocktest.Must(t, err)
		if len(flock.Warnings) != 1 || !strings.Contains(flock.Warnings[0], c.warning) {
			t.Errorf("%s: %q", c.warning, flock.Warnings)
		}
		flock, err = open(t, c.content, c.settings+c.cure)
		if err != nil || flock.Warnings != nil || flock.Particles < 2 {
			t.Errorf("%s: %v, %v", c.cure, flock, err)
		}
	}
	expectClean(t, days, "where.frame = 1\ntime_unit = 'days'", pair...)
	expectClean(t, "x,vx,not_outlier\n1,2,True\n3,4,True\n", "", 1, 2, 3, 4)
	expectRefusal(t, atomsIn(tilted, "id x y", "1 5 9.9\n2 5 6\n", "1 2 0.1\n2 5 7\n"), frameOne+"box = 10", "tilted box")
	expectRefusal(t, timedBook(t, "[ss]", 0, 2.0/secondsInDay), "where.time = 2", "give it in that form")
	expectRefusal(t, "Frame 0\nid,x,y\n1,1,2\n2,5,6\nFrame 1\nid,x,y\n1,2,2\n2,5,8\n", frameOne, "in 2 sections")
}
