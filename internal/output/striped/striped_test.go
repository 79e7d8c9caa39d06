package striped_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/output/striped"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func TestAnyRanksWriteTheSameFileInWholeStripes(t *testing.T) {
	const piece, header = 100_003, 128
	want := make([]byte, 5*striped.StripeSize+77)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want[:striped.StripeSize+5]) // then a hole, and more after it
	copy(want[3*striped.StripeSize+9:], "wren")
	for _, size := range []int{1, 2, 3, 7, 8} {
		path, writes := filepath.Join(t.TempDir(), "file"), make(chan bool, 100)
		flocktest.Must(t, os.WriteFile(path, nil, 0o600))
		undo := disk.Intercept(path, func(name, _ string, operation func() error) error {
			if name == "write" {
				writes <- true
			}
			return operation()
		})
		flocktest.OnRanks(t, size, func(g *collective.Group) error {
			file, err := disk.New(0).OpenShared(path)
			w := striped.Writer{Group: g, File: file, Size: int64(len(want)), Hashed: true, Header: header}
			for at := g.Rank * piece; at < len(want) && err == nil; at += size * piece {
				if data := want[at:min(at+piece, len(want))]; bytes.Count(data, []byte{0}) < len(data) {
					err = w.Add(int64(at), data)
				}
			}
			digest, errClose := w.Close()
			if digest != fmt.Sprintf("%016x", xxhash.Sum64(want[header:])) {
				t.Errorf("rank %d of %d has another digest", g.Rank, size)
			}
			return errors.Join(err, errClose, file.Close())
		})
		undo()
		// The first two stripes, the two about the word, and the last.
		if got, _ := os.ReadFile(path); !bytes.Equal(got, want) || len(writes) > 5 {
			t.Errorf("%d ranks wrote %d bytes in %d writes", size, len(got), len(writes))
		}
	}
}

func TestAFewBytesInEachStripeTakeLittleRoom(t *testing.T) {
	want := make([]byte, 3*striped.StripeSize)
	path := filepath.Join(t.TempDir(), "file")
	flocktest.Must(t, os.WriteFile(path, nil, 0o600))
	flocktest.OnRanks(t, 1, func(g *collective.Group) error {
		file, err := disk.New(0).OpenShared(path)
		w := striped.Writer{Group: g, File: file, Size: int64(len(want))}
		for at := 4094; at < len(want) && err == nil; at += striped.StripeSize / 2 {
			copy(want[at:], "wren")
			err = w.Add(int64(at), []byte("wren"))
		}
		_, errClose := w.Close()
		return errors.Join(err, errClose, file.Close())
	})
	var info syscall.Stat_t
	flocktest.Must(t, syscall.Stat(path, &info))
	if got, _ := os.ReadFile(path); !bytes.Equal(got, want) {
		t.Error("the file has other bytes")
	}
	// APFS fills small holes.
	if used := 512 * info.Blocks; runtime.GOOS == "linux" && used > striped.StripeSize/2 {
		t.Errorf("the file takes %d bytes", used)
	}
}
