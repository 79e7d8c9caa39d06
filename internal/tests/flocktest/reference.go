// Package flocktest holds what the tests of several packages share.
package flocktest

import (
	"encoding/csv"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"codeberg.org/sbinet/npyio/npy"
)

// Reference is one problem of testdata/reference/values.json.
type Reference struct {
	Horizon, Dt, Kappa, Alpha float64
	Uncontrolled              struct {
		Cost          float64
		FinalVariance float64 `json:"final_variance"`
	}
	ProbeCost      float64 `json:"probe_smooth_cost"`
	ProbeBatchCost float64 `json:"probe_batch_smooth_cost"`
	Optima         []Answer
	FixedStep      []Answer `json:"fixed_step"`
}

// Answer is a known cost under some settings.
type Answer struct {
	Beta, Cost, Step, Relaxation float64
	Budget                       *float64
	BudgetUsed                   float64 `json:"budget_used"`
	Iterations                   int
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Path locates a file from the root of the repository.
func Path(elements ...string) string {
	return filepath.Join(append([]string{moduleRoot}, elements...)...)
}

// moduleRoot is found before any test changes directory. The source's own path would not do under -trimpath.
var moduleRoot = findModuleRoot()

func findModuleRoot() string {
	directory, _ := os.Getwd()
	for directory != filepath.Dir(directory) {
		if _, err := os.Stat(filepath.Join(directory, "go.mod")); err == nil {
			break
		}
		directory = filepath.Dir(directory)
	}
	return directory
}

// References returns the reference problems by name.
func References(t testing.TB) (references map[string]Reference) {
	text, err := os.ReadFile(Path("testdata", "reference", "values.json"))
	Must(t, err)
	Must(t, json.Unmarshal(text, &references))
	return references
}

// ReferenceStates returns a reference problem's initial states.
func ReferenceStates(t testing.TB, name string) (states [][]float64) {
	file, err := os.Open(Path("testdata", "reference", name+".csv"))
	Must(t, err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	Must(t, err)
	for _, record := range records[1:] {
		state := make([]float64, len(record))
		for i, cell := range record {
			state[i], err = strconv.ParseFloat(cell, 64)
			Must(t, err)
		}
		states = append(states, state)
	}
	return states
}

// ReadArray reads a float64 .npy file with a reader that is not Drover's.
func ReadArray(t testing.TB, path string) (values []float64, shape []int) {
	file, err := os.Open(path)
	Must(t, err)
	defer file.Close()
	reader, err := npy.NewReader(file)
	Must(t, err)
	Must(t, reader.Read(&values))
	return values, reader.Header.Descr.Shape
}

// Checkpoints lists the whole ones of the run whose results a directory has, the newest first.
func Checkpoints(directory string) []string {
	manifests, _ := fs.Glob(os.DirFS(directory), "checkpoints/*/manifest.json")
	slices.Reverse(manifests)
	for i, manifest := range manifests {
		manifests[i] = filepath.Join(directory, filepath.Dir(manifest))
	}
	return manifests
}
