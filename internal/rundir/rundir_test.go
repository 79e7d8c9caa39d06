package rundir

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

var files *disk.Disk

func TestAStoredSummaryKeepsEveryField(t *testing.T) {
	stored, directory := flocktest.Path("testdata", "format-1"), t.TempDir()
	summary, err := ReadSummary(files, stored)
	flocktest.Must(t, err)
	flocktest.Must(t, files.Create(filepath.Join(directory, SummaryFile), summary.Write))
	old, _ := os.ReadFile(filepath.Join(stored, SummaryFile))
	written, _ := os.ReadFile(filepath.Join(directory, SummaryFile))
	for line := range strings.Lines(string(old)) {
		if !strings.Contains(string(written), strings.TrimRight(line, ",\n")) {
			t.Errorf("%s is no longer written", line)
		}
	}
	if again, err := ReadSummary(files, directory); err != nil || !reflect.DeepEqual(again, summary) {
		t.Errorf("%+v, %v", again, err)
	}
}

func TestSummariesThatAreRefused(t *testing.T) {
	for text, want := range map[string]string{`{"format": 99}`: "a newer Drover", `{"format": 1,`: "is damaged", `{"cost": 1}`: "not the summary of a Drover run"} {
		directory := t.TempDir()
		flocktest.Must(t, files.WriteFile(filepath.Join(directory, SummaryFile), []byte(text)))
		if _, err := ReadSummary(files, directory); !errors.Is(err, usererr.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestNumbersReadBackExactly(t *testing.T) {
	want, path := []float64{0.1 + 0.2, 3e6, -1e-300, 1e22}, filepath.Join(t.TempDir(), "table.csv")
	flocktest.Must(t, files.Create(path, func(w io.Writer) error {
		return WriteNumbers(w, []string{"x"}, len(want), func(i int) []float64 { return want[i:][:1] })
	}))
	text, _ := os.ReadFile(path)
	if got, err := ReadNumbers(files, path, "x"); err != nil || !slices.Equal(got["x"], want) || !strings.Contains(string(text), "\n3000000\n") {
		t.Errorf("%v, %v, from %s", got, err, text)
	}
	if _, err := ReadNumbers(files, path, "y"); !strings.Contains(fmt.Sprint(err), `no values in a column "y"`) {
		t.Error(err)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "table.csv")
	flocktest.Must(t, WriteTable(files, path, [][]string{{"=1+1", "-2", "a,b"}}))
	if text, _ := os.ReadFile(path); string(text) != "'=1+1,-2,\"a,b\"\n" {
		t.Errorf("%q", text)
	}
}
