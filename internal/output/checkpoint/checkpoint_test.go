package checkpoint

import (
	"errors"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/partition"
)

var size = method.Size{Steps: 2, Dim: 2, Particles: 1100}

// values holds the bits that are not zero, by array, row and particle.
type values map[[3]int]uint64

// window is one shard's view of them.
type window struct {
	values
	partition.Range
}

func (w window) Row(array method.Array, row, block int, scratch []float64) []float64 {
	first := w.First + block*kernel.Block
	scratch = scratch[:min(kernel.Block, w.End()-first)]
	for i := range scratch {
		scratch[i] = math.Float64frombits(w.values[[3]int{array.Number, row, first + i}])
	}
	if kernel.IsZero(scratch) {
		return nil
	}
	return scratch
}

func (w window) SetRow(array method.Array, row, block int, values []float64) error {
	for i, value := range values {
		if bits := math.Float64bits(value); bits != 0 {
			w.values[[3]int{array.Number, row, w.First + block*kernel.Block + i}] = bits
		}
	}
	return nil
}

func part(v values, workers, rank int) Part {
	shard := partition.Shard(size.Particles, workers, rank)
	return Part{Stored: window{v, shard}, Arrays: method.Arrays("any", []int{0, 7}), Size: size, Range: shard}
}

var sample = values{{0, 0, 0}: 1 << 63, {0, 3, 255}: 5, {0, 1, 256}: 1<<64 - 1, {7, 2, 1099}: 9}

func saved(t *testing.T, writers int) string {
	directory := filepath.Join(t.TempDir(), NameAfter(""))
	flocktest.Must(t, os.Mkdir(directory, 0o700))
	for rank := range writers {
		flocktest.Must(t, part(sample, writers, rank).Save(directory, rank))
	}
	return directory
}

func TestAnyReadersGetTheBitsOfAnyWriters(t *testing.T) {
	for _, writers := range []int{1, 3, 8} {
		directory := saved(t, writers)
		for readers := 1; readers <= 7; readers++ {
			got := values{}
			for rank := range readers {
				flocktest.Must(t, part(got, readers, rank).Load(directory, writers))
			}
			if !maps.Equal(got, sample) {
				t.Errorf("%d writers, %d readers: %v", writers, readers, got)
			}
		}
	}
}

func TestDamageIsToldFromAFault(t *testing.T) {
	for name, harm := range map[string]func(directory, shard string) error{
		"missing": func(_, shard string) error { return os.Remove(shard) },
		"short":   func(_, shard string) error { return os.Truncate(shard, 100) },
		"swapped": func(directory, shard string) error { return os.Rename(shardPath(directory, 0), shard) },
	} {
		directory := saved(t, 2)
		flocktest.Must(t, harm(directory, shardPath(directory, 1)))
		if err := part(values{}, 2, 1).Load(directory, 2); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "shard-00001.bin") {
			t.Errorf("%s: %v", name, err)
		}
	}
	directory := saved(t, 1)
	defer disk.Intercept(directory, func(string, string, func() error) error { return syscall.ESTALE })()
	if err := part(values{}, 1, 0).Load(directory, 1); errors.Is(err, ErrDamaged) || !errors.Is(err, disk.ErrFault) {
		t.Error(err)
	}
}

func TestManifests(t *testing.T) {
	directory := saved(t, 1)
	if _, err := Read(nil, directory); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("before the commit: %v", err)
	}
	want := Manifest{Problem: "p", Writers: 1, Sweeps: 3, State: []byte(`{"a":1}`), Arrays: []int{0, 7}, History: []rundir.Iteration{{Cost: 0.1}}}
	flocktest.Must(t, Commit(nil, directory, want))
	if got, err := Read(nil, directory); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
	path := filepath.Join(directory, ManifestFile)
	text, _ := os.ReadFile(path)
	for change, kind := range map[[2]string]error{{"0.1", "0.2"}: ErrDamaged, {`"format":`, `"format":9`}: rundir.ErrFormat} {
		flocktest.Must(t, os.WriteFile(path, []byte(strings.Replace(string(text), change[0], change[1], 1)), 0o600))
		if _, err := Read(nil, directory); !errors.Is(err, kind) {
			t.Errorf("%v: %v", change, err)
		}
	}
	flocktest.Must(t, errors.Join(os.WriteFile(filepath.Join(directory, "mine"), nil, 0o600), Remove(nil, directory)))
	if left, _ := os.ReadDir(directory); len(left) != 1 {
		t.Errorf("Remove left %v", left)
	}
}

func TestFormat1IsMigrated(t *testing.T) {
	m, err := Read(nil, flocktest.Checkpoints(flocktest.Path("testdata", "format-1"))[0])
	if err != nil || m.Sweeps != 5 || !slices.Equal(m.Arrays, []int{method.ControlArray}) {
		t.Errorf("%+v, %v", m, err)
	}
}

func TestNamesSortByAge(t *testing.T) {
	if name := NameAfter("00000009-ZZZZZZ"); !IsName(name) || !strings.HasPrefix(name, "00000010-") || IsName("forced-1") {
		t.Error(name)
	}
}
