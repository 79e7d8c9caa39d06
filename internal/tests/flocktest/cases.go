package flocktest

import (
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/cespare/xxhash/v2"
)

// isFull is set by the build tag "full".
var isFull bool

// AllCases reports whether tests that sample their cases are to run all of them.
func AllCases() bool { return isFull }

// Long skips a test that is of full size, or waits for others' timers, unless all cases are run.
func Long(t testing.TB) {
	t.Helper()
	if !AllCases() {
		t.Skip("long; -tags full runs it")
	}
}

// Sample returns all the cases, or else one that the seed and the test's name draw.
func Sample[T any](t testing.TB, cases ...T) []T {
	if AllCases() {
		return cases
	}
	return cases[Random(t).IntN(len(cases)):][:1]
}

// SkipIfShort keeps a long test out of the run under the race detector, if shorter ones have the same goroutines.
func SkipIfShort(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("long, and adds no concurrency")
	}
}

// Random depends on the seed and the test's name alone.
func Random(t testing.TB) *rand.Rand {
	return rand.New(rand.NewPCG(Seed(t), xxhash.Sum64String(t.Name())))
}

// Seed chooses the sample. It is fixed unless DROVER_SEED is set, so that a failure comes again.
func Seed(t testing.TB) uint64 {
	t.Helper()
	text := os.Getenv("DROVER_SEED")
	if text == "" {
		return 0
	}
	seed, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		t.Fatalf("DROVER_SEED must be a whole number below 2³², not %q", text)
	}
	return seed
}

// QuickDirectory is like t.TempDir, but in memory if the machine allows, which spares the waits for a disk.
func QuickDirectory(t testing.TB) string {
	directory, err := os.MkdirTemp("/dev/shm", "drover")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { _ = os.RemoveAll(directory) })
	return directory
}
