package control

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/numerics/grid"
)

var layout = Layout{Steps: 3, Particles: 2, Dim: 2, Grid: grid.Uniform(3, 0.2), IDs: []string{"=SUM(A1)", "b, c"}}

func readText(t *testing.T, content string) (entries []Entry, err error) {
	path := filepath.Join(t.TempDir(), "u.dat")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	origin, err := Examine(nil, path)
	if err != nil {
		return nil, err
	}
	err = Read(nil, origin, layout, func(e Entry) error {
		entries = append(entries, e)
		return nil
	})
	return entries, err
}

func dense(shape tensor.Shape, values ...float64) string {
	var file bytes.Buffer
	_ = npy.WriteHeader(&file, npy.Float64, shape)
	_ = npy.WriteFloats(&file, values)
	return file.String()
}

const written = "step,time,particle,id,ux,uy\n1,0.2,0,'=SUM(A1),0,-0.5\n2,0.4,1,\"b, c\",1e-20,0\n"

func TestSparseTableKeepsIDsAsText(t *testing.T) {
	var text strings.Builder
	w := NewSparseWriter(&text, layout)
	if err := errors.Join(w.Write(1, 0, []float64{0, -0.5, 0, 0}), w.Write(2, 1, []float64{1e-20, 0}), w.Flush()); err != nil || text.String() != written {
		t.Errorf("%v\n%s", err, text.String())
	}
}

func TestEveryFormGivesTheSameEntries(t *testing.T) {
	want := []Entry{{1, 0, 1, -0.5}, {2, 1, 0, 1e-20}}
	for _, content := range []string{
		written,
		"Time;ID;UX;UY\r\n0,2;=SUM(A1);0;-0,5\r\n0,4;b, c;1E-20;0\r\n",
		"particle step uy ux\n0 1 -0.5 0\n1 2 0 1e-20\n",
		dense(layout.Shape(), 0, 0, 0, 0, 0, -0.5, 0, 0, 0, 0, 1e-20, 0),
	} {
		if got, err := readText(t, content); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: %v, %v", content, got, err)
		}
	}
	if got, err := readText(t, "step,time,particle,ux,uy\n"); err != nil || got != nil {
		t.Errorf("a table without rows: %v, %v", got, err)
	}
}

func TestControlsOfOtherProblemsAreRefused(t *testing.T) {
	const header = "step,particle,ux,uy\n"
	for want, content := range map[string]string{
		"shape (2, 3, 2); expected (3, 2, 2)":     dense(tensor.Shape{2, 3, 2}, make([]float64, 12)...),
		"1, the first at index (2, 1, 1)":         dense(layout.Shape(), append(make([]float64, 11), math.NaN())...),
		`line 2, column "step": 3 does not fit`:   header + "3,0,1,1\n",
		`column "particle": 0.5 does not fit`:     header + "0,0.5,1,1\n",
		"line 3: a second row":                    header + "0,0,1,1\n0,0,2,2\n",
		`column "ux": the value is missing`:       header + "0,0,,1\n",
		"ux, uy":                                  "step,particle,ux\n0,0,1\n",
		"step 1 is at time 0.2 in this problem":   strings.ReplaceAll(written, "0.2", "0.1"),
		`particle 1 has id "b, c" in this flock,`: strings.ReplaceAll(written, "b, c", "d"),
	} {
		if _, err := readText(t, content); !errors.Is(err, usererr.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(written)
	f.Add("time;id;ux;uy\n0,2;b, c;1;2\n")
	f.Add(dense(layout.Shape(), make([]float64, 12)...))
	f.Fuzz(func(t *testing.T, content string) {
		take := func(e Entry) error {
			if min(e.Step, e.Particle, e.Axis) < 0 || e.Step > 2 || e.Particle > 1 || e.Axis > 1 || !(math.Abs(e.Value) <= math.MaxFloat64) {
				t.Fatalf("passed on %+v", e)
			}
			return nil
		}
		_ = readSparse(strings.NewReader(content), layout, take)
		_ = readDense(strings.NewReader(content), int64(len(content)), layout, take)
	})
}
