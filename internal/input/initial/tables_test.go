package initial

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// open reads a file of this content, under the keys of [initial] in settings.
func open(t testing.TB, content, settings string) (*Flock, error) {
	t.Helper()
	directory := t.TempDir()
	flocktest.Must(t, os.WriteFile(filepath.Join(directory, "flock.dat"), []byte(content), 0o600))
	p, err := problem.Parse(filepath.Join(directory, "p.toml"), strings.NewReader("[initial]\nfile = 'flock.dat'\n"+settings))
	flocktest.Must(t, err)
	return Open(nil, p)
}

func statesOf(flock *Flock) []float64 {
	states := make([]float64, flock.Width()*flock.Particles)
	for i := range flock.Particles {
		flock.State(i, states[flock.Width()*i:][:flock.Width()])
	}
	return states
}

func expect(t *testing.T, content, settings string, want ...float64) *Flock {
	t.Helper()
	flock, err := open(t, content, settings)
	if err != nil {
		t.Fatal(err)
	}
	if got := statesOf(flock); !floats.EqualApprox(got, want, 1e-12) {
		t.Fatalf("got %v, want %v", got, want)
	}
	return flock
}

func expectRefusal(t *testing.T, content, settings, want string) {
	t.Helper()
	_, err := open(t, content, settings)
	if !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "flock.dat: ") || !strings.Contains(err.Error(), want) {
		t.Errorf("%.80q with %q: got %v, want %q", content, settings, err, want)
	}
}

const (
	header = "x,y,vx,vy\n"
	rows   = "0.5,-1.25,2,0.001\n1500,0,-3.5,4\n7,8.125,9,-10\n"
	clean  = header + rows
)

var cleanStates = []float64{0.5, -1.25, 2, 0.001, 1500, 0, -3.5, 4, 7, 8.125, 9, -10}

func swap(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func eachLine(text string, change func(i int, line string) string) (changed string) {
	for i, line := range strings.Split(strings.TrimSpace(text), "\n") {
		changed += change(i, line) + "\n"
	}
	return changed
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func ordinaryVariants() map[string]string {
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(swap(clean, ",", "\t", "\n", "\r\n"))
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)
	indexed := func(first string, labels ...string) func(int, string) string {
		return func(i int, line string) string { return append([]string{first}, labels...)[i] + line }
	}
	return map[string]string{
		"clean": clean, "no header": rows, "no last newline": strings.TrimSpace(clean),
		"semicolons": swap(clean, ",", ";"), "tabs": swap(clean, ",", "\t"), "blanks": swap(clean, ",", "   ", "\n", " \n  "),
		"comma and blank": swap(clean, ",", ", "), "mixed blanks": swap(clean, "x,y,", "x y\t", ",", " \t"),
		"decimal commas": swap(clean, ",", ";", ".", ","), "decimal commas between blanks": swap(rows, ",", " ", ".", ","),
		"quoted decimal commas": eachLine(swap(clean, ",", `","`, ".", ","), func(_ int, line string) string { return `"` + line + `"` }),
		"thousands":             swap(clean, "1500", `"1,500.0"`),
		"BOM":                   "\uFEFF" + clean, "UTF-16": little, "UTF-16 without a BOM": big, "Windows-1252": "# m\xe9sure\n" + swap(clean, "x,y,", "x (\xb5m),y (\xb5m),"),
		"CRLF": swap(clean, "\n", "\r\n"), "CR": swap(clean, "\n", "\r"), "gzip": gzipped(clean), "sep line": "sep=;\n" + swap(clean, ",", ";"),
		"comments": "# one\n% two\n" + swap(clean, "4\n", "4 # fast\n# 1,2,3,4\n"),
		"header in a comment": "# made in 2020\n# vx vy x y\n" + eachLine(rows, func(_ int, l string) string {
			c := strings.Split(l, ",")
			return strings.Join(append(c[2:], c[:2]...), ",")
		}),
		"remark of four words": "# a very nice flock\n" + rows,
		"titles":               "Flock 12, day 3\nMeasured by,the,old,rig\n\n" + clean,
		"padded title":         "Flock,,,\n,,,\n" + clean + ",,,\n", "empty rows": swap(clean, "\n", "\n\n \n"),
		"upper case": strings.ToUpper(clean), "other names": "Pos_X,Pos_Y,Vel X,Vel Y\n" + rows, "u and v": "x,y,u,v\n" + rows,
		"units": "x/m,y (m),vx [m/s],vy/(m/s)\n" + rows, "units between blanks": "x [m] y [m] vx [m/s] vy [m/s]\n" + swap(rows, ",", " "),
		"row of units": header + "m,m,m/s,m/s\n" + rows, "trailing delimiter": swap(clean, "\n", ",\n"),
		"text column":  eachLine(clean, indexed("name,", `"Jay, 2 ""blue""",`, "\"two\nlines\",", "wren 1 2 3,")),
		"pandas index": eachLine(clean, indexed(",", "0,", "1,", "2,")), "pandas numbers": eachLine("0,1,2,3\n"+rows, indexed(",", "0,", "1,", "2,")),
		"R write.csv":   eachLine(`"V1","V2","V3","V4"`+"\n"+rows, indexed(`"",`, `"1",`, `"2",`, `"3",`)),
		"R write.table": eachLine(swap(clean, ",", " "), indexed("", `"1" `, `"2" `, `"3" `)),
		"e-notation":    swap(clean, "0.001", "1.0E-03", "1500", "+1.5D3", "-10", "−1e1"),
	}
}

func TestOrdinaryVariantsGiveTheCleanFlock(t *testing.T) {
	for name, content := range ordinaryVariants() {
		t.Run(name, func(t *testing.T) { expect(t, content, "", cleanStates...) })
	}
}

func TestKeysSettleWhatIsAmbiguous(t *testing.T) {
	cyrillic, _ := charmap.Windows1251.NewEncoder().String("путь,скорость\n1,2\n")
	for _, c := range []struct {
		content, refusal, settings string
		want                       []float64
	}{
		{"x;vx\n1,250;2\n", `line 2: the comma in "1,250" may mark decimals or thousands; set initial.decimal`, `decimal = ","`, []float64{1.25, 2}},
		{"x;vx\n1,250;2.5\n", "with a comma; set initial.decimal", `decimal = "."`, []float64{1250, 2.5}},
		{"9,1,2\n", "has 3 columns and no names", "position = 2\nvelocity = 3", []float64{1, 2}},
		{"a,b\n1,2\n", `line 1 names the columns "a", "b"`, "position = 'B'\nvelocity = 'a'", []float64{2, 1}},
		{"x,y,z,vx,vz\n1,2,3,4,5\n", "differ in length", "position = ['z', 'x']", []float64{3, 1, 5, 4}},
		{"x,x,vx\n1,2,3\n", "columns 1 and 2", "position = [2]", []float64{2, 3}},
		{"0,1,2,3\n4,5,6,7\n", "set initial.header", "header = true", []float64{4, 5, 6, 7}},
		{"x,vx\n1,\nNaN,NA\n3,4\n", `3, the first at line 2, column "vx"; set initial.drop_missing`, "drop_missing = true", []float64{3, 4}},
		{"x,vx\n#N/A,1\n3,4\n5,6\n", `1, the first at line 2, column "x"`, "drop_missing = true", []float64{3, 4, 5, 6}},
		{"2\n1 2\n3 4\n", "initial.skip_rows", "skip_rows = 1", []float64{1, 2, 3, 4}},
		{"id,x,vx\n1,1,2\n1,3,4\n", `line 3: id "1" is on line 2 too`, `id = "none"`, []float64{1, 2, 3, 4}},
		{"t,x,vx\n1,1,2\n2,3,4\n", "holds many instants", `time = "none"`, []float64{1, 2, 3, 4}},
		{cyrillic, "names the columns", "encoding = 'windows-1251'\nposition = 'путь'\nvelocity = 'скорость'", []float64{1, 2}},
	} {
		t.Run(c.refusal, func(t *testing.T) {
			expectRefusal(t, c.content, "", c.refusal)
			expect(t, c.content, c.settings, c.want...)
		})
	}
}

func TestDamagedTablesAreRefusedAtThePlace(t *testing.T) {
	flocktest.SkipIfShort(t)
	for want, content := range map[string]string{
		"holds no rows":                             "\n# nothing\n",
		"has a header and no rows":                  header,
		`line 2, column "x": "O.5" is not a number`: swap(clean, "0.5", "O.5"),
		`line 1, column 2: "?1" is not a number`:    swap(rows, "-1.25", "?1"),
		"line 3: has 3 cells":                       swap(clean, "1500,", ""),
		"line 4: has 5 cells":                       swap(clean, "8.125", "8,125"),
		"line 1: names 2 columns":                   "x,vx\n1,5,2,5\n3,5,4,5\n",
		"line 5":                                    clean + clean,
		"line 2: a quote is opened":                 "x,vx,note\n1,2,\"a\n3,4,b\n5,6,c\"\n",
		"looks like a summary":                      "name,x,vx\na,1,2\nTotal,1,2\n",
		"but no velocities":                         "x,y\n1,2\n",
		"longer than the limit of 1 MiB":            strings.Repeat("1", 1<<21),
		"the limit is 4096":                         strings.Repeat("1.5,", 5000),
		"unpacks beyond the limit":                  gzipped(clean + strings.Repeat("#"+strings.Repeat(" ", 1<<16)+"\n", 600)),
		"cannot read on":                            gzipped(clean)[:40],
		"a spreadsheet":                             "PK\x03\x04 and so on",
		"beyond the limit of 1e+100":                "1e200,1\n",
	} {
		expectRefusal(t, content, "", want)
	}
}

const insects = `object;time;XS;YS;VXS;VYS
4;1.10;0;0;9;9
4;1.12;1;2;3;4
7;1.12;5;6;7;8
7;1.14;0;0;9;9
`

const people = `# framerate: 25 fps
# id frame x/m y/m z/m
1	0	0	0	1.7
1	1	0.1	0.2	1.7
1	2	0.4	0.2	1.7
2	2	5.2	5	1.8
2	1	5	5	1.8
`

func TestTrackingFiles(t *testing.T) {
	columns := "position = ['XS', 'YS']\nvelocity = ['VXS', 'VYS']\n"
	if flock := expect(t, insects, columns+"where = { time = 1.12 }", 1, 2, 3, 4, 5, 6, 7, 8); !slices.Equal(flock.IDs, []string{"4", "7"}) {
		t.Errorf("ids %q", flock.IDs)
	}
	expectRefusal(t, insects, columns, `column "time" runs from 1.1 to 1.14, and id "4" is on lines 2 and 3; pick one with initial.where`)
	expectRefusal(t, insects, columns+"where = { time = 1.125 }", "the nearest is 1.12")
	expect(t, insects, "position = ['XS']\nwhere = { time = 1.12 }", 1, 50, 5, -250)

	plane := "position = ['x', 'y']\nframe_rate = 25\n"
	expect(t, people, plane+"where = { frame = 1 }", 0.1, 0.2, 5, 2.5, 5, 5, 5, 0)
	expect(t, people, plane+"where = { frame = 2 }", 0.4, 0.2, 7.5, 0, 5.2, 5, 5, 0)
	expectRefusal(t, people, plane, `column "frame" runs from 0 to 2`)
	expectRefusal(t, people, "where = { frame = 1 }", "set initial.frame_rate")
	gap := swap(people, "1\t0\t0\t0", "1\t0\tNaN\t0")
	expectRefusal(t, gap, plane+"where = { frame = 1 }", `1, the first at line 3, column "x/m"`)
	expect(t, gap, plane+"where = { frame = 1 }\ndrop_missing = true", 0.1, 0.2, 7.5, 0, 5, 5, 5, 0)
	lone := people + "3\t1\t9\t9\t1.6\n"
	expectRefusal(t, lone, plane+"where = { frame = 1 }", `line 8, where id "3" is in no neighbouring frame`)
	expect(t, lone, plane+"where = { frame = 1 }\ndrop_missing = true", 0.1, 0.2, 5, 2.5, 5, 5, 5, 0)
}

func FuzzTable(f *testing.F) {
	for _, content := range ordinaryVariants() {
		f.Add(content, uint8(0))
	}
	for _, form := range opinionForms {
		f.Add(form[0], uint8(0))
	}
	f.Add(insects, uint8(1))
	f.Add(people, uint8(2))
	settings := []problem.File{
		{},
		{Position: []problem.Column{{Name: "XS"}}, Where: []problem.Condition{{Column: "time", Value: "1.12"}}, DropMissing: true},
		{Where: []problem.Condition{{Column: "frame", Value: "1"}}, FrameRate: 25},
		{Position: []problem.Column{{Number: 3}}, ID: problem.Column{Number: 1}, Where: []problem.Condition{{Column: "2", Value: "1"}}, FrameRate: 1},
		{Header: "yes", Decimal: ",", Delimiter: ";"},
		{Header: "no", Delimiter: " ", SkipRows: 1},
	}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		checkSound(t, settings[int(choice)%len(settings)], func(f source) (*measured, error) { return readTable(strings.NewReader(content), f) })
	})
}

// checkSound reads a file for both orders.
func checkSound(t *testing.T, file problem.File, read func(source) (*measured, error)) {
	checkSoundAs(t, source{File: file}, read)
	file.Velocity = nil
	checkSoundAs(t, source{File: file, isFirstOrder: true}, read)
}

func checkSoundAs(t *testing.T, file source, read func(source) (*measured, error)) {
	m, err := read(file)
	if err != nil {
		return
	}
	reading, err := m.finish(file)
	if err != nil {
		return
	}
	if _, err := json.Marshal(reading); err != nil {
		t.Fatal(err)
	}
	if m.IsFirstOrder != file.isFirstOrder || m.Dim < 1 || m.Dim > 3 || len(m.states) != m.Width()*m.count() || m.ids != nil && len(m.ids) != m.count() ||
		slices.ContainsFunc(m.states, func(x float64) bool { return !(math.Abs(x) <= maxMagnitude) }) {
		t.Fatalf("accepted as %+v", m)
	}
}
